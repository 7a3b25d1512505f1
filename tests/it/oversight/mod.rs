//! Alerts, reviews and reports.

mod alerts;
mod hours;
mod month;
mod owner;
mod places;
mod reports;
mod reviews;
mod rules;
mod tail;

use serde_json::Value;
use understudy::{
    clock::Moment,
    people::Role::{self, *},
    people::{Customer, customers},
};

use crate::support::{PASSWORD, Person, SHOP, Session, TestApp, echo_app};

const OVERSEERS: &[Role] = &[Auditor, Security];

pub const ENDPOINTS: &[(&str, &[Role])] = &[
    ("close_alert", OVERSEERS),
    ("record_review", OVERSEERS),
    ("answer_session", &[Agent]),
];

pub const PAGES: &[(&str, &[Role])] = &[
    ("/alerts", OVERSEERS),
    ("/alerts/closed", OVERSEERS),
    ("/alerts/unknown", OVERSEERS),
    ("/reviews", OVERSEERS),
    ("/reviews/flagged", OVERSEERS),
    ("/reviews/fine", OVERSEERS),
    ("/reports", OVERSEERS),
    ("/reports/scopes", OVERSEERS),
];

/// Logins that outlast a jump of the clock, and a scope that can reveal.
const MORE: &str = r#"
[sign_in]
idle_minutes = 1000000
max_hours = 100000

[[apps.shop.masks]]
name = "phone"
selector = ".phone"

[apps.shop.scopes."profile.view"]
title = "See the profile"
area = "profile"
access = "view"
reveal = ["phone"]
home = "/profile/"
routes = ["GET /profile/"]
"#;

/// The shop with `tables` added, and the customers c0 to c29 besides the usual ones.
async fn shop(tables: &str) -> TestApp {
    let shop = SHOP.replace("UPSTREAM", &echo_app().await.to_string());
    let app = TestApp::with_policy(&format!("{tables}\n{shop}{MORE}")).await;
    let customer = |n| Customer {
        id: format!("c{n}"),
        name: format!("Sample customer {n}"),
        email: format!("c{n}@example.test"),
        protected: false,
    };
    let all: Vec<Customer> = (0..30).map(customer).collect();
    customers::import::save(&app.u, "shop", &all).await.unwrap();
    app
}

fn go_to(app: &TestApp, time: &str) {
    app.clock.set(Moment::parse(time).unwrap());
}

/// Every alert so far, as the log has it, once the chores have caught up.
async fn raised(app: &TestApp) -> Vec<Value> {
    app.chores().await;
    app.events("alert.raised").await
}

async fn rules(app: &TestApp) -> Vec<String> {
    let alerts = raised(app).await;
    alerts.iter().map(|alert| text(&alert["rule"])).collect()
}

/// The one alert so far, which must be of this rule.
async fn only(app: &TestApp, rule: &str) -> Value {
    assert_eq!(rules(app).await, [rule]);
    app.last_event("alert.raised").await
}

async fn quiet(app: &TestApp) {
    assert_eq!(raised(app).await, [] as [Value; 0]);
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

async fn end(agent: &Person, session: &Session) {
    agent.call("end_session", &[("id", &session.id)]).await.ok();
}

/// A whole session with one page view, which gives its id.
async fn look(app: &TestApp, agent: &Person, customer: &str) -> String {
    let session = app.session(agent, customer, &["orders.view"]).await;
    session.get("/orders/").await.is(200);
    end(agent, &session).await;
    session.id
}

async fn export(app: &TestApp, agent: &Person, customer: &str) {
    let session = app.session(agent, customer, &["orders.export"]).await;
    session.get("/orders/export").await.is(200);
    end(agent, &session).await;
}

async fn write(session: &Session) {
    session.submit("/addresses/1/", &[]).await.is(200);
}

/// A whole session with one change, which gives its id.
async fn change(app: &TestApp, agent: &Person, customer: &str) -> String {
    let session = app.session(agent, customer, &["addresses.edit"]).await;
    write(&session).await;
    end(agent, &session).await;
    session.id
}

async fn reveal(session: &Session) {
    let fields = [("mask", "phone"), ("reason", "To compare with the ticket.")];
    let reply = session.submit("/_understudy/reveal", &fields).await;
    assert!(reply.status < 400, "{reply}");
}

async fn forbidden(session: &Session, times: usize) {
    for _ in 0..times {
        session.get("/password/").await.is(403);
    }
}

/// Asks for break-glass and has it approved. It has not run yet.
async fn approved_break_glass(agent: &Person, approver: &Person) -> String {
    let fields = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", "owner.change"),
        ("inputs[email]", "new@example.test"),
        ("ticket", "900"),
        ("reason", "The owner has left."),
        ("password", PASSWORD),
    ];
    let id = agent.call("request_action", &fields).await.id();
    let decision = [
        ("id", &*id),
        ("decision", "approve"),
        ("password", PASSWORD),
    ];
    approver.call("decide_action", &decision).await.ok();
    id
}

async fn break_glass(agent: &Person, approver: &Person) -> String {
    let id = approved_break_glass(agent, approver).await;
    agent.call("run_action", &[("id", &id)]).await.ok();
    id
}

async fn close(who: &Person, alert: &Value, note: &str) -> crate::support::Reply {
    let fields = [("id", &*text(&alert["alert"])), ("note", note)];
    who.call("close_alert", &fields).await
}
