//! What the app is told, and what it is never told.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use serde_json::{Value, json};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{ServerConfig, pki_types::PrivateKeyDer},
};

use super::{BANNER, FORM, Rig, Upstream, page};
use crate::support::TestApp;

#[tokio::test]
async fn the_app_learns_customer_actor_and_mode_and_nothing_the_client_claims() {
    let rig = Rig::start(
        "view",
        "[apps.shop.gateway]\ndrop_headers = [\"X-Tenant\"]\npass_headers = [\"X-User-Timezone\"]",
    )
    .await;
    let claims = "Remote-User REMOTE_USER remote.user RemoteUser X-Remote-User X-Forwarded-For X_Forwarded_Host Forwarded \
        X-Forwarded-Proto X-Real-IP True-Client-IP X-Original-URL X_Rewrite_Url X-HTTP-Method-Override X-Http-Method \
        X-Method-Override Authorization Proxy-Authorization X-Auth-Request-Email X-WEBAUTH-USER Understudy-Actor \
        understudy_mode X-Understudy-Actor CF-Access-Jwt-Assertion X-Middleware-Subrequest X-Tenant x_tenant Range If-None-Match";
    let mut request = rig.session.request("GET", "/app/%C3%A9");
    for name in claims.split_whitespace() {
        request = request.header(name, "forged");
    }
    let request = request
        .header("cookie", "sessionid=forged; csrftoken=mine")
        .header("connection", "remote-user");
    let request = request
        .header("x-csrftoken", "kept")
        .header("x-user-timezone", "kept");
    rig.session.send(request, "").await.is(200);

    let got = rig.upstream.last();
    assert_eq!(got.line, "GET /app/%C3%A9 HTTP/1.1");
    assert!(!format!("{got:?}").contains("forged"), "{got:?}");
    for (name, value) in [
        ("remote-user", "alice"),
        ("understudy-actor", "agent@staff.example.test"),
        ("understudy-mode", "view"),
        ("understudy-ticket", "18422"),
        ("understudy-session", &rig.session.id),
        ("x-forwarded-for", "127.0.0.1"),
        ("cookie", "csrftoken=mine"),
        ("x-csrftoken", "kept"),
        ("x-user-timezone", "kept"),
    ] {
        assert_eq!(got.header(name), value, "{name}");
    }
}

#[tokio::test]
async fn host_origin_and_referer_agree_with_each_other() {
    for preserve in [false, true] {
        let rig = Rig::start(
            "view",
            &format!("[apps.shop.gateway]\npreserve_host = {preserve}"),
        )
        .await;
        let request = rig
            .session
            .request("POST", "/search")
            .header("origin", &rig.session.origin);
        let request = request.header(
            "referer",
            format!("{}/app/?a=1&_understudy=x", rig.session.origin),
        );
        rig.session
            .send(request.header("content-type", FORM), "q=1")
            .await
            .is(200);
        let (got, origin) = (
            rig.upstream.last(),
            if preserve {
                &rig.session.origin
            } else {
                &rig.upstream.origin
            },
        );
        assert_eq!(format!("http://{}", got.header("host")), *origin);
        assert_eq!(got.header("origin"), *origin);
        assert_eq!(got.header("referer"), format!("{origin}/app/?a=1"));
    }
}

