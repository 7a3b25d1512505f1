//! The customer's mail reaches a real SMTP server, whatever goes wrong on the way.

use std::{process::Stdio, time::Duration};

use understudy::{notices, people::Role};

use super::{
    peers::{closed_port, mail_table, private_authority},
    *,
};
use crate::support::{SHOP, echo_app};

#[tokio::test]
async fn a_start_mails_the_customer_once() {
    let (app, mut smtp) = with_mail("").await;
    let agent = app.agent().await;
    let request = agent.ask(&[]).await.id();
    deliver(&app).await;
    assert!(smtp.take().is_empty(), "asking is not yet access");

    let session = agent.start(&request).await.id();
    let mail = delivered(&app, &mut smtp).await;
    assert_eq!(
        mail.headers["subject"],
        "Shop support accessed your account (ticket 18422)"
    );
    assert_eq!(mail.headers["from"], "Support <no-reply@example.test>");
    for words in [
        "Hello Alice Example,",
        "See orders",
        "View only",
        "2030-01-15 10:00 UTC",
    ] {
        assert!(mail.body.contains(words), "{words} in {}", mail.body);
    }
    assert!(!mail.body.contains("invoice is missing") && !mail.body.contains("Sample agent"));
    assert_eq!(app.last_event("notice.delivered").await["session"], session);

    app.pass_minutes(90);
    deliver(&app).await;
    assert!(smtp.take().is_empty() && outbox(&app).await.is_empty());
}

#[tokio::test]
async fn no_session_starts_unless_its_notice_is_queued() {
    let (app, _smtp) = with_mail("").await;
    let agent = app.agent().await;
    let request = agent.ask(&[]).await.id();
    sql("ALTER TABLE outbox RENAME TO elsewhere")
        .run(app.u.db())
        .await
        .unwrap();
    agent.start(&request).await.is(503);
    assert!(app.events("session.started").await.is_empty());
}

#[tokio::test]
async fn an_outage_backs_off_and_a_restart_loses_nothing() {
    let (_kept, port) = closed_port();
    let mut app = TestApp::shop_with(&mail_table(port)).await;
    view_orders(&app, "alice").await;
    let attempts = async |app: &TestApp, seconds| {
        app.pass_seconds(seconds);
        deliver(app).await;
        let tries = sql("SELECT attempts FROM outbox").value::<i64>(app.u.db());
        tries.await.unwrap()
    };
    for (seconds, tries) in [
        (0, 1),
        (1, 1),
        (1, 2),
        (3, 2),
        (1, 3),
        (86_400, 4),
        (15, 4),
        (1, 5),
    ] {
        assert_eq!(attempts(&app, seconds).await, tries);
    }
    let admin = app.with_role(Role::Admin).await;
    let page = admin.get("/outbox").await;
    page.has("Customer alice in Shop").has("Try 5 failed");
    page.lacks("token=").lacks(ALICE).lacks("18422");

    app.restart(|policy| policy).await;
    let mut smtp = Smtp::with(port, &["plain"]);
    admin.call("retry_notices", &[]).await.ok();
    let mail = delivered(&app, &mut smtp).await;
    app.stranger().get(&mail.link()).await.is(200);
    admin.get("/outbox").await.has("Nothing is waiting");
}

#[tokio::test]
async fn a_server_killed_in_the_middle_of_sending_loses_nothing() {
    let mute = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mute_port = mute.local_addr().unwrap().port();
    let mut app = TestApp::shop_with(&mail_table(mute_port)).await;
    app.clock.release();
    view_orders(&app, "alice").await;
    let policy = std::fs::read_to_string(app.config()).unwrap();
    let listen = format!("listen = \"{}\"", app.address);
    let other = app.folder.path().join("other.toml");
    std::fs::write(&other, policy.replace(&listen, "listen = \"127.0.0.1:0\"")).unwrap();
    let mut server = std::process::Command::new(env!("CARGO_BIN_EXE_understudy"))
        .args(["serve", "--config", other.to_str().unwrap()])
        .env("DATABASE_URL", &app.database.url)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let connected = tokio::time::timeout(Duration::from_secs(120), mute.accept()).await;
    // The log's head is free while the mail server keeps the other process waiting.
    let head = app.u.begin().await.map(drop);
    server.kill().unwrap();
    server.wait().unwrap();
    connected.unwrap().unwrap();
    head.unwrap();

    let mut smtp = Smtp::start();
    app.restart(|policy| policy.replace(&mail_table(mute_port), &smtp.table()))
        .await;
    app.pass_minutes(1);
    delivered(&app, &mut smtp).await;
}

