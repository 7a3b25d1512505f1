//! Signed-in staff, and their sessions.

use std::ops::Deref;

use tokio::sync::OnceCell;
use understudy::{
    audit::Client,
    people::{Duty, Password, Proof, Role, Staff, logins, staff},
};
use url::Url;

use super::{Browser, Reply, TestApp};

pub const PASSWORD: &str = "sample password";

/// A staff member's browser on the console.
#[derive(Clone)]
pub struct Person {
    pub staff: Staff,
    pub browser: Browser,
}

/// An agent's browser on an app's origin.
#[derive(Clone)]
pub struct Session {
    pub id: String,
    pub request: String,
    pub browser: Browser,
}

impl TestApp {
    /// Signs in as `{name}@staff.example.test`, who is added the first time.
    pub async fn person(&self, name: &str, roles: &[Role]) -> Person {
        static HASH: OnceCell<Password> = OnceCell::const_new();
        let hash = HASH
            .get_or_init(|| async { Password::new(PASSWORD).await.unwrap() })
            .await;
        let email = format!("{name}@staff.example.test");
        let staff = match staff::by_email(self.u.db(), &email).await {
            Ok(staff) => staff,
            Err(_) => staff::add(
                &self.u,
                &email,
                &format!("Sample {name}"),
                roles,
                Some(hash),
            )
            .await
            .unwrap(),
        };
        let browser = self.stranger();
        browser
            .call("sign_in", &[("email", &email), ("password", PASSWORD)])
            .await
            .ok();
        Person { staff, browser }
    }

    pub async fn with_role(&self, role: Role) -> Person {
        self.person(role.word(), &[role]).await
    }

    pub async fn agent(&self) -> Person {
        self.with_role(Role::Agent).await
    }

    pub async fn supervisor(&self) -> Person {
        self.with_role(Role::Supervisor).await
    }

    pub async fn security(&self) -> Person {
        self.with_role(Role::Security).await
    }

    pub async fn auditor(&self) -> Person {
        self.with_role(Role::Auditor).await
    }

    /// A proof of role from a new login, for calling the rules without HTTP.
    pub async fn proof<D: Duty>(&self, person: &Person) -> Proof<D> {
        let mut tx = self.u.begin().await.unwrap();
        let signed_in = logins::open(&mut tx, person.staff.clone(), &Client::default())
            .await
            .unwrap();
        tx.commit().await.unwrap();
        signed_in.prove().unwrap()
    }

    /// Requests, has approved if need be, starts and enters a session in the policy's first app.
    pub async fn session(&self, agent: &Person, customer: &str, scopes: &[&str]) -> Session {
        let names: Vec<String> = (0..scopes.len())
            .map(|index| format!("scopes[{index}]"))
            .collect();
        let mut fields = vec![
            ("app", self.u.policy.apps[0].id.as_str()),
            ("customer", customer),
        ];
        fields.extend(names.iter().map(String::as_str).zip(scopes.iter().copied()));
        let asked = agent.ask(&fields).await;
        if asked.ok()["status"] == "pending" {
            self.supervisor().await.approve(&asked.id()).await.ok();
        }
        agent.enter(&asked.id()).await
    }
}

impl Person {
    /// Asks for 15 minutes of alice's orders in the shop for ticket 18422, but for `changes`.
    pub async fn ask(&self, changes: &[(&str, &str)]) -> Reply {
        self.call("request_access", &Self::request_fields(changes))
            .await
    }

    pub fn request_fields<'a>(changes: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
        let mut fields = vec![
            ("app", "shop"),
            ("customer", "alice"),
            ("scopes[0]", "orders.view"),
            ("minutes", "15"),
            ("ticket", "18422"),
            ("category", "billing"),
            ("reason", "The invoice is missing."),
        ];
        fields.retain(|(name, _)| !changes.iter().any(|(changed, _)| changed == name));
        fields.extend(changes);
        fields
    }

    pub async fn approve(&self, request: &str) -> Reply {
        self.call(
            "decide_request",
            &[("id", request), ("decision", "approve")],
        )
        .await
    }

    pub async fn deny(&self, request: &str) -> Reply {
        let fields = [
            ("id", request),
            ("decision", "deny"),
            ("note", "Not needed for this ticket."),
        ];
        self.call("decide_request", &fields).await
    }

    pub async fn start(&self, request: &str) -> Reply {
        self.call("start_session", &[("request", request)]).await
    }

    /// Starts the session and follows its link.
    pub async fn enter(&self, request: &str) -> Session {
        let started = self.start(request).await;
        let link = Url::parse(started.ok()["url"].as_str().unwrap()).unwrap();
        let browser = Browser {
            tls: self.tls.clone(),
            ..Browser::new(self.address, &link)
        };
        let entered = browser.get(&link[url::Position::BeforePath..]).await;
        assert!(entered.status < 400, "{entered}");
        Session {
            id: started.id(),
            request: request.to_owned(),
            browser,
        }
    }
}

impl Session {
    pub async fn exit(&self) -> Reply {
        self.submit("/_understudy/exit", &[]).await
    }
}

impl Deref for Person {
    type Target = Browser;

    fn deref(&self) -> &Browser {
        &self.browser
    }
}

impl Deref for Session {
    type Target = Browser;

    fn deref(&self) -> &Browser {
        &self.browser
    }
}
