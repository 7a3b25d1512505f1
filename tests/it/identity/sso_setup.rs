//! `[sign_in.oidc]`, its secret, and reaching the provider.

use std::{path::Path, sync::Arc};

use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use rustls::{ServerConfig, pki_types::PrivateKeyDer};
use serde_json::json;
use understudy::{people::sso, policy::Policy};

use super::{
    is_signed_in,
    provider::{self, Provider, SECRET},
};
use crate::support::TestApp;

#[tokio::test]
async fn a_sign_in_survives_a_restart_and_reads_the_secret_from_a_file() {
    let (provider, mut app) = Provider::with_app("").await;
    let browser = app.stranger();
    let back = provider
        .visit(&app, &browser, "/sso/start", json!({}))
        .await;
    app.restart(|policy| policy.replace(&format!("\"{SECRET}\""), "{ file = \"secret.txt\" }"))
        .await;
    let missing = sso::probe(&app.u.policy).await.unwrap_err().to_string();
    assert!(missing.contains("secret.txt"), "{missing}");
    app.stranger()
        .get("/sso/start")
        .await
        .is(502)
        .lacks("secret.txt");

    std::fs::write(app.folder.path().join("secret.txt"), format!("{SECRET}\n")).unwrap();
    browser.get(&back).await.is(303);
    assert!(is_signed_in(&browser).await);
}

#[tokio::test]
async fn without_a_provider_its_pages_do_not_exist() {
    let app = TestApp::start().await;
    app.stranger().get("/sso/start").await.is(404);
    app.stranger()
        .get("/sso/callback?state=&code=x")
        .await
        .is(400);
}

#[test]
fn a_policy_that_is_unsafe_or_locks_everyone_out_does_not_load() {
    let parse = |text: &str| {
        let server = "[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"\n";
        Policy::parse(
            &format!("{server}{text}"),
            Path::new("understudy.toml"),
            false,
        )
    };
    let good = provider::policy("https://id.example.test", "");
    assert!(!format!("{:?}", parse(&good).unwrap()).contains(SECRET));
    for (text, cause) in [
        (
            good.replace("https:", "http:"),
            "line 9: the issuer must be an https://",
        ),
        (
            good.replace("supervisor =", "boss ="),
            "line 14: `boss` is not a role",
        ),
        (
            good.split("agent =").next().unwrap().to_owned(),
            "no group gives a role",
        ),
        (
            "[sign_in]\npasswords = false".to_owned(),
            "line 5: with passwords off",
        ),
    ] {
        let error = parse(&text).unwrap_err().message;
        assert!(error.contains(cause), "{error}");
    }
}

#[tokio::test]
async fn the_secret_can_come_from_the_environment() {
    let (_, mut app) = Provider::with_app("").await;
    let inline = format!("\"{SECRET}\"");
    app.restart(|policy| policy.replace(&inline, "{ env = \"SAMPLE_UNSET\" }"))
        .await;
    let unset = sso::probe(&app.u.policy).await.unwrap_err().to_string();
    assert!(unset.contains("SAMPLE_UNSET is not set"), "{unset}");
    // A test cannot safely set a variable, so it borrows one that is always there.
    app.restart(|policy| policy.replace("SAMPLE_UNSET", "PATH"))
        .await;
    sso::probe(&app.u.policy).await.unwrap();
}

#[tokio::test]
async fn a_provider_on_https_needs_a_trusted_certificate() {
    let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = PrivateKeyDer::Pkcs8(own.signing_key.serialize_der().into());
    #[expect(deprecated, reason = "ring is the only provider in this build")]
    let config = ServerConfig::builder().with_no_client_auth();
    let config = config
        .with_single_cert(vec![own.cert.der().clone()], key)
        .unwrap();
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let provider = Provider::at(format!("https://{}", listener.local_addr().unwrap()));
    let service = TowerToHyperService::new(provider.routes());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            if let Ok(stream) = acceptor.accept(stream).await {
                let http = hyper::server::conn::http1::Builder::new();
                tokio::spawn(http.serve_connection(TokioIo::new(stream), service.clone()));
            }
        }
    });

    let mut app = TestApp::shop_with(&provider::policy(&provider.issuer, "")).await;
    app.stranger().get("/sso/start").await.is(502);
    std::fs::write(app.folder.path().join("ca.pem"), own.cert.pem()).unwrap();
    app.restart(|policy| policy.replace("client_id", "ca_file = \"ca.pem\"\nclient_id"))
        .await;
    assert!(is_signed_in(&provider.signed_in(&app, json!({})).await).await);
}
