//! Managing staff in the console, when everyone does their part.

use futures::future::join_all;
use serde_json::json;
use understudy::people::{Role, staff};

use super::{AGENT, NEW_PASSWORD, PASSWORD, is_signed_in, sign_in, totp::Phone, whole_log};
use crate::support::{Browser, Person, Reply, TestApp};

pub const INVITEE: &str = "invitee@staff.example.test";

/// An invitation or a reset, as its admin holds it.
pub struct Link {
    pub id: String,
    pub token: String,
}

impl Link {
    pub fn of(asked: &Reply) -> Self {
        let link = asked.ok()["link"].take();
        let (_, token) = link
            .as_str()
            .unwrap()
            .split_once("/welcome?token=")
            .unwrap();
        Self {
            id: asked.id(),
            token: token.to_owned(),
        }
    }

    pub async fn code_from(&self, security: &Person) -> String {
        approve(security, &self.id).await.ok()["code"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    pub async fn accept(&self, browser: &Browser, code: &str) -> Reply {
        let fields = [
            ("token", self.token.as_str()),
            ("code", code),
            ("new_password", NEW_PASSWORD),
        ];
        browser.call("accept_link", &fields).await
    }
}

pub async fn invite(admin: &Person, email: &str, role: &str) -> Reply {
    let fields = [
        ("email", email),
        ("name", "Sample <b>見本</b>"),
        ("roles[2]", role),
        ("reason", "Joins the team."),
    ];
    admin.call("invite_staff", &fields).await
}

/// Calls an endpoint that is about one staff member.
pub async fn manage(admin: &Person, endpoint: &str, about: &Person) -> Reply {
    admin
        .call(
            endpoint,
            &[("id", &about.staff.id), ("reason", "Asked for by phone.")],
        )
        .await
}

pub async fn change_roles(admin: &Person, about: &Person, roles: &[&str]) -> Reply {
    let mut fields = vec![
        ("id", about.staff.id.as_str()),
        ("reason", "Has a new job."),
    ];
    fields.extend(
        ["roles[0]", "roles[1]", "roles[2]"]
            .into_iter()
            .zip(roles.iter().copied()),
    );
    admin.call("change_roles", &fields).await
}

pub async fn approve(by: &Person, id: &str) -> Reply {
    by.call(
        "decide_staff_change",
        &[("id", id), ("decision", "approve")],
    )
    .await
}

pub async fn roles_of(app: &TestApp, person: &Person) -> String {
    staff::by_id(app.u.db(), &person.staff.id)
        .await
        .unwrap()
        .roles
        .join(" ")
}

pub async fn team() -> (TestApp, Person, Person) {
    let app = TestApp::start().await;
    let (admin, security) = (app.with_role(Role::Admin).await, app.security().await);
    (app, admin, security)
}

#[tokio::test]
async fn an_invitation_makes_one_account_once_it_is_approved() {
    let (app, admin, security) = team().await;
    let (link, invitee) = (
        Link::of(&invite(&admin, INVITEE, "supervisor").await),
        app.stranger(),
    );
    let path = format!("/welcome?token={}", link.token);
    invitee.get(&path).await.is(200).has("yet to approve");
    security
        .get("/staff/changes")
        .await
        .has("Invite Sample &lt;b&gt;見本")
        .has("Joins the team.");
    let code = link.code_from(&security).await;
    invitee.get(&path).await.is(200).has("Code from security");

    let replies = join_all((0..3).map(|_| link.accept(&invitee, &code))).await;
    assert_eq!(
        replies.iter().filter(|reply| reply.status == 200).count(),
        1
    );
    invitee.get(&path).await.is(404);
    sign_in(&invitee, INVITEE, NEW_PASSWORD).await.ok();
    invitee.get("/queue").await.is(200);

    let added = app.last_event("staff.added").await;
    assert_eq!(
        json!([added["actor"], added["approver"]]),
        json!([admin.staff.id, security.staff.id])
    );
    let log = whole_log(&app).await;
    assert!(
        ![&link.token, &code, INVITEE]
            .iter()
            .any(|private| log.contains(private))
    );
}

#[tokio::test]
async fn a_bad_invitation_is_refused_with_its_cause() {
    let (app, admin, _) = team().await;
    invite(&admin, "no address", "agent")
        .await
        .is(400)
        .has("not an email address");
    invite(&admin, INVITEE, "boss")
        .await
        .is(400)
        .has("is not a role");
    invite(&admin, "Security@staff.example.test", "agent")
        .await
        .is(409);
    let fields = [
        ("back", "/staff/invite"),
        ("email", INVITEE),
        ("name", "Typed"),
        ("roles[3]", "auditor"),
    ];
    admin
        .call("invite_staff", &fields[..3])
        .await
        .is(400)
        .has("at least one role");
    let page = admin.submit("/api/invite_staff", &fields).await;
    page.is(400)
        .has("The reason is required")
        .has("value=\"Typed\"")
        .has("value=\"auditor\" checked");
    assert!(app.events("staff.change").await.is_empty());

    invite(&admin, INVITEE, "agent").await.ok();
    invite(&admin, INVITEE, "security")
        .await
        .is(409)
        .has("already open");
}

#[tokio::test]
async fn a_link_dies_when_it_is_denied_or_withdrawn_or_has_lapsed() {
    let (app, admin, security) = team().await;
    let denied = Link::of(&invite(&admin, INVITEE, "agent").await);
    let deny = [
        ("id", denied.id.as_str()),
        ("decision", "deny"),
        ("note", "Unknown to us."),
    ];
    security
        .call("decide_staff_change", &deny[..2])
        .await
        .is(400);
    security.call("decide_staff_change", &deny).await.ok();
    approve(&security, &denied.id).await.is(409);
    denied.accept(&admin, "any").await.is(404);

    let withdrawn = Link::of(&invite(&admin, INVITEE, "agent").await);
    let code = withdrawn.code_from(&security).await;
    security
        .call("withdraw_staff_change", &[("id", &withdrawn.id)])
        .await
        .ok();
    withdrawn.accept(&admin, &code).await.is(404);

    let lapsed = Link::of(&invite(&admin, INVITEE, "agent").await);
    let code = lapsed.code_from(&security).await;
    let undecided = invite(&admin, "other@staff.example.test", "agent")
        .await
        .id();
    app.pass_minutes(3 * 24 * 60);
    lapsed.accept(&admin, &code).await.is(404);
    let security = app.security().await;
    approve(&security, &undecided).await.is(409).has("lapsed");
    security
        .get("/staff/changes")
        .await
        .has("Nothing is waiting")
        .has("Unknown to us.")
        .has("Lapsed");
}

#[tokio::test]
async fn a_role_goes_at_once_and_a_new_one_waits_for_security() {
    let (app, admin, security) = team().await;
    let agent = app.person("agent", &[Role::Agent, Role::Auditor]).await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    change_roles(&admin, &agent, &[]).await.is(400);

    let asked = change_roles(&admin, &agent, &["auditor", "supervisor"]).await;
    assert_eq!(asked.ok()["status"], "pending");
    assert_eq!(roles_of(&app, &agent).await, "auditor");
    assert_eq!(app.last_event("session.ended").await["cause"], "role_lost");
    session.get("/orders/").await.is(403);
    agent.get("/queue").await.is(403);

    approve(&security, &asked.id()).await.ok();
    agent.get("/queue").await.is(200);
    assert_eq!(
        app.last_event("staff.roles_changed").await["approver"],
        security.staff.id
    );
    assert_eq!(
        change_roles(&admin, &agent, &["auditor"]).await.ok()["status"],
        "done"
    );
    approve(&security, &asked.id()).await.is(409);
    assert_eq!(roles_of(&app, &agent).await, "auditor");
}

#[tokio::test]
async fn disabling_and_signing_out_are_immediate_and_enabling_waits() {
    let (app, admin, security) = team().await;
    let agent = app.agent().await;
    manage(&admin, "sign_out_staff", &agent).await.ok();
    assert!(!is_signed_in(&agent).await);

    let agent = app.agent().await;
    app.session(&agent, "alice", &["orders.view"]).await;
    manage(&admin, "disable_staff", &admin).await.is(409);
    manage(&admin, "disable_staff", &agent).await.ok();
    assert_eq!(app.last_event("session.ended").await["cause"], "disabled");
    assert_eq!(
        app.last_event("staff.disabled").await["actor"],
        admin.staff.id
    );

    let id = manage(&admin, "enable_staff", &agent).await.id();
    sign_in(&app.stranger(), AGENT, PASSWORD).await.is(401);
    approve(&security, &id).await.ok();
    assert!(!is_signed_in(&agent).await);
    sign_in(&agent, AGENT, PASSWORD).await.ok();
}

#[tokio::test]
async fn a_reset_replaces_password_and_authenticator_only_when_its_link_is_used() {
    let (app, admin, security) = team().await;
    let (agent, browser) = (app.agent().await, app.stranger());
    Phone::enrol(&app, &agent).await;
    let link = Link::of(&manage(&admin, "reset_staff", &agent).await);
    let code = link.code_from(&security).await;
    sign_in(&browser, AGENT, PASSWORD)
        .await
        .is(400)
        .has("Enter the code");

    link.accept(&browser, &code).await.ok();
    assert!(!is_signed_in(&agent).await && !is_signed_in(&browser).await);
    sign_in(&browser, AGENT, PASSWORD).await.is(401);
    sign_in(&browser, AGENT, NEW_PASSWORD).await.ok();
    link.accept(&browser, &code).await.is(404);
}