#[tokio::test]
async fn a_webhook_that_hangs_delays_no_mail() {
    let mute = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", mute.local_addr().unwrap());
    let webhook = format!("[[webhooks]]\nname = \"a\"\nformat = \"slack\"\nurl = {url:?}");
    let (app, mut smtp) = with_mail(&webhook).await;
    let agent = app.agent().await;
    for _ in 0..10 {
        agent.ask(&[("scopes[0]", "addresses.view")]).await.ok();
    }
    let story = async {
        let _hanging = mute.accept().await.unwrap();
        view_orders(&app, "alice").await;
        while app.events("notice.delivered").await.is_empty() {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    tokio::select! {
        () = notices::run(&app.u) => panic!("it never returns"),
        // Waiting out all ten calls would take longer.
        told = tokio::time::timeout(Duration::from_secs(120), story) => told.unwrap(),
    }
    smtp.one_to(ALICE);
}

#[tokio::test]
async fn two_instances_send_each_mail_once() {
    let (app, mut smtp) = with_mail("").await;
    for _ in 0..8 {
        view_orders(&app, "alice").await.exit().await;
    }
    let other = second_instance(&app).await;
    let (one, two) = tokio::join!(notices::tick(&app.u), notices::tick(&other));
    one.and(two).unwrap();
    let mails = smtp.take();
    let ids: std::collections::HashSet<_> =
        mails.iter().map(|m| &m.headers["message-id"]).collect();
    assert_eq!((mails.len(), ids.len()), (8, 8));
}

#[tokio::test]
async fn tls_needs_a_trusted_certificate_and_the_password_comes_from_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let [ca, certificate, key] = private_authority(folder.path());
    for (mode, url) in [
        ("starttls", "smtp://localhost:PORT?tls=required"),
        ("tls", "smtps://localhost:PORT"),
    ] {
        let mut smtp = Smtp::with(0, &[mode, &certificate, &key]);
        let url = url.replace("PORT", &smtp.port.to_string());
        let mut app = TestApp::shop_with(&format!(
            "[mail]\nsmtp = \"{url}\"\nfrom = \"a@example.test\"\nusername = \"mailer\"\n\
             password = {{ file = \"smtp-password\" }}"
        ))
        .await;
        let password = app.folder.path().join("smtp-password");
        std::fs::write(&password, "a wrong one\n").unwrap();
        view_orders(&app, "alice").await;
        deliver(&app).await;
        assert!(
            outbox(&app).await[0].contains("certificate"),
            "{:?}",
            outbox(&app).await
        );

        app.restart(|policy| policy.replace("[mail]", &format!("[mail]\nca_file = {ca:?}")))
            .await;
        app.pass_minutes(1);
        deliver(&app).await;
        assert!(outbox(&app).await[0].ends_with("refused it with 535"));
        assert!(smtp.take().is_empty());

        std::fs::write(&password, "sample p@ss\r\n").unwrap();
        app.pass_minutes(1);
        let mail = delivered(&app, &mut smtp).await;
        assert!(mail.encrypted && mail.signed_in, "{mail:?}");
    }
}

#[tokio::test]
async fn required_tls_never_falls_back_to_plain_text() {
    let mut smtp = Smtp::start();
    let table = smtp.table().replace("\"\nfrom", "?tls=required\"\nfrom");
    let app = TestApp::shop_with(&table).await;
    view_orders(&app, "alice").await;
    deliver(&app).await;
    assert!(smtp.take().is_empty());
    assert!(outbox(&app).await[0].contains("STARTTLS"));
}

#[tokio::test]
async fn an_address_that_fails_holds_up_no_other_and_is_not_kept() {
    let (app, mut smtp) = with_mail("").await;
    view_orders(&app, "alice").await.exit().await;
    view_orders(&app, "bob").await;
    let failures = [
        ("refused@example.test", "refused it with 550"),
        ("", "has no email address"),
        ("agent+x@staff.example.test", "a staff member's"),
    ];
    for (address, why) in failures {
        set_alice(&app, "Alice Example", address).await;
        app.pass_minutes(1);
        deliver(&app).await;
        let [row] = &outbox(&app).await[..] else {
            panic!("one is left")
        };
        assert!(row.contains(why) && !row.contains('@'), "{row}");
    }
    assert_eq!(smtp.recipients(), ["bob@example.test"]);
    set_alice(&app, "Alice Example", ALICE).await;
    app.pass_minutes(1);
    delivered(&app, &mut smtp).await;
}

#[tokio::test]
async fn typed_text_stays_text_in_headers_and_on_the_page() {
    let (app, mut smtp) = with_mail("").await;
    set_alice(&app, "山田 {{ link }}\r\nBcc: thief@example.test", ALICE).await;
    let agent = app.agent().await;
    let ticket = "1\r\nBcc: x@example.test =?utf-8?b?aGk=?= <script>é";
    agent
        .start(&agent.ask(&[("ticket", ticket)]).await.id())
        .await
        .ok();
    deliver(&app).await;
    let [mail] = &smtp.take()[..] else {
        panic!("one mail")
    };
    assert_eq!(mail.to, [ALICE]);
    assert!(!mail.headers.contains_key("bcc"));
    let subject = &mail.headers["subject"];
    assert!(
        subject.ends_with("(ticket 1 Bcc: x@example.test = ?utf-8?b?aGk= ?= <script>é)"),
        "{subject}"
    );
    assert!(
        mail.body
            .starts_with("Hello 山田 {{ link }}  Bcc: thief@example.test,")
    );
    let page = app.stranger().get(&mail.link()).await;
    page.has("&lt;script&gt;é").lacks("<script>é");
}

#[tokio::test]
async fn the_template_can_be_edited() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("notice.txt");
    let template = "\u{FEFF}Subject: Zugriff für {{ name }}\r\n\r\n{{ tasks }}\r\n{{ link }}\r\n";
    std::fs::write(&file, template).unwrap();
    let (app, mut smtp) = with_mail(&format!("template = {file:?}")).await;
    view_orders(&app, "alice").await;
    let mail = delivered(&app, &mut smtp).await;
    assert_eq!(mail.headers["subject"], "Zugriff für Alice Example");
    app.stranger().get(&mail.link()).await.is(200);
}