#[tokio::test]
async fn the_apps_cookies_stay_on_the_server_with_one_session() {
    let mut rig = Rig::start("view", "").await;
    let set = [
        "sid=secret; Path=/; HttpOnly",
        "brief=1; Path=/; Max-Age=60",
        "deep=1; Path=/app/deep",
        "csrftoken=t; Domain=localhost; Max-Age=999999",
    ];
    let reply = rig
        .open(
            set.iter()
                .fold(page(""), |answer, it| answer.header("Set-Cookie", it)),
        )
        .await;
    let passed: Vec<_> = reply.headers.get_all("set-cookie").iter().collect();
    assert_eq!(passed, ["csrftoken=t; SameSite=Lax; Path=/"]);

    rig.app.restart(|policy| policy).await;
    rig.open(page("")).await;
    assert_eq!(
        rig.upstream.last().header("cookie"),
        "sid=secret; brief=1; csrftoken=t"
    );
    rig.app.pass_seconds(61);
    rig.upstream.answers(page("").header(
        "Set-Cookie",
        "sid=; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
    ));
    rig.session.get("/app/deep/er").await;
    assert_eq!(
        rig.upstream.last().header("cookie"),
        "deep=1; sid=secret; csrftoken=t"
    );
    rig.session.get("/app/deep/er").await;
    assert_eq!(rig.upstream.last().header("cookie"), "deep=1; csrftoken=t");

    rig.session.exit().await;
    assert_eq!(
        rig.session
            .cookies
            .lock()
            .unwrap()
            .keys()
            .collect::<Vec<_>>(),
        ["understudy_pass"]
    );
    rig.app
        .session(&rig.app.agent().await, "bob", &["view"])
        .await
        .get("/app/deep/er")
        .await
        .is(200);
    assert_eq!(rig.upstream.last().header("cookie"), "");
}

#[tokio::test]
async fn a_page_for_someone_else_is_withheld() {
    let rig = Rig::start("view", "[apps.shop.gateway]\necho_header = \"X-Served\"").await;
    let reply = rig.open(page("private").header("X-Served", "alice")).await;
    assert_eq!(reply.is(200).has("private").header("x-served"), "");
    for wrong in [
        page("private"),
        page("private")
            .header("X-Served", "bob")
            .header("Set-Cookie", "sid=bob"),
    ] {
        rig.open(wrong)
            .await
            .is(502)
            .has(BANNER)
            .has("whom it served")
            .lacks("private");
        assert_eq!(rig.app.last_event("").await["outcome"], "refused");
    }
    rig.upstream.answers(super::Answer::new("text/css", "a{}"));
    rig.session
        .send(rig.session.request("GET", "/static/a.css"), "")
        .await
        .is(200);
    assert_eq!(rig.upstream.last().header("cookie"), "");
}

/// Verifies a token with PyJWT against the published keys. The tests' clock is not the machine's.
pub async fn verified(app: &TestApp, authorization: &str, audience: &str) -> Result<Value, String> {
    const SCRIPT: &str = "import json, sys, jwt
keys, token, audience = sys.argv[1:]
key = jwt.PyJWKSet.from_json(keys)[jwt.get_unverified_header(token)['kid']]
print(json.dumps(jwt.decode(token, key, ['ES256'], {'verify_iat': False, 'verify_exp': False}, audience=audience)))";
    let keys = app.stranger().get("/.well-known/jwks.json").await;
    keys.is(200).lacks("\"d\"");
    let python =
        std::env::var("UNDERSTUDY_TEST_PYTHON").expect("scripts/test sets UNDERSTUDY_TEST_PYTHON");
    let arguments = [
        "-c",
        SCRIPT,
        &keys.text,
        authorization.strip_prefix("Bearer ").unwrap(),
        audience,
    ];
    let ran = std::process::Command::new(python)
        .args(arguments)
        .output()
        .unwrap();
    serde_json::from_slice(&ran.stdout)
        .map_err(|_| String::from_utf8_lossy(&ran.stderr).into_owned())
}

