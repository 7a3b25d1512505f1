//! Signing and verifying on a schedule, and what the viewer says of it.

use std::{fs, io::Write};

use understudy::audit::{self, Event};

use super::{history, rechain, seq_of, tamper};
use crate::support::TestApp;

fn signed(app: &TestApp) -> i64 {
    audit::latest_checkpoint(&app.u).unwrap().unwrap().through
}

async fn one_more(app: &TestApp) -> i64 {
    app.u
        .log
        .record(Event::new("filler").ticket("before"))
        .await
        .unwrap()
}

#[tokio::test]
async fn the_head_is_signed_once_the_interval_has_passed_and_only_if_it_moved() {
    let app =
        TestApp::shop_with("[audit]\ncheckpoint_seconds = 30\ncheckpoint_file = 'far/away.jsonl'")
            .await;
    app.chores().await;
    let (first, next) = (signed(&app), one_more(&app).await);
    app.pass_seconds(29);
    app.chores().await;
    assert_eq!(signed(&app), first);
    app.pass_seconds(1);
    app.chores().await;
    assert_eq!(signed(&app), next);
    app.pass_minutes(5);
    app.chores().await;

    let stored = audit::checkpoints_after(app.u.db(), 0, 10).await.unwrap();
    let lines: Vec<String> = stored.iter().map(|each| each.line() + "\n").collect();
    assert_eq!(lines.len(), 2);
    let file = fs::read_to_string(app.folder.path().join("far/away.jsonl")).unwrap();
    assert_eq!(file, lines.concat());
}

/// The documented window: it is open for unsigned events, and shut by the next checkpoint.
#[tokio::test]
async fn only_events_after_the_last_checkpoint_can_be_rewritten_unnoticed() {
    let mut app = TestApp::start().await;
    history(&app).await;
    let rewrite = |from: &str, to: &str| {
        format!(
            "UPDATE events SET ticket = '{to}', body = REPLACE(body, '{from}', '{to}') WHERE kind = 'filler'"
        )
    };
    one_more(&app).await;
    tamper(&mut app, &[&rewrite("before", "after")]).await;
    rechain(&app).await;
    let verified = audit::verify(&app.u).await.unwrap();
    assert_eq!(verified.signed.unwrap().0, verified.through - 1);

    audit::sign_head(&app.u).await.unwrap();
    tamper(&mut app, &[&rewrite("after", "later")]).await;
    rechain(&app).await;
    assert!(
        audit::verify(&app.u)
            .await
            .unwrap_err()
            .message
            .contains("re-chained")
    );
}

#[tokio::test]
async fn scheduled_verification_is_recorded_and_shown_whether_it_passes_or_fails() {
    let mut app = TestApp::shop_with("[audit]\nverify_minutes = 10").await;
    history(&app).await;
    let auditor = app.auditor().await;
    auditor.get("/audit").await.has("not been verified yet");
    app.chores().await;
    let through = seq_of(&app, "audit.verified").await - 1;
    auditor
        .get("/audit")
        .await
        .has("Last verified")
        .has(&format!("through event {through}"));

    tamper(
        &mut app,
        &["UPDATE events SET actor = 'other' WHERE seq = 3"],
    )
    .await;
    app.pass_minutes(9);
    app.chores().await;
    assert_eq!(app.events("audit.verified").await.len(), 1);
    app.pass_minutes(1);
    app.chores().await;
    let failed = app.last_event("audit.verified").await;
    assert_eq!(
        (&failed["outcome"], &failed["first_bad"]),
        (&"failed".into(), &3.into())
    );
    auditor
        .get("/audit/events")
        .await
        .has("failed verification")
        .has("Event 3 was edited");
    assert_eq!(
        auditor.call("verify_log", &[]).await.ok()["status"],
        "failed"
    );
    app.command(&["audit", "verify"], "")
        .await
        .fails_with("Event 3 was edited");
}

#[tokio::test]
async fn a_cut_is_reported_at_once_and_nothing_is_signed_until_an_operator_says_so() {
    let mut app = TestApp::start().await;
    history(&app).await;
    audit::tick(&app.u).await.unwrap();
    let before = signed(&app);
    let head = "UPDATE log_head SET seq = 4, hash = (SELECT hash FROM events WHERE seq = 4)";
    tamper(
        &mut app,
        &[
            "DELETE FROM events WHERE seq > 4",
            "DELETE FROM checkpoints",
            head,
        ],
    )
    .await;
    for _ in 0..3 {
        audit::tick(&app.u).await.unwrap();
    }
    let failures = app.events("audit.verified").await;
    assert_eq!(
        (failures.len(), &failures[0]["fault"]),
        (1, &"cut_off".into())
    );
    assert_eq!(signed(&app), before);

    let export = app.command(&["audit", "export"], "").await;
    export.fails_with("not signed, since the log is damaged");
    assert!(export.out.contains("\"seq\":4,") && !export.out.contains("\"checkpoint\""));

    let resume = ["audit", "checkpoint", "--despite-damage", "Incident 7."];
    app.command(&resume, "")
        .await
        .fails_with("keep it as evidence");
    let kept = app.folder.path().join("kept.jsonl");
    fs::rename(audit::checkpoint_file(&app.u.policy), &kept).unwrap();
    app.command(&resume, "").await.ok();
    assert_eq!(signed(&app), seq_of(&app, "audit.signing_resumed").await);
    let compare = ["audit", "verify", "--checkpoints", "kept.jsonl"];
    app.command(&compare, "").await.fails_with("cut off");
}

#[tokio::test]
async fn a_torn_or_lost_checkpoint_file_is_survived_but_a_lost_key_is_not_replaced() {
    let mut app = TestApp::start().await;
    history(&app).await;
    let path = audit::checkpoint_file(&app.u.policy);
    let mut file = fs::File::options().append(true).open(&path).unwrap();
    file.write_all(b"{\"checkpoint\":\"cha").unwrap();
    let next = one_more(&app).await;
    audit::sign_head(&app.u).await.unwrap();
    assert_eq!(signed(&app), next);
    fs::remove_file(&path).unwrap();
    assert!(
        app.command(&["audit", "verify"], "")
            .await
            .ok()
            .contains("The log verifies")
    );

    app.expect_broken_log();
    fs::remove_file(app.u.keys.folder().join("audit.pem")).unwrap();
    for command in ["verify", "checkpoint", "export"] {
        app.command(&["audit", command], "")
            .await
            .fails_with("audit.pem is missing");
    }
}
