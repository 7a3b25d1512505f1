//! `understudy learn`, as a process of its own.

use std::{fs::File, net::SocketAddr, process::Command, time::Duration};

use axum::{
    extract::Request,
    response::{Html, IntoResponse},
};
use understudy::people::Role;
use url::{Position, Url};

use super::routes::assert_decides;
use crate::{
    operations::process::{Installation, Process, eventually},
    support::{Browser, Reply, serve_app},
};

const TOKEN: &str = "private0private0private";
const CARD: &str = "4242 4242 4242 4242";

struct Learning {
    process: Process,
    browser: Browser,
    link: String,
}

async fn installation() -> Installation {
    let installation = Installation::new("").await;
    installation
        .edit_policy(|text| text.replace("assets =", "test_customers = [\"alice\"]\nassets ="));
    installation
}

impl Learning {
    async fn start(installation: &Installation) -> Self {
        let out = installation.path("learn.out");
        let mut command = Command::new(env!("CARGO_BIN_EXE_understudy"));
        command
            .args(["learn", "--customer", "alice"])
            .current_dir(installation.folder.path());
        command
            .env("DATABASE_URL", &installation.database)
            .stdout(File::create(&out).unwrap());
        let process = Process(command.spawn().unwrap());
        let url: Url = eventually("it prints the link", async || {
            let printed = std::fs::read_to_string(&out).unwrap();
            printed
                .split_whitespace()
                .find(|it| it.starts_with("http"))?
                .parse()
                .ok()
        })
        .await;
        let browser = Browser::new(
            SocketAddr::from(([127, 0, 0, 1], url.port().unwrap())),
            &url,
        );
        let link = url[Position::BeforePath..].to_owned();
        browser.get(&link).await.is(303);
        Self {
            process,
            browser,
            link,
        }
    }

    async fn post(&self, page: &str, to: &str, fields: &[(&str, &str)]) -> Reply {
        let request = self.browser.request("POST", to);
        let request = request.header("referer", format!("{}{page}", self.browser.origin));
        self.browser
            .send_form(request.header("sec-fetch-dest", "document"), fields)
            .await
    }

    async fn control(&self, page: &str, fields: &[(&str, &str)]) -> Reply {
        self.post(page, "/_understudy/learn", fields).await
    }

    async fn succeeds(&mut self) {
        let status = eventually("it exits", async || self.process.0.try_wait().unwrap());
        assert!(status.await.success());
    }
}

