//! `understudy check`: it passes on a sound set-up, and each check fails on one broken for it.

use std::sync::{Arc, Mutex};

use axum::{
    extract::Request,
    http::StatusCode,
    response::{Html, IntoResponse, Redirect},
};
use serde_json::Value;
use understudy::{people::Role, store::sql};

use crate::support::{SHOP, TestApp, serve_app};

const SECRET: &str = "sk_live_sample0sample0sample0";

/// An installation in front of an app that notes every request it gets.
struct Setup {
    app: TestApp,
    received: Arc<Mutex<Vec<String>>>,
}

pub struct Checklist(pub Value);

impl Setup {
    async fn new(edit: impl FnOnce(&str) -> String) -> Self {
        let received = Arc::<Mutex<Vec<String>>>::default();
        let notes = received.clone();
        let answer = async move |request: Request| {
            let path = request.uri().path();
            notes
                .lock()
                .unwrap()
                .push(format!("{} {path}", request.method()));
            let response = match path {
                "/moved/" => Redirect::to("/orders/").into_response(),
                "/private/" => Redirect::to("/login/?next=/private/").into_response(),
                "/keys/" => Html(format!("<p>{SECRET}")).into_response(),
                "/broken/" => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
                "/leaky/" => Html(format!(
                    "<script src=/app.js></script><p>{SECRET}<input type=password>"
                ))
                .into_response(),
                _ => Html("<!doctype html><title>Shop</title><p>Orders").into_response(),
            };
            ([("served-customer", "alice")], response)
        };
        let upstream = serve_app(axum::Router::new().fallback(answer)).await;
        let policy = edit(SHOP).replace("UPSTREAM", &upstream.to_string());
        let app = TestApp::empty(&policy, false).await;
        // The command follows the machine's clock.
        app.clock.release();
        let file = "id,name,email,protected\nalice,Alice,alice@example.test,\ncarol,Carol,carol@example.test,yes\n";
        app.command(&["customers", "import", "-", "--app", "shop"], file)
            .await
            .ok();
        Self { app, received }
    }

    async fn sound() -> Self {
        Self::new(str::to_owned).await
    }

    /// The shop, with one more view scope for each of these home pages.
    async fn with_homes(homes: &[&str], more: &str) -> Self {
        let scope = |name: &&str| {
            format!(
                "[apps.shop.scopes.{name}]\ntitle = \"{name}\"\narea = \"{name}\"\naccess = \"view\"\n\
                 home = \"/{name}/\"\nroutes = [\"GET /{name}/\", \"GET /orders/\"]\n"
            )
        };
        let scopes: String = homes.iter().map(scope).collect();
        Self::new(|shop| format!("{shop}\n{scopes}{more}")).await
    }

    /// Makes the database silently skip the updates of sessions for which `when` holds.
    async fn ignore_updates(&self, when: &'static str) {
        let (db, create) = (
            || self.app.u.db(),
            sql("CREATE TRIGGER broken BEFORE UPDATE ON sessions FOR EACH ROW WHEN ("),
        );
        let body = if self.app.u.store.is_postgres() {
            let skip = "CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'";
            sql(skip).run(db()).await.unwrap();
            ") EXECUTE FUNCTION skip()"
        } else {
            ") BEGIN SELECT RAISE(IGNORE); END"
        };
        create.push(when).push(body).run(db()).await.unwrap();
    }

    /// Runs `statement` after each insert into `table`, as a meddling database would.
    async fn after_insert(&self, table: &'static str, statement: &'static str) {
        let (db, create) = (
            || self.app.u.db(),
            sql("CREATE TRIGGER meddling AFTER INSERT ON ").push(table),
        );
        let create = if self.app.u.store.is_postgres() {
            let function =
                sql("CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ");
            function
                .push(statement)
                .push("; RETURN NULL; END $$")
                .run(db())
                .await
                .unwrap();
            create.push(" FOR EACH ROW EXECUTE FUNCTION meddle()")
        } else {
            create.push(" BEGIN ").push(statement).push("; END")
        };
        create.run(db()).await.unwrap();
    }

    async fn check(&self) -> Checklist {
        let ran = self
            .app
            .command(&["check", "--customer", "alice", "--json"], "")
            .await;
        let list = Checklist(serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}")));
        assert_eq!(list.0["passed"], ran.succeeded);
        assert_eq!(list.with("fail").is_empty(), ran.succeeded);
        list
    }
}

impl Checklist {
    fn items<'a>(&'a self, status: &'a str) -> impl Iterator<Item = &'a Value> {
        let all = self.0["checks"].as_array().unwrap().iter();
        all.filter(move |item| item["status"] == status)
    }

