//! Break-glass for people who sign in at the provider.

use futures::future::join_all;
use serde_json::json;

use super::{
    PASSWORD, approve_break_glass, ask_break_glass,
    provider::{Provider, query_of},
};

const FORM: &str = "/actions/new?app=shop&action=owner.change&customer=alice";

#[tokio::test]
async fn requester_and_approver_each_sign_in_again_for_one_use() {
    let (provider, app) = Provider::with_app("").await;
    let second = json!({ "sub": "two", "groups": ["security"] });
    let agent = provider.signed_in(&app, json!({})).await;
    let security = provider.signed_in(&app, second.clone()).await;
    app.pass_minutes(1);
    agent
        .get(FORM)
        .await
        .has("sign in again with Sample ID")
        .lacks("Ask security");
    ask_break_glass(&agent, &[("password", PASSWORD)])
        .await
        .is(403);
    let asked = query_of(&agent.get("/sso/again").await);
    assert_eq!([&asked["prompt"], &asked["max_age"]], ["login", "0"]);

    provider.again(&app, &agent, json!({})).await.is(303);
    agent
        .get(FORM)
        .await
        .has("Ask security")
        .lacks("type=\"password\"");
    let replies = join_all((0..3).map(|_| ask_break_glass(&agent, &[]))).await;
    let granted: Vec<_> = replies.iter().filter(|reply| reply.status == 200).collect();
    assert_eq!(granted.len(), 1);
    let id = granted[0].id();

    security.get("/queue").await.has("/sso/again?next=%2Fqueue");
    approve_break_glass(&security, &id, &[]).await.is(403);
    provider.again(&app, &security, second).await.is(303);
    assert_eq!(
        approve_break_glass(&security, &id, &[]).await.ok()["status"],
        "approved"
    );
}

#[tokio::test]
async fn it_lapses_in_five_minutes_and_counts_only_for_its_own_login() {
    let (provider, app) = Provider::with_app("").await;
    let here = provider.signed_in(&app, json!({})).await;
    let elsewhere = provider.signed_in(&app, json!({})).await;
    app.pass_minutes(1);
    provider.again(&app, &here, json!({})).await.is(303);
    ask_break_glass(&elsewhere, &[]).await.is(403);
    app.pass_minutes(5);
    ask_break_glass(&here, &[]).await.is(403);
}

#[tokio::test]
async fn only_a_new_auth_time_for_the_same_person_proves_it() {
    let (provider, app) = Provider::with_app("").await;
    let agent = provider.signed_in(&app, json!({})).await;
    provider.signed_in(&app, json!({ "sub": "two" })).await;
    let first = app.u.now().0 / 1000;
    // Recent, but it is the sign-in that opened this login.
    app.pass_seconds(5);
    provider
        .again(&app, &agent, json!({ "auth_time": first }))
        .await
        .is(403);
    app.pass_minutes(5);
    for claims in [
        json!({ "auth_time": first + 60 }),
        json!({ "sub": "two" }),
        json!({ "sub": "unknown" }),
        json!({ "auth_time": null }),
        json!({ "auth_time": first + 3600 }),
    ] {
        provider.again(&app, &agent, claims).await.is(403);
        assert_eq!(
            app.last_event("staff.signed_in_again").await["outcome"],
            "refused"
        );
        ask_break_glass(&agent, &[]).await.is(403);
    }

    app.pass_minutes(1);
    provider.again(&app, &agent, json!({})).await.is(303);
    ask_break_glass(&agent, &[]).await.ok();
    provider.again(&app, &agent, json!({})).await.is(403);
}

#[tokio::test]
async fn it_reads_the_groups_too_and_is_no_way_round_a_local_password() {
    let (provider, app) = Provider::with_app("").await;
    let agent = provider.signed_in(&app, json!({})).await;
    app.pass_minutes(1);
    provider
        .again(&app, &agent, json!({ "groups": ["leads"] }))
        .await
        .is(303);
    ask_break_glass(&agent, &[])
        .await
        .is(403)
        .has("needs the agent role");
    app.agent().await.get("/sso/again").await.is(409);
}
