//! Mail, webhooks and the customer's page.

mod approvers;
mod customer_page;
mod delivery;
mod holds;
pub mod peers;
mod policy;
mod stream;

use peers::{Mail, Smtp};
use understudy::{
    Understudy,
    people::{Customer, Role, customers},
    policy::Policy,
    store::sql,
};

use crate::support::{Person, Reply, Session, TestApp};

pub const ENDPOINTS: &[(&str, &[Role])] = &[
    ("customer_end_access", &[]),
    ("customer_dispute", &[]),
    ("customer_consent", &[]),
    ("extend_hold", &[Role::Security]),
    ("release_hold", &[Role::Security]),
    ("retry_notices", &[Role::Security, Role::Admin]),
];

pub const PAGES: &[(&str, &[Role])] = &[
    ("/holds", &[Role::Security]),
    ("/outbox", &[Role::Security, Role::Admin]),
];

const ALICE: &str = "alice@example.test";

const CONSENT_SCOPE: &str = r#"
[apps.shop.scopes."messages.view"]
title = "Read private messages"
area = "messages"
access = "view"
consent = true
home = "/messages/"
routes = ["GET /messages/"]
"#;

/// The shop, with a mail server and a scope that needs consent.
async fn with_mail(more: &str) -> (TestApp, Smtp) {
    let smtp = Smtp::start();
    let policy = format!("{}{more}\n{CONSENT_SCOPE}", smtp.table());
    (TestApp::shop_with(&policy).await, smtp)
}

/// Only this module's chores, so that no alert adds mail of its own.
async fn deliver(app: &TestApp) {
    understudy::notices::tick(&app.u).await.unwrap();
}

/// Alice's one new mail.
async fn delivered(app: &TestApp, smtp: &mut Smtp) -> Mail {
    deliver(app).await;
    smtp.one_to(ALICE)
}

async fn view_orders(app: &TestApp, customer: &str) -> Session {
    app.session(&app.agent().await, customer, &["orders.view"])
        .await
}

async fn silent_session(app: &TestApp, agent: &Person) -> Session {
    let silent = [
        ("ticket", "SILENT-1"),
        ("notify", "false"),
        ("silence_reason", "Suspected takeover."),
    ];
    let id = agent.ask(&silent).await.id();
    app.supervisor().await.approve(&id).await.ok();
    agent.enter(&id).await
}

/// Asks for an admin action on alice's account. One that needs no approval runs at once.
async fn act(app: &TestApp, action: &str, more: &[(&str, &str)]) -> Reply {
    let fields = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", action),
        ("ticket", "ACT-1"),
        ("reason", "An internal reason."),
    ];
    let agent = app.agent().await;
    agent
        .call("request_action", &[&fields, more].concat())
        .await
}

async fn set_alice(app: &TestApp, name: &str, email: &str) {
    let alice = Customer {
        id: "alice".into(),
        name: name.into(),
        email: email.into(),
        protected: false,
    };
    customers::import::save(&app.u, "shop", &[alice])
        .await
        .unwrap();
}

/// Every text that the outbox holds.
async fn outbox(app: &TestApp) -> Vec<String> {
    let rows: Vec<(String,)> =
        sql("SELECT recipient || ' ' || content || ' ' || COALESCE(last_error, '') FROM outbox")
            .all(app.u.db())
            .await
            .unwrap();
    rows.into_iter().map(|(row,)| row).collect()
}

/// Another instance on the same database and keys.
pub async fn second_instance(app: &TestApp) -> Understudy {
    let text = std::fs::read_to_string(app.config()).unwrap();
    let mut policy = Policy::parse(&text, &app.config(), false).unwrap();
    policy.server.database = app.database.url.clone();
    Understudy::open(policy, app.clock.clone()).await.unwrap()
}