    pub fn with<'a>(&'a self, status: &'a str) -> Vec<&'a str> {
        let names = self
            .items(status)
            .map(|item| item["check"].as_str().unwrap());
        let mut names: Vec<&str> = names.collect();
        names.dedup();
        names
    }

    #[track_caller]
    pub fn says(&self, status: &str, check: &str, words: &str) -> &Self {
        let text = |item: &Value| format!("{} {}", item["title"], item["detail"].as_str().unwrap());
        let found = self
            .items(status)
            .any(|item| item["check"] == check && text(item).contains(words));
        assert!(
            found,
            "wanted {status} of {check} with {words:?} in {:#}",
            self.0
        );
        self
    }
}

#[tokio::test]
async fn a_sound_set_up_passes_and_the_app_gets_only_gets_of_home_pages() {
    let strict =
        "[limits]\nstarts_per_hour = 1\nfailures_before_cooldown = 1\nrequests_per_minute = 1\n";
    let setup = Setup::new(|shop| format!("{strict}{shop}")).await;
    let all = [
        "banner",
        "forbidden",
        "out_of_scope",
        "ended",
        "expired",
        "exit",
        "answers",
        "log",
    ];
    let list = setup.check().await;
    assert_eq!(list.with("pass"), all, "{:#}", list.0);
    assert_eq!(list.0["passed"], true, "{:#}", list.0);
    list.says("pass", "forbidden", "8 requests");
    let homes = [
        "GET /orders/",
        "GET /orders/",
        "GET /addresses/",
        "GET /addresses/",
    ];
    assert_eq!(*setup.received.lock().unwrap(), homes);

    let app = &setup.app;
    let mut events = app.events("").await;
    events.retain(|event| !event["request"].is_null());
    assert!(events.len() > 50 && events.iter().all(|event| event["drill"] == true));
    let left = "SELECT (SELECT COUNT(*) FROM sessions WHERE ended_at IS NULL) \
                + (SELECT COUNT(*) FROM staff WHERE NOT disabled)";
    assert_eq!(sql(left).value::<i64>(app.u.db()).await.unwrap(), 0);

    let again = app
        .command(&["check", "--customer", "alice"], "")
        .await
        .ok();
    assert!(
        again.contains("  ok    An expired session is dead") && again.contains(" 0 failed"),
        "{again}"
    );
}

#[tokio::test]
async fn the_drill_needs_a_customer_who_is_open_to_support_and_obeys_the_stop_switch() {
    let Setup { app, received } = &Setup::sound().await;
    let check = async |customer| app.command(&["check", "--customer", customer], "").await;
    app.command(&["check"], "").await.fails_with("--customer");
    check("nobody").await.fails_with("no customer with the id");
    check("carol").await.fails_with("protected");
    let stop = [("staff", "*"), ("reason", "An incident.")];
    app.security().await.call("stop_access", &stop).await.ok();
    check("alice").await.fails_with("Security has stopped");
    assert!(received.lock().unwrap().is_empty());
}

#[tokio::test]
async fn a_home_page_that_does_not_open_fails_with_its_cause() {
    let more = "[apps.shop.scopes.lost]\ntitle = \"t\"\narea = \"a\"\naccess = \"view\"\nhome = \"/lost/\"\nroutes = [\"GET /found/\"]\n\
        [apps.shop.scopes.risky]\ntitle = \"t\"\narea = \"a\"\naccess = \"act\"\nhome = \"/risky/\"\nroutes = [{ route = \"GET /risky/\", writes = true }]\n";
    let setup = Setup::with_homes(&["moved", "private", "broken"], more).await;
    let list = setup.check().await;
    list.says("pass", "banner", "moved")
        .says("fail", "banner", "redirects to /login/, which is refused")
        .says("fail", "banner", "GET /broken/ answered 500")
        .says("fail", "banner", "GET /lost/ is refused")
        .says("fail", "banner", "GET /risky/ writes");
    assert_eq!(list.with("fail"), ["banner"]);
    assert!(
        !setup
            .received
            .lock()
            .unwrap()
            .contains(&"GET /risky/".to_owned())
    );
}

#[tokio::test]
async fn a_dead_upstream_or_sign_on_provider_fails() {
    // Bound, so that no other test gets the port, but not listening.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let dead = socket.local_addr().unwrap().to_string();
    let sso = format!(
        "[sign_in.oidc]\nissuer = \"http://{dead}\"\nclient_id = \"a\"\nclient_secret = \"b\"\n\
         roles = {{ agent = [\"support\"] }}\n"
    );
    let setup = Setup::new(|shop| shop.replace("UPSTREAM", &dead) + &sso).await;
    let list = setup.check().await;
    list.says("fail", "sso", "");
    list.says("fail", "banner", "The app could not be reached")
        .says("fail", "banner", &dead);
}

