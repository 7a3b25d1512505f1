//! Each way in which one account might try to become two. Its holder has both admin and security.

use understudy::{
    access::revoke,
    people::{Password, Role, staff::DRILL},
    store::sql,
};

use super::{
    NEW_PASSWORD, PASSWORD, sign_in,
    staff::{INVITEE, Link, approve, change_roles, invite, manage, roles_of, team},
};
use crate::support::{Person, TestApp};

async fn both(app: &TestApp) -> Person {
    app.person("both", &[Role::Admin, Role::Security]).await
}

#[tokio::test]
async fn nobody_approves_their_own_change_of_any_kind() {
    let (app, admin, security) = team().await;
    let (both, agent, former) = (both(&app).await, app.agent().await, app.supervisor().await);
    manage(&both, "disable_staff", &former).await.ok();
    let asked = [
        invite(&both, INVITEE, "security").await,
        change_roles(&both, &agent, &["agent", "security"]).await,
        change_roles(&both, &both, &["admin", "security", "agent"]).await,
        manage(&both, "enable_staff", &former).await,
        manage(&both, "reset_staff", &security).await,
    ];
    for asked in asked {
        assert!(asked.ok()["code"].is_null());
        approve(&both, &asked.id())
            .await
            .is(403)
            .has("You asked for this");
        assert_eq!(
            app.last_event("staff.change_approved").await["outcome"],
            "refused"
        );
        approve(&admin, &asked.id()).await.is(403);
    }
    assert_eq!(roles_of(&app, &agent).await, "agent");
    assert_eq!(roles_of(&app, &both).await, "security admin");
    sign_in(&former, &former.staff.email, PASSWORD)
        .await
        .is(401);
    both.get("/staff/changes").await.lacks("value=\"approve\"");
}

#[tokio::test]
async fn nobody_approves_a_change_about_themselves() {
    let (app, admin, security) = team().await;
    for asked in [
        change_roles(&admin, &security, &["security", "admin"]).await,
        manage(&admin, "reset_staff", &security).await,
    ] {
        approve(&security, &asked.id())
            .await
            .is(403)
            .has("about you");
    }
    assert_eq!(roles_of(&app, &security).await, "security");
}

#[tokio::test]
async fn the_admin_cannot_use_the_link_even_after_an_approval() {
    let (app, _, security) = team().await;
    let (both, target) = (both(&app).await, app.supervisor().await);
    for asked in [
        invite(&both, INVITEE, "security").await,
        manage(&both, "reset_staff", &target).await,
    ] {
        let link = Link::of(&asked);
        link.accept(&both, "").await.is(409);
        let code = link.code_from(&security).await;
        for path in [
            "/staff/changes".to_owned(),
            format!("/staff/{}", target.staff.id),
            format!("/welcome?token={}", link.token),
        ] {
            both.get(&path).await.is(200).lacks(&code);
        }
        // A second approval would give out a second code.
        approve(&both, &link.id).await.is(403);
        approve(&security, &link.id).await.is(409);
        link.accept(&both, "").await.is(400);
        for _ in 0..5 {
            link.accept(&both, "aaaa-aaaa-aaaa-aaaa").await.is(403);
        }
        link.accept(&both, &code).await.is(429);
    }
    sign_in(&app.stranger(), INVITEE, NEW_PASSWORD)
        .await
        .is(401);
    sign_in(&target, &target.staff.email, PASSWORD).await.ok();
}

#[tokio::test]
async fn the_approver_never_sees_the_link_and_the_code_fits_no_other() {
    let (app, admin, security) = team().await;
    let both = both(&app).await;
    let theirs = Link::of(&invite(&admin, INVITEE, "security").await);
    let approved = approve(&both, &theirs.id).await;
    approved.lacks(&theirs.token);
    both.get("/staff/changes").await.lacks(&theirs.token);
    let code = approved.ok()["code"].as_str().unwrap().to_owned();

    let by_id = Link {
        token: theirs.id.clone(),
        id: theirs.id,
    };
    by_id.accept(&both, &code).await.is(404);
    let own = Link::of(&invite(&both, "puppet@staff.example.test", "security").await);
    own.accept(&both, &code).await.is(409);
    own.code_from(&security).await;
    own.accept(&both, &code).await.is(403);
}

#[tokio::test]
async fn another_spelling_of_ones_own_address_cannot_be_invited() {
    let (_app, admin, _) = team().await;
    invite(&admin, "Admin+second@staff.example.test", "security")
        .await
        .is(409);
}