#[tokio::test]
async fn browsing_from_the_policy_of_init_gives_a_draft_that_passes_check() {
    let answer = async |request: Request| {
        let echo = [("served-customer", request.headers()["remote-user"].clone())];
        match request.uri().path() {
            "/js/app.js" => ([("content-type", "text/javascript")], "start()").into_response(),
            "/api/session" => {
                (echo, axum::Json(serde_json::json!({"accessToken": TOKEN}))).into_response()
            }
            "/invoices/all" => (echo, [("content-type", "text/csv")], "a,b").into_response(),
            _ => {
                let page = format!(
                    "<script src=/js/app.js></script><p>{CARD}<p class=code>Tango Delta</p><table class=facts><tr><th>Plan</th><td>Gold</td></tr>\
                     <tr><th>Born in</th><td>Sampletown</td></tr></table>"
                );
                (echo, [("set-cookie", "_xsrf=private")], Html(page)).into_response()
            }
        }
    };
    let upstream = serve_app(axum::Router::new().fallback(answer)).await;
    let installation = Installation::new("").await;
    std::fs::remove_file(installation.path("understudy.toml")).unwrap();
    installation.command(&["init"]).await.ok();
    installation.edit_policy(|text| {
        let text = text
            .replace("myapp", "shop")
            .replace("127.0.0.1:8000", &upstream.to_string());
        text.replace(
            "# test_customers = [\"1042\"]",
            "test_customers = [\"alice\"]",
        )
    });

    let mut learning = Learning::start(&installation).await;
    let browser = &learning.browser;
    browser
        .get("/")
        .await
        .is(200)
        .has("Learning")
        .has("Name a task")
        .lacks(CARD);
    learning
        .control("/", &[("do", "task"), ("title", "See <b> invoices")])
        .await
        .is(303);
    for address in [
        "/",
        "/js/app.js",
        "/invoices/17/?q=private",
        "/invoices/all",
    ] {
        browser.get(address).await.is(200);
    }
    learning
        .post("/invoices/17/", "/invoices/17/seen", &[("a", "private")])
        .await
        .is(200);
    let mask = |value| [("do", "mask"), ("name", "code word"), ("value", value)];
    learning
        .control("/", &mask("Nowhere"))
        .await
        .has("No mask was found");
    learning.control("/", &mask("Tango Delta")).await.is(303);
    learning.control("/", &mask("Sampletown")).await.is(303);
    browser
        .get("/")
        .await
        .has("See &lt;b&gt; invoices")
        .has("Gold")
        .lacks("Sampletown")
        .lacks("Tango");

    learning
        .control("/", &[("do", "task"), ("title", "Correct the address")])
        .await
        .is(303);
    for address in ["/", "/address", "/security", "/mistake"] {
        browser.get(address).await.is(200);
    }
    learning
        .post("/address", "/address", &[("street", "private")])
        .await
        .is(200);
    let message = browser.request("POST", "/_understudy/status");
    browser
        .send(message, r#"431[{"phone":"private"}]"#)
        .await
        .is(204);
    // From its second answer on, the page gets a stand-in for the token.
    let fetch = || {
        browser
            .request("GET", "/api/session")
            .header("sec-fetch-dest", "empty")
    };
    browser.send(fetch(), "").await.has(TOKEN);
    browser.send(fetch(), "").await.is(200).lacks(TOKEN);
    let prefetch = browser
        .request("GET", "/guessed")
        .header("next-router-prefetch", "1");
    browser.send(prefetch, "").await;
    let poll = browser.request("GET", "/_understudy/status?since=9999999999999");
    let view = format!("{}/address/history", browser.origin);
    browser.send(poll.header("referer", view), "").await.is(200);
    for page in ["/security", "/mistake"] {
        learning.control(page, &[("do", "forbid")]).await.is(303);
        browser.get(page).await.is(403);
    }
    learning
        .control("/mistake", &[("do", "undo")])
        .await
        .is(303);
    browser.submit("/_understudy/exit", &[]).await.is(303);
    browser
        .get("/_understudy/ended")
        .await
        .has("shop.draft.toml");
    learning.succeeds().await;

    let read = |name| std::fs::read_to_string(installation.path(name)).unwrap();
    let (draft, recording) = (read("shop.draft.toml"), read("shop.har"));
    assert_decides(
        &draft,
        &[
            ("GET /invoices/18/?q=x", "b-invoices.view b-invoices.export"),
            ("GET /invoices/all", "b-invoices.export"),
            ("POST /invoices/18/seen", "refused"),
            ("POST /address", "address.edit"),
            ("GET /guessed", "refused"),
            ("GET /address/history", "address.edit"),
            ("GET /mistake", "address.edit"),
            ("POST /security", "forbidden"),
            ("GET /js/other.js", ""),
            ("GET /orders/", "refused"),
        ],
    );
    for words in [
        "selector = \"p.code\"",
        "json = \"$..phone\"",
        "json = \"$.accessToken\"",
        "browser_cookies = [\"_xsrf\"]",
        "\necho_header = \"served-customer\"",
    ] {
        assert!(draft.contains(words), "wanted {words} in {draft}");
    }
    for value in ["private", "Tango", "4242 ", "understudy_pass"] {
        assert!(
            !draft.contains(value) && !recording.contains(value),
            "{value}"
        );
    }
    let check = "--config shop.draft.toml check --customer alice --replay shop.har --other-customer bob --canary Tango";
    installation
        .command(&check.split(' ').collect::<Vec<_>>())
        .await
        .ok();
}

#[tokio::test]
async fn it_opens_only_a_test_customer_on_loopback_within_the_limit() {
    let installation = installation().await;
    for (arguments, words) in [
        ("--customer bob", "test_customers = [\"bob\"]"),
        ("--customer alice --listen 0.0.0.0:0", "loopback"),
        ("--customer alice --minutes 21", "from 1 to 20"),
        ("--customer alice --start orders", "plain path"),
        (
            "--customer alice --draft understudy.toml",
            "Cannot write understudy.toml",
        ),
    ] {
        let arguments: Vec<&str> = ["learn"].into_iter().chain(arguments.split(' ')).collect();
        installation.command(&arguments).await.fails_with(words);
    }
    installation
        .command(&["customers", "protect", "alice", "--app", "shop"])
        .await
        .ok();
    installation
        .command(&["learn", "--customer", "alice"])
        .await
        .fails_with("protected");
}

#[tokio::test]
async fn beside_a_running_server_it_is_recorded_and_opens_nothing_there() {
    let installation = installation().await;
    let _server = installation.serve().await;
    let agent = installation.person(Role::Agent).await;
    let ordinary = agent.enter(&agent.ask(&[]).await.id()).await;
    let mut learning = Learning::start(&installation).await;
    let browser = &learning.browser;
    // Long enough for the server's sweep to have seen the session.
    tokio::time::sleep(Duration::from_millis(1500)).await;
    browser.get("/unnamed").await.is(200);
    browser.get("/password/").await.is(403);

    let at_server = browser.at(installation.address);
    at_server.get("/unnamed").await.is(403);
    at_server.get("/orders/").await.is(403);
    at_server
        .submit("/_understudy/learn", &[("do", "undo")])
        .await
        .is(404);
    let stranger = Browser::new(browser.address, &browser.origin.parse().unwrap());
    stranger.get(&learning.link).await.has("has been used");
    stranger
        .submit("/_understudy/learn", &[("do", "undo")])
        .await
        .is(404);
    let console = Browser::new(browser.address, &installation.console);
    console.get("/").await.is(421);
    ordinary
        .at(browser.address)
        .get("/unnamed")
        .await
        .has("no support session");
    ordinary.get("/orders/").await.is(200).lacks("Learning");
    let foreign = browser
        .request("POST", "/_understudy/learn")
        .header("sec-fetch-site", "cross-site");
    browser.send_form(foreign, &[("do", "undo")]).await.is(403);

    learning.process.signal("INT");
    learning.succeeds().await;
    assert!(installation.path("shop.draft.toml").exists());
    let mut events = installation.assert_nothing_lost().await;
    events.retain(|event| event["ticket"] == "learn");
    assert!(events.iter().all(|event| event["drill"] == true));
    assert!(
        events
            .iter()
            .any(|event| event["object"] == "GET /unnamed" && event["outcome"] == "allowed")
    );
    assert_eq!(events.last().unwrap()["kind"], "session.ended");
}

#[tokio::test]
async fn other_customers_are_refused_and_private_values_stay_out_of_the_files() {
    let answer = async |request: Request| match request.uri().path() {
        "/js/config.js" => (
            [("content-type", "application/javascript")],
            "me={phone:'5550142'}",
        ),
        "/_next/image" => ([("content-type", "image/png")], ""),
        _ => ([("content-type", "application/json")], "{}"),
    };
    let upstream = serve_app(axum::Router::new().fallback(answer)).await;
    let installation = Installation::new("").await;
    installation.edit_policy(|text| {
        let line = text.lines().find(|it| it.starts_with("upstream =")).unwrap();
        let own = format!("upstream = \"http://{upstream}\"\ntest_customers = [\"alice\", \"bob\"]");
        text.replacen(line, &own, 1)
            + "\n[apps.shop.scopes.own]\ntitle = 'Own'\narea = 'own'\naccess = 'view'\nhome = '/units.json'\n\
               routes = ['GET /u{customer}.json', 'GET /units.json', 'GET /bills?user={customer}']\n"
    });
    let mut learning = Learning::start(&installation).await;
    let browser = &learning.browser;
    for address in [
        "/ubob.json",
        "/ubob.json?a=1",
        "/Ubob.json",
        "/bills?user=bob&a=1",
    ] {
        browser.get(address).await.is(403);
    }
    learning.post("/", "/ubob.json", &[]).await.is(403);
    for address in [
        "/ualice.json?a=1",
        "/units.json",
        "/bills",
        "/bills?user=alice&type=PrivateType",
        "/js/config.js",
        "/_next/image?url=%2Fa.png&w=640",
        "/api/contacts/private@example.test",
        "/api/lookup/4155550142",
        "/api/share/eyJhbGciOiJ.private",
    ] {
        browser.get(address).await.is(200);
    }
    let (page, fields) = (
        "/api/lookup/4155550142",
        [("notify[private@example.test]", "1")],
    );
    learning.post(page, page, &fields).await.is(200);
    learning.process.signal("INT");
    learning.succeeds().await;

    let read = |name| std::fs::read_to_string(installation.path(name)).unwrap();
    let (draft, recording) = (read("shop.draft.toml"), read("shop.har"));
    for value in ["private", "Private", "4155550142"] {
        assert!(
            !draft.contains(value) && !recording.contains(value),
            "{value} in {draft}{recording}"
        );
    }
    assert!(recording.contains("a.png&w=640"), "{recording}");
    assert_decides(&draft, &[("GET /js/config.js", "js.view")]);
    let printed = read("learn.out");
    assert!(printed.contains("--other-customer bob") && printed.contains("--canary"));
}