#[tokio::test]
async fn a_token_verifies_with_pyjwt_through_key_rotation() {
    let jwt =
        |policy: String| policy.replace("header = \"Remote-User\"", "jwt = \"Authorization\"");
    let rig = Rig::with(Upstream::start(None).await, "view", jwt).await;
    let token = async || {
        rig.app.pass_seconds(6);
        rig.session.get("/app/").await.is(200);
        rig.upstream.last().header("authorization")
    };
    let first = token().await;
    let now = rig.app.clock.now().0 / 1000;
    let expected = json!({
        "iss": rig.app.stranger().origin, "aud": "shop", "sub": "alice", "scope": "view", "mode": "view",
        "act": { "sub": rig.app.agent().await.staff.id, "email": "agent@staff.example.test" },
        "sid": rig.session.id, "ticket": "18422", "iat": now, "exp": now + 60,
    });
    assert_eq!(verified(&rig.app, &first, "shop").await.unwrap(), expected);
    assert!(
        verified(&rig.app, &first, "shop/actions")
            .await
            .unwrap_err()
            .contains("InvalidAudienceError")
    );

    rig.app.command(&["keys", "rotate"], "").await.ok();
    let second = token().await;
    assert_ne!(
        first.split('.').next(),
        second.split('.').next(),
        "another key id"
    );
    for token in [&first, &second] {
        verified(&rig.app, token, "shop").await.unwrap();
    }
    rig.app
        .command(&["keys", "rotate", "--revoke"], "")
        .await
        .ok();
    assert!(
        verified(&rig.app, &second, "shop")
            .await
            .unwrap_err()
            .contains("KeyError")
    );
    verified(&rig.app, &token().await, "shop").await.unwrap();
}

#[tokio::test]
async fn a_tls_upstream_is_trusted_only_through_its_authority() {
    let authority = |name: &str| {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params
            .distinguished_name
            .push(rcgen::DnType::CommonName, name);
        CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
    };
    let (ours, other, key) = (
        authority("ours"),
        authority("other"),
        KeyPair::generate().unwrap(),
    );
    let leaf = CertificateParams::new(["127.0.0.1".to_owned()])
        .unwrap()
        .signed_by(&key, &ours)
        .unwrap();
    #[expect(deprecated, reason = "ring is the only provider in this build")]
    let config = ServerConfig::builder().with_no_client_auth();
    let config = config.with_single_cert(
        vec![leaf.der().clone()],
        PrivateKeyDer::Pkcs8(key.serialize_der().into()),
    );
    let upstream = Upstream::start(Some(TlsAcceptor::from(Arc::new(config.unwrap())))).await;

    let mut rig = Rig::with(upstream, "view", |policy| policy).await;
    rig.session.get("/app/").await.is(502).has(BANNER);
    for (pem, status) in [(other.pem(), 502), (ours.pem(), 200)] {
        std::fs::write(rig.app.folder.path().join("ca.pem"), pem).unwrap();
        let table = "\n[apps.shop.gateway]\nca_file = \"ca.pem\"\n";
        rig.app
            .restart(|policy| policy.replace(table, "") + table)
            .await;
        rig.session.get("/app/").await.is(status);
    }
    assert_eq!(rig.upstream.count(), 1);
}

#[test]
fn mistakes_in_the_gateways_keys_name_their_line() {
    let policy = super::POLICY.replace("UPSTREAM", "http://127.0.0.1:1");
    let policy =
        format!("[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"\n{policy}");
    let mask = "[[apps.shop.masks]]\nname = \"m\"\n";
    for (more, words) in [
        (
            format!("{mask}selector = \"a + b\""),
            "cannot use the selector",
        ),
        (format!("{mask}json = \"cards\""), "not a JSON path"),
        (format!("{mask}pattern = \"(\""), "not valid"),
        (format!("{mask}pattern = \"a*\""), "matches empty text"),
        (
            format!("{mask}pattern = \"a\"\njson = \"$.a\""),
            "exactly one of",
        ),
        (mask.to_owned(), "exactly one of"),
        (
            "[apps.shop.gateway]\necho_header = \"Cookie\"".into(),
            "HTTP itself uses",
        ),
        ("[apps.shop.gateway]\ntimeout_seconds = 0".into(), "nonzero"),
        (
            "[apps.shop.gateway]\naliases = [\"https://a.test/b\"]".into(),
            "not an origin",
        ),
        (
            "[apps.shop.gateway]\nca_file = \"ca.pem\"".into(),
            "plain HTTP",
        ),
    ] {
        let parsed =
            understudy::policy::Policy::parse(&format!("{policy}{more}"), "u.toml".as_ref(), false);
        let error = parsed.unwrap_err().to_string();
        let near = (1..=2).any(|n| error.contains(&(policy.lines().count() + n).to_string()));
        assert!(error.contains(words) && near, "{error}");
    }
}
