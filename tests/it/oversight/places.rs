//! New networks and devices, and whose word counts for the address.

use super::*;

const FIREFOX: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";

async fn behind(proxies: &str) -> TestApp {
    let server = "[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"";
    shop(&format!("{server}\ntrusted_proxies = [{proxies}]")).await
}

/// A browser, and what the proxy in front of it says of its address.
struct Desk<'a>(&'a str, &'a str);

impl Desk<'_> {
    async fn post(&self, app: &TestApp, agent: Option<&Person>, path: &str, form: &[(&str, &str)]) {
        let browser = agent.map_or(app.stranger(), |agent| (**agent).clone());
        let mut request = browser
            .request("POST", path)
            .header("x-forwarded-for", self.0);
        let headers = request.headers_mut().unwrap();
        headers.insert("user-agent", self.1.parse().unwrap());
        browser.send_form(request, form).await.ok();
    }

    async fn sign_in(&self, app: &TestApp) {
        let form = [
            ("email", "agent@staff.example.test"),
            ("password", PASSWORD),
        ];
        self.post(app, None, "/api/sign_in", &form).await;
    }

    async fn act(&self, app: &TestApp, agent: &Person) {
        let form = [
            ("app", "shop"),
            ("customer", "alice"),
            ("action", "receipts.enable"),
            ("ticket", "1"),
            ("reason", "Asked for."),
        ];
        self.post(app, Some(agent), "/api/request_action", &form)
            .await;
    }
}

/// An agent who has signed in from `desk` since yesterday.
async fn settled(app: &TestApp, desk: &Desk<'_>) -> Person {
    let agent = app.agent().await;
    desk.sign_in(app).await;
    app.pass_minutes(24 * 60);
    agent
}

#[tokio::test]
async fn the_next_network_is_new_and_the_next_address_is_not() {
    for (known, near, far, named) in [
        ("192.0.2.1", "192.0.2.255", "192.0.3.0", "192.0.3.0/24"),
        (
            "2001:db8:1::1",
            "2001:db8:1:ffff::",
            "2001:db8:2::",
            "2001:db8:2::/48",
        ),
    ] {
        let app = behind("\"127.0.0.1\"").await;
        let agent = settled(&app, &Desk(known, FIREFOX)).await;
        Desk(near, FIREFOX).act(&app, &agent).await;
        Desk(far, FIREFOX).sign_in(&app).await;
        quiet(&app).await;
        Desk(far, FIREFOX).act(&app, &agent).await;
        Desk(far, FIREFOX).act(&app, &agent).await;
        let alert = only(&app, "new_network").await;
        assert!(text(&alert["because"]).contains(&format!("a new network ({named}).")));

        close(&app.auditor().await, &alert, "A hotel.").await.ok();
        Desk(far, FIREFOX).act(&app, &agent).await;
        only(&app, "new_network").await;
    }
}

#[tokio::test]
async fn another_browser_is_a_new_device_and_an_update_is_not() {
    let app = behind("\"127.0.0.1\"").await;
    let agent = settled(&app, &Desk("192.0.2.1", FIREFOX)).await;
    Desk("192.0.2.1", &FIREFOX.replace("140.0", "141.0.2"))
        .act(&app, &agent)
        .await;
    quiet(&app).await;
    Desk("192.0.2.1", "curl/8.5").act(&app, &agent).await;
    let alert = only(&app, "new_network").await;
    assert!(text(&alert["because"]).contains("from a new device."));
}

#[tokio::test]
async fn a_network_is_known_after_a_day_and_forgotten_after_ninety() {
    const DAY: i64 = 86_400;
    for (wait, alerts) in [(DAY - 1, 1), (DAY, 0), (90 * DAY - 1, 0), (90 * DAY, 1)] {
        let app = behind("\"127.0.0.1\"").await;
        let (agent, home) = (app.agent().await, Desk("198.51.100.7", "test browser"));
        home.sign_in(&app).await;
        app.pass_seconds(wait);
        home.act(&app, &agent).await;
        assert_eq!(raised(&app).await.len(), alerts, "after {wait} s");
    }
}

#[tokio::test]
async fn only_a_trusted_proxy_says_where_a_client_is() {
    let app = behind("\"10.0.0.0/8\"").await;
    let agent = app.agent().await;
    Desk("203.0.113.9", "test browser").act(&app, &agent).await;
    assert_eq!(app.last_event("action.started").await["ip"], "127.0.0.1");
    quiet(&app).await;

    // A client that claims the office's address is still seen where the proxy saw it.
    let app = behind("\"127.0.0.1\", \"10.0.0.0/8\"").await;
    let agent = settled(&app, &Desk("192.0.2.1", FIREFOX)).await;
    Desk("192.0.2.1, 203.0.113.9, 10.1.1.1", FIREFOX)
        .act(&app, &agent)
        .await;
    let alert = only(&app, "new_network").await;
    assert!(text(&alert["because"]).contains("203.0.113.0/24"));
}
