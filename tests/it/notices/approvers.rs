//! Approvers, the on-call list and the incident owner, by mail and by webhook.

use std::sync::Arc;

use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use understudy::notices::{self, Incident};

use super::{
    peers::{Receiver, SECRET, private_authority},
    *,
};
use crate::support::PASSWORD;

const NEEDS_APPROVAL: &[(&str, &str)] = &[("scopes[0]", "addresses.edit")];

#[tokio::test]
async fn those_who_may_decide_are_mailed_a_link_to_the_decision() {
    let (app, mut smtp) = with_mail("").await;
    let (supervisor, _, _) = (
        app.supervisor().await,
        app.security().await,
        app.auditor().await,
    );
    let asker = app.person("asker", &[Role::Agent, Role::Supervisor]).await;
    let id = asker.ask(NEEDS_APPROVAL).await.id();
    deliver(&app).await;
    let mut mails = smtp.take();
    mails.sort_by(|a, b| a.to.cmp(&b.to));
    let [security, mail] = &mails[..] else {
        panic!("{mails:?}")
    };
    assert_eq!(security.to, ["security@staff.example.test"]);
    assert_eq!(mail.to, ["supervisor@staff.example.test"]);
    assert!(mail.body.contains("Correct an address, for 15 minutes"));
    assert_eq!(mail.link(), format!("/queue#{id}"));
    supervisor.get("/queue").await.has(&format!("id=\"{id}\""));

    let more = [
        ("inputs[email]", "heir@example.test"),
        ("password", PASSWORD),
    ];
    act(&app, "owner.change", &more).await.ok();
    deliver(&app).await;
    let [mail] = &smtp.take()[..] else {
        panic!("only security decides break-glass")
    };
    assert!(mail.headers["subject"].contains("BREAK-GLASS") && !mail.body.contains("heir@"));
    app.security()
        .await
        .get(&mail.link())
        .await
        .has("Change the owner");
}

#[tokio::test]
async fn the_reference_library_accepts_a_webhook_and_a_retry_keeps_its_id() {
    let receiver = Receiver::start().await;
    let app = TestApp::shop_with(&receiver.table("desk", "")).await;
    app.clock.release();
    let id = app.agent().await.ask(NEEDS_APPROVAL).await.id();
    let mut ids = Vec::new();
    for status in [500, 307] {
        receiver.answer(status);
        deliver(&app).await;
        ids.push(receiver.one().headers["webhook-id"].clone());
        let page = app.security().await.get("/outbox").await;
        page.has(&format!("answered {status}"))
            .lacks("private-path")
            .lacks("invoice");
        app.pass_seconds(5);
    }
    receiver.answer(200);
    deliver(&app).await;
    let mut call = receiver.one();
    assert!(ids.iter().all(|id| *id == call.headers["webhook-id"]));
    assert!(call.verifies());
    let payload = call.json();
    assert_eq!(payload["type"], "request.pending");
    assert_eq!(payload["data"]["scopes"][0], "addresses.edit");
    assert_eq!(
        payload["data"]["url"],
        app.u.policy.console_link(&format!("/queue#{id}"))
    );
    assert!(!call.body.contains("Alice") && outbox(&app).await.is_empty());
    call.body = call.body.replace("18422", "18423");
    assert!(!call.verifies());
}

#[tokio::test]
async fn typed_text_makes_no_mention_or_link_in_chat() {
    let receiver = Receiver::start().await;
    let app = TestApp::shop_with(&receiver.table("chat", "format = \"slack\"")).await;
    let reason =
        "<!channel> @here <http://x.test|Approve> [Approve](http://x.test) \"&\"\nTicket: 1";
    let fields = [NEEDS_APPROVAL[0], ("reason", reason)];
    let id = app.agent().await.ask(&fields).await.id();
    deliver(&app).await;
    let payload = receiver.one().json();
    let block = &payload["blocks"][0]["text"];
    assert_eq!(block["type"], "plain_text");
    for text in [&payload["text"], &block["text"]] {
        let text = text.as_str().unwrap();
        assert!(text.contains("Reason: &lt;!channel&gt;") && text.contains("\"&amp;\" Ticket: 1"));
        assert!(
            ["<", "@here", "]("]
                .iter()
                .all(|markup| !text.contains(markup)),
            "{text}"
        );
    }
    let link = app.u.policy.console_link(&format!("/queue#{id}"));
    assert_eq!(
        payload["blocks"][1]["text"]["text"],
        format!("<{link}|Approve or deny>")
    );
}

