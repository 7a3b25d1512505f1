//! Each rule just under its threshold, and just over.

use serde_json::json;
use understudy::audit::{Event, Outcome};

use super::*;

#[tokio::test]
async fn the_eighth_customer_in_half_an_hour_raises_one_alert() {
    let app = shop("[limits]\nstarts_per_hour = 100").await;
    let (agent, colleague) = (app.agent().await, app.person("colleague", &[Agent]).await);
    for n in 0..7 {
        look(&app, &agent, &format!("c{n}")).await;
    }
    app.pass_seconds(30 * 60 - 1);
    // Neither a second visit nor a colleague's counts.
    look(&app, &agent, "c0").await;
    look(&app, &colleague, "c7").await;
    quiet(&app).await;

    look(&app, &agent, "c7").await;
    look(&app, &agent, "c8").await;
    let alert = only(&app, "many_customers").await;
    assert_eq!(alert["subject"], agent.staff.id);
    assert_eq!(
        alert["because"],
        "Opened the accounts of 8 customers within 30 minutes. The threshold is 8 in 30 minutes."
    );
}

#[tokio::test]
async fn customers_outside_the_window_do_not_count() {
    let app = shop("[alerts]\nmany_customers = { count = 2 }").await;
    let agent = app.agent().await;
    look(&app, &agent, "c0").await;
    app.pass_minutes(30);
    look(&app, &agent, "c1").await;
    quiet(&app).await;
    app.pass_minutes(29);
    look(&app, &agent, "c2").await;
    only(&app, "many_customers").await;
}

#[tokio::test]
async fn the_fifth_export_in_a_day_raises_one_alert() {
    let app = shop("").await;
    let agent = app.agent().await;
    for n in 0..4 {
        export(&app, &agent, &format!("c{n}")).await;
        app.pass_minutes(300);
    }
    quiet(&app).await;
    export(&app, &agent, "c4").await;
    let alert = only(&app, "repeated_exports").await;
    let mut exports = app.events("access").await;
    exports.retain(|event| event["kind"] == "access");
    let seqs: Vec<_> = exports.iter().map(|event| &event["seq"]).collect();
    assert_eq!(alert["events"], json!(seqs));
}

#[tokio::test]
async fn the_third_denial_is_about_the_agent_and_not_the_supervisor() {
    let app = shop("").await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    for _ in 0..3 {
        quiet(&app).await;
        let asked = agent.ask(&[("scopes[0]", "addresses.view")]).await;
        supervisor.deny(&asked.id()).await.ok();
        // A denial that is itself refused is no second denial.
        supervisor.deny(&asked.id()).await.is(409);
    }
    let alert = only(&app, "denied_requests").await;
    assert_eq!(alert["subject"], agent.staff.id);
}

#[tokio::test]
async fn the_third_forbidden_attempt_raises_an_alert_and_unmapped_routes_never_do() {
    let app = shop("").await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    forbidden(&session, 2).await;
    for path in ["/unmapped", "/addresses/", "/favicon.png"] {
        session.get(path).await.is(403);
    }
    quiet(&app).await;
    forbidden(&session, 1).await;
    only(&app, "forbidden_attempts").await;
}

#[tokio::test]
async fn asking_for_a_protected_customer_is_a_forbidden_attempt() {
    let app = shop("").await;
    let agent = app.agent().await;
    for _ in 0..3 {
        quiet(&app).await;
        agent.ask(&[("customer", "carol")]).await.is(403);
    }
    only(&app, "forbidden_attempts").await;
}

#[tokio::test]
async fn a_high_risk_action_counts_only_soon_after_a_recent_session_was_widened() {
    // Seconds between the two starts, and from the second to the reveal.
    for (between, after, fires) in [(3599, 599, true), (3599, 600, false), (3600, 0, false)] {
        let app = shop("").await;
        let agent = app.agent().await;
        look(&app, &agent, "alice").await;
        app.pass_seconds(between);
        let wider = app.session(&agent, "alice", &["profile.view"]).await;
        app.pass_seconds(after);
        quiet(&app).await;
        reveal(&wider).await;
        reveal(&wider).await;
        if fires {
            let alert = only(&app, "wider_scope").await;
            assert!(text(&alert["because"]).contains("a reveal within 10 minutes"));
            assert_eq!(alert["events"].as_array().unwrap().len(), 2);
        } else {
            quiet(&app).await;
        }
    }
}

#[tokio::test]
async fn the_same_scope_or_another_customer_is_not_wider() {
    let app = shop("").await;
    let agent = app.agent().await;
    look(&app, &agent, "bob").await;
    export(&app, &agent, "alice").await;
    export(&app, &agent, "alice").await;
    quiet(&app).await;
    export(&app, &agent, "bob").await;
    only(&app, "wider_scope").await;
}

#[tokio::test]
async fn a_write_is_high_risk_only_if_the_policy_says_so() {
    let strict = "[alerts]\nwider_scope = { high_risk = [\"write\"] }";
    for (policy, alerts) in [("", 0), (strict, 1)] {
        let app = shop(policy).await;
        let agent = app.agent().await;
        look(&app, &agent, "alice").await;
        change(&app, &agent, "alice").await;
        assert_eq!(rules(&app).await, vec!["wider_scope"; alerts]);
    }
}

#[tokio::test]
async fn every_break_glass_that_runs_raises_its_own_alert() {
    let app = shop("").await;
    let (agent, security) = (app.agent().await, app.security().await);
    let ordinary = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", "receipts.enable"),
        ("ticket", "1"),
        ("reason", "Asked for."),
    ];
    agent.call("request_action", &ordinary).await.ok();
    let id = approved_break_glass(&agent, &security).await;
    quiet(&app).await;
    agent.call("run_action", &[("id", &id)]).await.ok();
    let alert = only(&app, "break_glass").await;
    let page = format!("/alerts/{}", text(&alert["alert"]));
    let page = app.auditor().await.get(&page).await;
    page.has("action requested").has("action approved");
    close(&security, &alert, "I approved it.").await.is(403);

    break_glass(&agent, &security).await;
    assert_eq!(rules(&app).await, ["break_glass"; 2]);
}

#[tokio::test]
async fn a_failed_verification_raises_one_alert_until_it_is_closed() {
    let app = shop("").await;
    let verified = |outcome| {
        app.u
            .log
            .record(Event::new("audit.verified").outcome(outcome))
    };
    verified(Outcome::Allowed).await.unwrap();
    quiet(&app).await;
    verified(Outcome::Failed).await.unwrap();
    app.pass_minutes(10_000);
    verified(Outcome::Failed).await.unwrap();
    let alert = only(&app, "verification_failed").await;

    close(&app.auditor().await, &alert, "Restored.").await.ok();
    verified(Outcome::Failed).await.unwrap();
    assert_eq!(rules(&app).await, ["verification_failed"; 2]);
}

#[tokio::test]
async fn a_drill_raises_nothing() {
    let app = shop("").await;
    let attempt = Event::new("access").by("someone").sensitive(true);
    let attempt = attempt.outcome(Outcome::Refused).with("why", "forbidden");
    for event in [attempt.clone().with("drill", true), attempt] {
        quiet(&app).await;
        for _ in 0..3 {
            app.u.log.record(event.clone()).await.unwrap();
        }
    }
    only(&app, "forbidden_attempts").await;
}