#[tokio::test]
async fn erasure_empties_the_outbox_and_ends_the_links() {
    let (app, mut smtp) = with_mail("").await;
    view_orders(&app, "alice").await.exit().await;
    let link = delivered(&app, &mut smtp).await.link();
    app.supervisor().await;
    let about_her = [
        ("scopes[0]", "addresses.view"),
        ("reason", "Alice Example moved."),
    ];
    app.agent().await.ask(&about_her).await.ok();
    view_orders(&app, "alice").await.exit().await;
    view_orders(&app, "bob").await;
    assert_eq!(outbox(&app).await.len(), 3);

    let mut tx = app.u.begin().await.unwrap();
    notices::forget_customer(&mut tx, "shop", "alice")
        .await
        .unwrap();
    tx.commit().await.unwrap();
    deliver(&app).await;
    assert_eq!(smtp.recipients(), ["bob@example.test"]);
    assert!(outbox(&app).await.is_empty());
    app.stranger().get(&link).await.is(404);
}

#[tokio::test]
async fn only_the_demo_shows_its_mail_and_not_to_agents() {
    let policy = SHOP.replace("UPSTREAM", &echo_app().await.to_string());
    let demo = TestApp::empty(&policy, true).await;
    set_alice(&demo, "Alice Example", ALICE).await;
    view_orders(&demo, "alice").await;
    let page = demo.supervisor().await.get("/mail").await;
    page.has("Hello Alice Example").has("/notice?token=");
    demo.agent().await.get("/mail").await.is(403);
    demo.stranger().get("/mail").await.is(303);

    let real = TestApp::start().await;
    view_orders(&real, "alice").await;
    let security = real.security().await;
    security.get("/mail").await.is(404).lacks("Demo mail");
    security.get("/outbox").await.has("customers are not told");
}
