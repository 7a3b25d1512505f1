use understudy::people::Role;

use crate::support::{PASSWORD, Person, TestApp};

#[tokio::test]
async fn a_refused_form_comes_back_with_what_was_typed() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let typed = [
        ("back", "/requests/new"),
        ("minutes", "90"),
        ("scopes[0]", "addresses.edit"),
        ("customer", "bob"),
    ];
    let page = agent
        .submit("/api/request_access", &Person::request_fields(&typed))
        .await;
    page.is(400)
        .has("from 1 to 20 minutes")
        .has("value=\"90\"")
        .has("value=\"The invoice is missing.\"");
    page.has("value=\"addresses.edit\" checked")
        .has("value=\"billing\" selected")
        .has("Bob Example");
    page.lacks("value=\"orders.view\" checked");
}

#[tokio::test]
async fn a_refused_sign_in_keeps_the_email_and_not_the_password() {
    let app = TestApp::start().await;
    let typed = [
        ("back", "/sign-in"),
        ("email", "who@example.test"),
        ("password", "a wrong one"),
    ];
    app.stranger()
        .submit("/api/sign_in", &typed)
        .await
        .is(401)
        .has("who@example.test")
        .lacks("a wrong one");
}

#[tokio::test]
async fn a_ticket_link_leads_through_sign_in_to_a_low_risk_view_in_one_submit() {
    let app = TestApp::start().await;
    let email = app.agent().await.staff.email;
    let browser = app.stranger();
    let link = "/requests/new?app=shop&customer=alice&ticket=18422";
    let sign_in = browser
        .get(browser.get(link).await.is(303).header("location"))
        .await;
    sign_in.has("value=\"/requests/new?app=shop&amp;customer=alice&amp;ticket=18422\"");
    let credentials = [
        ("email", email.as_str()),
        ("password", PASSWORD),
        ("next", link),
    ];
    assert_eq!(
        browser
            .submit("/api/sign_in", &credentials)
            .await
            .header("location"),
        link
    );

    let form = browser.get(link).await;
    form.has("Alice Example")
        .has("value=\"orders.view\" checked")
        .has("No approval needed");
    let started = browser
        .submit(
            "/api/request_access",
            &Person::request_fields(&[("start", "true")]),
        )
        .await;
    assert!(
        started
            .is(303)
            .header("location")
            .contains("/_understudy/enter?token=")
    );
    let second = browser
        .submit(
            "/api/request_access",
            &Person::request_fields(&[("start", "true")]),
        )
        .await;
    second.has("already in a session").has("Ready to start");
}

#[tokio::test]
async fn no_form_redirects_to_another_origin() {
    let app = TestApp::start().await;
    let email = app.agent().await.staff.email;
    for elsewhere in [
        "//other.example.test",
        "https://other.example.test/",
        "/\\other.example.test",
        "/\t/x",
    ] {
        let fields = [
            ("email", email.as_str()),
            ("password", PASSWORD),
            ("next", elsewhere),
            ("back", elsewhere),
        ];
        assert_eq!(
            app.stranger()
                .submit("/api/sign_in", &fields)
                .await
                .header("location"),
            "/"
        );
    }
}

#[tokio::test]
async fn the_preview_says_whether_approval_is_needed() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    for (scope, notify, sentence) in [
        (
            "orders.view",
            "true",
            "No approval needed: the session starts at once. View only, for 15 minutes.",
        ),
        (
            "addresses.edit",
            "true",
            "This needs a supervisor's approval. Can make changes, for 15 minutes.",
        ),
        (
            "orders.export",
            "true",
            "This needs a supervisor's approval. Can export, for 5 minutes, the most for an export.",
        ),
        (
            "orders.view",
            "false",
            "This needs a supervisor's approval. View only, for 10 minutes, the most for not telling the customer.",
        ),
    ] {
        let fields = [("app", "shop"), ("scopes[2]", scope), ("notify", notify)];
        assert_eq!(
            agent.call("preview_request", &fields).await.ok()["sentence"],
            sentence
        );
    }
}

