use futures::future::join_all;
use serde_json::json;
use understudy::people::{Customer, Role, customers};

use crate::support::TestApp;

const SENSITIVE: &[(&str, &str)] = &[("scopes[0]", "addresses.view")];

#[tokio::test]
async fn a_low_risk_request_is_granted_at_once_and_a_sensitive_one_waits() {
    let app = TestApp::start().await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    assert_eq!(agent.ask(&[]).await.ok()["status"], "approved");

    let asked = agent.ask(SENSITIVE).await;
    assert_eq!(asked.ok()["status"], "pending");
    agent
        .start(&asked.id())
        .await
        .is(409)
        .has("waiting for approval");
    supervisor
        .get("/queue")
        .await
        .is(200)
        .has("See the address book")
        .has("The invoice is missing.");
    assert_eq!(
        supervisor.approve(&asked.id()).await.ok()["status"],
        "approved"
    );
    agent
        .get(&format!("/requests/{}", asked.id()))
        .await
        .has("Approved by Sample supervisor");
    agent.start(&asked.id()).await.is(200).has("shop.localhost");
    agent
        .get("/requests/new?customer=ali")
        .await
        .is(200)
        .has("Alice Example");
}

#[tokio::test]
async fn acting_exporting_and_silence_always_need_approval() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let silent = [
        ("notify", "false"),
        ("silence_reason", "Suspected takeover."),
    ];
    for (changes, minutes) in [
        (&[("scopes[0]", "addresses.edit")][..], 15),
        (&[("scopes[0]", "orders.export")], 5),
        (&silent, 10),
    ] {
        assert_eq!(agent.ask(changes).await.ok()["status"], "pending");
        assert_eq!(app.last_event("request.created").await["minutes"], minutes);
    }
    assert_eq!(
        app.last_event("request.created").await["silence_reason"],
        "Suspected takeover."
    );
    agent
        .ask(&[("notify", "false")])
        .await
        .is(400)
        .has("reason for not telling the customer");
}

#[tokio::test]
async fn unknown_protected_and_staff_accounts_cannot_be_asked_for() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let colleague = Customer {
        id: "colleague".into(),
        name: "Colleague".into(),
        email: "Agent+shopping@STAFF.example.test".into(),
        protected: false,
    };
    customers::import::save(&app.u, "shop", &[colleague])
        .await
        .unwrap();
    for (customer, status, why, logged) in [
        ("nobody@example.test", 404, "no customer", json!(null)),
        ("carol", 403, "protected", json!("carol")),
        ("colleague", 403, "staff member", json!("colleague")),
    ] {
        agent
            .ask(&[("customer", customer)])
            .await
            .is(status)
            .has(why);
        let event = app.last_event("request.created").await;
        assert_eq!(
            (&event["outcome"], &event["customer"]),
            (&json!("refused"), &logged)
        );
    }
    agent.get("/requests").await.has("No requests yet");
}

#[tokio::test]
async fn nobody_decides_their_own_request() {
    let app = TestApp::start().await;
    let both = app.person("both", &[Role::Agent, Role::Security]).await;
    let id = both.ask(SENSITIVE).await.id();
    both.approve(&id).await.is(403).has("own request");
    both.deny(&id).await.is(403);
    assert_eq!(
        app.last_event("request.approved").await["outcome"],
        "refused"
    );
    both.start(&id).await.is(409);
    both.get("/queue")
        .await
        .has("someone else has to decide")
        .lacks("/api/decide_request");
}

#[tokio::test]
async fn an_approval_can_shorten_but_not_lengthen() {
    let app = TestApp::start().await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let id = agent.ask(SENSITIVE).await.id();
    let approve = |minutes| {
        [
            ("id", id.as_str()),
            ("decision", "approve"),
            ("minutes", minutes),
        ]
    };
    supervisor
        .call("decide_request", &approve("16"))
        .await
        .is(400)
        .has("not lengthen");
    supervisor
        .call("decide_request", &approve("0"))
        .await
        .is(400);
    supervisor.call("decide_request", &approve("5")).await.ok();
    agent.start(&id).await.ok();
    assert_eq!(
        app.last_event("session.started").await["deadline"],
        "2030-01-15T10:05:00.000Z"
    );
}

#[tokio::test]
async fn a_denial_needs_a_note_which_the_agent_sees() {
    let app = TestApp::start().await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let id = agent.ask(SENSITIVE).await.id();
    supervisor
        .call("decide_request", &[("id", &id), ("decision", "deny")])
        .await
        .is(400)
        .has("note");
    assert_eq!(supervisor.deny(&id).await.ok()["status"], "denied");
    agent
        .call("watch_request", &[("id", &id)])
        .await
        .has("Not needed for this ticket.");
    supervisor.approve(&id).await.is(409).has("denied");
    agent.start(&id).await.is(409).has("denied");
}

