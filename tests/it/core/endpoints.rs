//! Every server function and page, tried by nobody and by each role.

use leptos::server_fn::axum::server_fn_paths;
use understudy::{
    people::Role::{self, *},
    web::functions::SAMPLE_PREFIX,
};

use crate::support::TestApp;

/// A name, and the roles that may use it. No roles means that it needs no login.
type Table = &'static [(&'static str, &'static [Role])];

const DECIDERS: &[Role] = &[Supervisor, Security];
const OWNER_OR_DECIDERS: &[Role] = &[Agent, Supervisor, Security];

const ENDPOINTS: Table = &[
    ("sign_in", &[]),
    ("sign_out", Role::ALL),
    ("request_access", &[Agent]),
    ("preview_request", &[Agent]),
    ("search_customers", &[Agent]),
    ("withdraw_request", &[Agent]),
    ("start_session", &[Agent]),
    ("open_session", &[Agent]),
    ("end_session", OWNER_OR_DECIDERS),
    ("decide_request", DECIDERS),
    ("watch_queue", DECIDERS),
    ("watch_sessions", DECIDERS),
    // An agent may watch only their own, and this test names none.
    ("watch_request", DECIDERS),
    ("watch_action", DECIDERS),
    ("request_action", &[Agent]),
    ("run_action", &[Agent]),
    ("withdraw_action", &[Agent]),
    ("decide_action", DECIDERS),
    ("settle_action", OWNER_OR_DECIDERS),
    ("stop_access", &[Security]),
    ("lift_stop", &[Security]),
];

const PAGES: Table = &[
    ("/sign-in", &[]),
    ("/policy", Role::ALL),
    ("/requests", &[Agent]),
    ("/requests/new", &[Agent]),
    ("/requests/unknown", DECIDERS),
    ("/actions", &[Agent]),
    ("/actions/new", &[Agent]),
    ("/actions/unknown", DECIDERS),
    ("/queue", DECIDERS),
    ("/live", DECIDERS),
    ("/stop", &[Security]),
];

#[tokio::test]
async fn every_server_function_refuses_the_anonymous_and_each_wrong_role() {
    let mut listed = [
        ENDPOINTS,
        crate::adopt::ENDPOINTS,
        crate::evidence::ENDPOINTS,
        crate::identity::ENDPOINTS,
        crate::notices::ENDPOINTS,
        crate::oversight::ENDPOINTS,
    ]
    .concat();
    // Last, since it ends the login that the others need.
    listed.sort_by_key(|(name, _)| *name == "sign_out");
    for (path, _) in server_fn_paths().filter(|(path, _)| !path.starts_with(SAMPLE_PREFIX)) {
        let is_listed = listed
            .iter()
            .any(|(name, _)| path.strip_prefix("/api/") == Some(name));
        assert!(is_listed, "say which roles may call {path}");
    }
    listed.retain(|(_, roles)| !roles.is_empty());

    let app = TestApp::start().await;
    for (name, _) in &listed {
        assert_eq!(
            app.stranger().call(name, &[]).await.status,
            401,
            "{name} for the anonymous"
        );
    }
    for &role in Role::ALL {
        let person = app.with_role(role).await;
        for (name, roles) in &listed {
            let before = app.events("console.refused").await.len();
            let reply = person.call(name, &[]).await;
            let recorded = app.events("console.refused").await.len() - before;
            if roles.contains(&role) {
                assert!(
                    ![401, 403].contains(&reply.status) && reply.status < 500,
                    "{name} for {role}: {reply}"
                );
            } else {
                assert_eq!(
                    (reply.status, recorded),
                    (403, 1),
                    "{name} for {role}: {reply}"
                );
            }
        }
    }
}

#[tokio::test]
async fn every_page_refuses_the_anonymous_and_each_wrong_role() {
    let mut pages = [
        PAGES,
        crate::adopt::PAGES,
        crate::evidence::PAGES,
        crate::identity::PAGES,
        crate::notices::PAGES,
        crate::oversight::PAGES,
    ]
    .concat();
    pages.retain(|(_, roles)| !roles.is_empty());
    let app = TestApp::start().await;
    for (path, _) in &pages {
        let reply = app.stranger().get(path).await;
        assert!(
            reply.header("location").starts_with("/sign-in"),
            "{path} for the anonymous: {reply}"
        );
    }
    for &role in Role::ALL {
        let person = app.with_role(role).await;
        for (path, roles) in &pages {
            let reply = person.get(path).await;
            assert!(reply.status < 500, "{path} for {role}: {reply}");
            assert_eq!(
                reply.status == 403,
                !roles.contains(&role),
                "{path} for {role}: {reply}"
            );
        }
        person
            .get(person.get("/").await.header("location"))
            .await
            .is(200);
    }
}