#[tokio::test]
async fn what_an_admin_asked_for_dies_with_their_rights_and_stays_dead() {
    let (app, _, security) = team().await;
    let (agent, password) = (app.agent().await, Password::new(PASSWORD).await.unwrap());
    for way in ["disabled", "demoted", "recovered"] {
        let admin = app.person(way, &[Role::Admin]).await;
        let grant = change_roles(&admin, &agent, &["agent", "security"])
            .await
            .id();
        let link = Link::of(&invite(&admin, INVITEE, "security").await);
        let code = link.code_from(&security).await;
        let (u, email) = (&app.u, &admin.staff.email);
        match way {
            "disabled" => {
                revoke::disable(u, email).await.unwrap();
                approve(&security, &grant).await.is(409);
                revoke::enable(u, email).await.unwrap();
            }
            "demoted" => revoke::set_roles(u, email, &[Role::Auditor]).await.unwrap(),
            _ => revoke::set_password(u, email, &password).await.unwrap(),
        }
        approve(&security, &grant).await.is(409).has("withdrawn");
        link.accept(&app.stranger(), &code).await.is(404);
    }
    assert_eq!(roles_of(&app, &agent).await, "agent");
}

#[tokio::test]
async fn a_link_dies_with_its_approvers_rights() {
    let (app, admin, security) = team().await;
    let link = Link::of(&invite(&admin, INVITEE, "security").await);
    let code = link.code_from(&security).await;
    manage(&admin, "disable_staff", &security).await.ok();
    link.accept(&app.stranger(), &code).await.is(404);
}

#[tokio::test]
async fn removing_every_other_approver_does_not_waive_the_second_person() {
    let (app, _, security) = team().await;
    let both = both(&app).await;
    manage(&both, "disable_staff", &security).await.ok();
    let link = Link::of(&invite(&both, INVITEE, "security").await);
    approve(&both, &link.id).await.is(403);
    link.accept(&both, "aaaa-aaaa-aaaa-aaaa").await.is(409);
}

#[tokio::test]
async fn a_disabled_account_gains_nothing_by_a_grant_or_a_reset() {
    let (app, admin, security) = team().await;
    let agent = app.agent().await;
    let grant = change_roles(&admin, &agent, &["agent", "security"])
        .await
        .id();
    manage(&admin, "disable_staff", &agent).await.ok();
    approve(&security, &grant).await.is(409);
    change_roles(&admin, &agent, &["agent", "security"])
        .await
        .is(409);

    let link = Link::of(&manage(&admin, "reset_staff", &agent).await);
    link.accept(&agent, &link.code_from(&security).await)
        .await
        .ok();
    sign_in(&agent, &agent.staff.email, NEW_PASSWORD)
        .await
        .is(401);
}

#[tokio::test]
async fn enabling_gives_back_only_the_roles_that_the_approver_saw() {
    let (app, admin, security) = team().await;
    let agent = app.agent().await;
    manage(&admin, "disable_staff", &agent).await.ok();
    let id = manage(&admin, "enable_staff", &agent).await.id();
    revoke::set_roles(&app.u, &agent.staff.email, &[Role::Agent, Role::Security])
        .await
        .unwrap();
    approve(&security, &id)
        .await
        .is(409)
        .has("roles have changed");
    sign_in(&agent, &agent.staff.email, PASSWORD).await.is(401);
}

#[tokio::test]
async fn the_drills_agent_is_not_listed_and_cannot_be_made_into_an_account() {
    let (app, admin, _) = team().await;
    let email = "drill@understudy.invalid";
    let insert = sql(
        "INSERT INTO staff (id, email, mailbox, name, roles, created_at) \
         VALUES ($1, $2, $2, 'Understudy drill', 'agent', 0)",
    );
    insert
        .bind(DRILL)
        .bind(email)
        .run(app.u.db())
        .await
        .unwrap();
    admin.get("/staff").await.is(200).lacks("drill");
    let fields = [("id", DRILL), ("roles[0]", "security"), ("reason", "Any.")];
    for endpoint in [
        "reset_staff",
        "enable_staff",
        "change_roles",
        "disable_staff",
    ] {
        admin.call(endpoint, &fields).await.is(404);
    }
    invite(&admin, email, "agent").await.is(409);
    app.command(&["staff", "password", email], "")
        .await
        .fails_with("No staff member");
    sql("DELETE FROM staff WHERE id = $1")
        .bind(DRILL)
        .run(app.u.db())
        .await
        .unwrap();
}