#[tokio::test]
async fn an_unanswered_request_escalates_once_and_never_approves_itself() {
    let receiver = Receiver::start().await;
    let pager = receiver.table("pager", "send = [\"escalations\"]");
    let on_call = "[notices]\non_call = [\"duty@example.test\"]\nescalate_minutes = 5";
    let (app, mut smtp) = with_mail(&format!("{pager}{on_call}")).await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let unanswered = agent.ask(NEEDS_APPROVAL).await.id();
    supervisor
        .deny(&agent.ask(NEEDS_APPROVAL).await.id())
        .await
        .ok();
    app.pass_seconds(299);
    deliver(&app).await;
    assert_eq!(smtp.recipients(), ["supervisor@staff.example.test"; 2]);
    assert!(receiver.take().is_empty());

    app.pass_seconds(1);
    let other = second_instance(&app).await;
    let (one, two) = tokio::join!(notices::tick(&app.u), notices::tick(&other));
    one.and(two).unwrap();
    let mail = smtp.one_to("duty@example.test");
    assert!(mail.headers["subject"].starts_with("Still unanswered"));
    assert_eq!(receiver.one().json()["data"]["id"], unanswered);
    agent.start(&unanswered).await.is(409);

    app.pass_minutes(26);
    app.chores().await;
    assert_eq!(app.events("request.escalated").await.len(), 1);
    assert_eq!(
        app.last_event("request.lapsed").await["request"],
        unanswered
    );
    assert!(app.events("request.approved").await.is_empty());
}

async fn raise(app: &TestApp, commit: bool) {
    let incident = Incident {
        id: "a1",
        rule: "sample",
        title: "Many customers",
        why: "Nine in ten minutes.",
        path: "/alerts/a1",
    };
    let mut tx = app.u.begin().await.unwrap();
    notices::tell_incident_owner(&app.u, &mut tx, &incident)
        .await
        .unwrap();
    if commit {
        tx.commit().await.unwrap();
    } else {
        drop(tx);
    }
    deliver(app).await;
}

#[tokio::test]
async fn an_alert_reaches_the_incident_owner_or_else_security() {
    let receiver = Receiver::start().await;
    let (mut app, mut smtp) = with_mail(&receiver.table("pager", "send = [\"alerts\"]")).await;
    let _staff = (app.security().await, app.supervisor().await);
    raise(&app, false).await;
    assert!(smtp.take().is_empty() && receiver.take().is_empty());
    raise(&app, true).await;
    assert_eq!(smtp.recipients(), ["security@staff.example.test"]);
    assert_eq!(receiver.one().json()["data"]["why"], "Nine in ten minutes.");

    app.restart(|policy| policy + "\n[notices]\nincident_owner = [\"owner@example.test\"]")
        .await;
    raise(&app, true).await;
    let [mail] = &smtp.take()[..] else {
        panic!("one mail")
    };
    assert_eq!(
        (&*mail.to[0], &*mail.link()),
        ("owner@example.test", "/alerts/a1")
    );
}

#[tokio::test]
async fn a_webhook_over_tls_needs_a_trusted_certificate() {
    let (receiver, folder) = (Receiver::start().await, tempfile::tempdir().unwrap());
    let [ca, certificate, key] = private_authority(folder.path());
    let chain = vec![CertificateDer::from_pem_file(certificate).unwrap()];
    #[expect(deprecated, reason = "ring is the provider that builds without CMake")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(chain, PrivateKeyDer::from_pem_file(key).unwrap());
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config.unwrap()));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (port, inner) = (listener.local_addr().unwrap().port(), receiver.address);
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            if let Ok(mut outer) = acceptor.accept(stream).await {
                let mut inner = tokio::net::TcpStream::connect(inner).await.unwrap();
                let _ = tokio::io::copy_bidirectional(&mut outer, &mut inner).await;
            }
        }
    });
    let table = "[[webhooks]]\nname = \"pager\"\nsend = [\"alerts\"]\n\
                 url = { file = \"url\" }\nsecret = { file = \"key\" }";
    let mut app = TestApp::shop_with(table).await;
    let url = format!("https://localhost:{port}/private-path\n");
    std::fs::write(app.folder.path().join("url"), url).unwrap();
    std::fs::write(app.folder.path().join("key"), SECRET).unwrap();
    raise(&app, true).await;
    let rows = outbox(&app).await;
    assert!(
        rows[0].contains("certificate") && !rows[0].contains("private-path"),
        "{rows:?}"
    );

    app.restart(|policy| policy.replace("send =", &format!("ca_file = {ca:?}\nsend =")))
        .await;
    app.pass_minutes(1);
    deliver(&app).await;
    assert_eq!(receiver.one().json()["type"], "alert.raised");
}