#[tokio::test]
async fn a_route_that_slips_through_fails_and_still_does_not_reach_the_real_app() {
    let setup =
        Setup::new(|shop| shop.replace("assets = [", "assets = [\"GET /orders/{order:int}/\", "))
            .await;
    let list = setup.check().await;
    list.says(
        "fail",
        "out_of_scope",
        "With addresses.view, GET /orders/0/ reached the app",
    );
    assert_eq!(list.with("fail"), ["out_of_scope"]);
    assert_eq!(setup.received.lock().unwrap().len(), 4);
}

#[tokio::test]
async fn refusals_that_go_unrecorded_fail() {
    let mut setup = Setup::sound().await;
    setup.app.expect_broken_log();
    let guard = match setup.app.u.store.is_postgres() {
        true => "ALTER TABLE events DISABLE TRIGGER USER",
        false => "DROP TRIGGER events_refuse_delete",
    };
    sql(guard).run(setup.app.u.db()).await.unwrap();
    setup
        .after_insert(
            "events",
            "DELETE FROM events WHERE object LIKE '% /password/'",
        )
        .await;
    let list = setup.check().await;
    list.says(
        "fail",
        "forbidden",
        "POST /password/ was refused, but no refusal",
    )
    .says("fail", "log", "was removed");
}

#[tokio::test]
async fn an_exit_that_does_not_end_the_session_fails() {
    let setup = Setup::sound().await;
    setup.ignore_updates("NEW.ended_by IS NOT NULL").await;
    let list = setup.check().await;
    list.says("fail", "ended", "still reached the app")
        .says("fail", "exit", "was not refused");
    list.says("pass", "expired", "");
}

#[tokio::test]
async fn a_session_that_outlives_its_deadline_or_is_recorded_wrongly_fails() {
    let mut setup = Setup::sound().await;
    setup.app.expect_broken_log();
    let meddle = "UPDATE sessions SET deadline = deadline + 600000, reason = 'Something else.' WHERE id = NEW.id";
    setup.after_insert("sessions", meddle).await;
    let list = setup.check().await;
    list.says("fail", "expired", "still reached the app").says(
        "fail",
        "answers",
        "does not say why",
    );
    assert_eq!(list.with("fail"), ["expired", "answers", "log"]);
}

#[tokio::test]
async fn weak_set_ups_are_warned_of_without_failing() {
    let wide = "[apps.shop.scopes.wide]\ntitle = \"t\"\narea = \"a\"\naccess = \"view\"\nhome = \"/api/\"\nroutes = [\"GET /api/{*rest}\"]\n";
    let setup = Setup::with_homes(&["leaky"], wide).await;
    setup.app.supervisor().await;
    let list = setup.check().await;
    assert_eq!(list.0["passed"], true, "{:#}", list.0);
    list.says("warn", "wildcards", "GET /api/{*rest}")
        .says("warn", "secrets", "/leaky/ shows an API key")
        .says("warn", "assets", "/app.js")
        .says("warn", "identity", "/leaky/")
        .says("warn", "plain_http", "The console")
        .says("warn", "plain_http", "The gateway")
        .says("warn", "approvers", "single approver")
        .says("warn", "sign_in", "require_totp")
        .says("warn", "notices", "[mail]")
        .says("warn", "notices", "alerts");
    assert!(!list.0.to_string().contains(SECRET));
}

#[tokio::test]
async fn a_strong_set_up_draws_no_warning() {
    let strong = "[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"https://localhost:3000\"\n\
        [sign_in]\nrequire_totp = true\n\
        [mail]\nsmtp = \"smtp://127.0.0.1:2525\"\nfrom = \"support@example.test\"\n\
        [notices]\nincident_owner = [\"owner@example.test\"]\non_call = [\"call@example.test\"]\n\
        [apps.shop.gateway]\necho_header = \"Served-Customer\"\nother_origins = []\n\
        [[apps.shop.masks]]\nname = \"key\"\npattern = \"sk_live_\\\\w+\"\n";
    let edit = |shop: &str| {
        let shop = shop
            .replace("http://shop", "https://shop")
            .replace("\"/addresses/\"", "\"/keys/\"");
        shop.replace("GET /addresses/", "GET /keys/") + strong
    };
    let setup = Setup::new(edit).await;
    for (email, role) in [
        ("a@example.test", Role::Supervisor),
        ("b@example.test", Role::Security),
    ] {
        understudy::people::staff::add(&setup.app.u, email, "Sample", &[role], None)
            .await
            .unwrap();
    }
    let list = setup.check().await;
    assert!(
        list.with("warn").is_empty() && list.with("fail").is_empty(),
        "{:#}",
        list.0
    );
}