#[tokio::test]
async fn pending_requests_and_unused_approvals_lapse() {
    let app = TestApp::shop_with("[sign_in]\nidle_minutes = 120").await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let (pending, granted) = (agent.ask(SENSITIVE).await.id(), agent.ask(&[]).await.id());
    app.pass_minutes(15);
    agent.start(&granted).await.is(409).has("lapsed");
    supervisor.get("/queue").await.has(&pending);
    app.pass_minutes(15);
    supervisor.approve(&pending).await.is(409).has("lapsed");
    supervisor.get("/queue").await.has("Nothing is waiting");
    app.chores().await;
    app.chores().await;
    assert_eq!(app.events("request.lapsed").await.len(), 2);
}

#[tokio::test]
async fn only_its_agent_can_see_withdraw_or_start_a_request() {
    let app = TestApp::start().await;
    let (agent, other) = (app.agent().await, app.person("other", &[Role::Agent]).await);
    let id = agent.ask(&[]).await.id();
    other
        .get(&format!("/requests/{id}"))
        .await
        .is(403)
        .lacks("invoice");
    other
        .get(&format!("/requests/new?again={id}"))
        .await
        .lacks("invoice");
    other.call("withdraw_request", &[("id", &id)]).await.is(403);
    other.start(&id).await.is(403);
    assert_eq!(
        agent.call("withdraw_request", &[("id", &id)]).await.ok()["status"],
        "withdrawn"
    );
    agent.start(&id).await.is(409).has("withdrawn");
}

#[tokio::test(flavor = "multi_thread")]
async fn racing_decisions_and_starts_have_one_winner() {
    let app = TestApp::start().await;
    let (agent, supervisor, security) = (
        app.agent().await,
        app.supervisor().await,
        app.security().await,
    );
    let id = agent.ask(SENSITIVE).await.id();
    let decisions = join_all(
        [&supervisor, &security]
            .repeat(4)
            .into_iter()
            .map(|who| who.approve(&id)),
    )
    .await;
    let starts = join_all((0..8).map(|_| agent.start(&id))).await;
    for replies in [decisions, starts] {
        let mut statuses: Vec<u16> = replies.iter().map(|reply| reply.status).collect();
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 409, 409, 409, 409, 409, 409, 409]);
    }
}

#[tokio::test]
async fn an_approval_is_void_once_its_approver_is_disabled() {
    let app = TestApp::start().await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let id = agent.ask(SENSITIVE).await.id();
    supervisor.approve(&id).await.ok();
    understudy::access::revoke::disable(&app.u, &supervisor.staff.email)
        .await
        .unwrap();
    agent.start(&id).await.is(409).has("may no longer approve");
}

#[tokio::test]
async fn a_grant_does_not_outlive_a_stricter_policy() {
    let mut app = TestApp::start().await;
    let agent = app.agent().await;
    let id = agent.ask(&[]).await.id();
    app.restart(|text| {
        text.replace(
            "title = \"See orders\"",
            "title = \"See orders\"\napproval = true",
        )
    })
    .await;
    agent.start(&id).await.is(409).has("policy has changed");
}

#[tokio::test]
async fn the_queue_shows_the_recent_history_of_the_agent_and_the_customer() {
    let app = TestApp::start().await;
    let (agent, other) = (app.agent().await, app.person("other", &[Role::Agent]).await);
    let supervisor = app.supervisor().await;
    for (who, customer) in [(&agent, "alice"), (&agent, "bob"), (&other, "alice")] {
        app.session(who, customer, &["orders.view"])
            .await
            .exit()
            .await;
    }
    supervisor.deny(&agent.ask(SENSITIVE).await.id()).await.ok();
    agent.ask(SENSITIVE).await.ok();
    let queue = supervisor.get("/queue").await;
    queue
        .has("2 sessions and 1 denied request in 30 days")
        .has("2 sessions in 30 days, 1 by this agent");
}

#[tokio::test]
async fn an_agents_history_pages_without_gaps() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    for ticket in 0..30 {
        agent.ask(&[("ticket", &format!("T-{ticket}-"))]).await.ok();
    }
    let first = agent.get("/requests").await.text;
    let older = first
        .split('"')
        .find(|part| part.starts_with("/requests?after="))
        .unwrap();
    let second = agent.get(older).await;
    second.lacks("Older requests");
    let both = first.clone() + &second.text;
    assert!((0..30).all(|ticket| both.matches(&format!("T-{ticket}-")).count() == 1));
}