#[tokio::test]
async fn a_write_is_accepted_only_from_the_consoles_own_origin() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let app_origin = understudy::policy::origin(&app.u.policy.apps[0].url);
    for (header, value) in [
        ("origin", app_origin.as_str()),
        ("origin", "null"),
        ("origin", "http://localhost:1"),
        ("sec-fetch-site", "same-site"),
        ("sec-fetch-site", "cross-site"),
    ] {
        let request = agent
            .request("POST", "/api/request_access")
            .header(header, value);
        agent
            .send_form(request, &Person::request_fields(&[]))
            .await
            .is(403)
            .has("Only a page at");
    }
    assert!(app.events("request").await.is_empty());
}

#[tokio::test]
async fn pages_have_a_strict_csp_and_the_cookie_is_host_only() {
    let app = TestApp::start().await;
    let email = app.agent().await.staff.email;
    let browser = app.stranger();
    let signed_in = browser
        .call("sign_in", &[("email", &email), ("password", PASSWORD)])
        .await;
    let cookie = signed_in.header("set-cookie");
    assert!(
        cookie.contains("HttpOnly")
            && cookie.contains("SameSite=Lax")
            && !cookie.contains("Domain")
    );
    for path in ["/sign-in", "/requests/new", "/queue", "/missing"] {
        let page = browser.get(path).await;
        let csp = page.header("content-security-policy");
        assert!(
            csp.starts_with("default-src 'none'") && csp.contains("frame-ancestors 'none'"),
            "{csp}"
        );
        assert!(
            !csp.contains("unsafe-inline") && !csp.contains("'unsafe-eval'"),
            "{csp}"
        );
        assert_eq!(page.header("cache-control"), "no-store");
    }
}

#[tokio::test]
async fn an_unknown_host_name_gets_only_the_health_check() {
    let app = TestApp::start().await;
    let mut browser = (*app.agent().await).clone();
    browser.host = "other.example.test".into();
    browser.get("/healthz").await.is(200);
    browser.get("/requests").await.is(421);
    browser.call("sign_out", &[]).await.is(421);
}

#[tokio::test]
async fn the_policy_page_states_the_rules_in_plain_words() {
    let app = TestApp::start().await;
    let page = app.with_role(Role::Admin).await.get("/policy").await.text;
    let in_order = [
        "You may see, without approval",
        "See orders",
        "You may see, once a supervisor approves",
        "See the address book",
        "You may do, once a supervisor approves",
        "Correct an address",
        "No session may ever",
        "Change the password",
        "Change the owner",
        "Break-glass",
        "at most 20 minutes",
    ];
    let places: Vec<usize> = in_order
        .iter()
        .map(|words| page.find(words).expect(words))
        .collect();
    assert!(places.is_sorted(), "{places:?}");
}

#[tokio::test]
async fn serve_shows_nothing_of_the_demo() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    app.stranger()
        .get("/sign-in")
        .await
        .lacks("Sample agent")
        .lacks("understudy-demo");
    let sample = leptos::server_fn::axum::server_fn_paths()
        .filter_map(|(path, _)| path.strip_prefix("/api/sample/"));
    for name in sample {
        agent.call(&format!("sample/{name}"), &[]).await.is(404);
    }
    let as_demo = understudy::store::Store::open(&app.database.url, true).await;
    assert!(as_demo.unwrap_err().message.contains("real installation"));
    let demo = TestApp::empty("", true).await;
    demo.command(&["serve"], "")
        .await
        .fails_with("belongs to the demo");
}

#[tokio::test]
async fn without_mail_no_screen_claims_that_the_customer_is_told() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let request = format!("/requests/{}", agent.ask(&[]).await.id());
    for path in ["/policy", "/requests/new", &request] {
        agent.get(path).await.has("customers are not told");
    }
}
