//! What an event holds. People are named by id; secrets and bodies never enter.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Error, clock::Moment, store::text_enum};

text_enum! {
    pub enum Outcome {
        Allowed = "allowed",
        Refused = "refused",
        Failed = "failed",
    }
}

/// Where a request came from. Empty for the command line and for what happens by itself.
#[derive(Clone, Debug, Default)]
pub struct Client {
    pub ip: Option<IpAddr>,
    pub user_agent: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    pub kind: String,
    pub outcome: Outcome,
    pub actor: Option<String>,
    pub customer: Option<String>,
    pub app: Option<String>,
    /// The id of a request for access, or of an admin action.
    pub request: Option<String>,
    pub session: Option<String>,
    pub ticket: Option<String>,
    pub scope: Option<String>,
    pub object: Option<String>,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
    pub sensitive: bool,
    /// What the kind adds.
    #[serde(flatten)]
    pub details: Map<String, Value>,
}

/// An event in its place in the chain. Its JSON is what gets hashed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub seq: i64,
    pub time: Moment,
    #[serde(flatten)]
    pub event: Event,
    pub environment: String,
    /// The hash of the entry before.
    pub prev: String,
}

impl Event {
    pub fn new(kind: &str) -> Self {
        Self {
            kind: kind.to_owned(),
            outcome: Outcome::Allowed,
            actor: None,
            customer: None,
            app: None,
            request: None,
            session: None,
            ticket: None,
            scope: None,
            object: None,
            ip: None,
            user_agent: None,
            sensitive: false,
            details: Map::new(),
        }
    }

    pub fn by(mut self, staff: &str) -> Self {
        self.actor = Some(staff.to_owned());
        self
    }

    pub fn from(mut self, client: &Client) -> Self {
        self.ip = client.ip.map(|ip| ip.to_string());
        self.user_agent.clone_from(&client.user_agent);
        self
    }

    pub fn about(mut self, app: &str, customer: &str) -> Self {
        self.app = Some(app.to_owned());
        self.customer = Some(customer.to_owned());
        self
    }

    pub fn ticket(mut self, ticket: &str) -> Self {
        self.ticket = Some(ticket.to_owned());
        self
    }

    pub fn scope(mut self, scope: &str) -> Self {
        self.scope = Some(scope.to_owned());
        self
    }

    pub fn object(mut self, object: impl Into<String>) -> Self {
        self.object = Some(object.into());
        self
    }

    pub fn sensitive(mut self, sensitive: bool) -> Self {
        self.sensitive = sensitive;
        self
    }

    pub fn outcome(mut self, outcome: Outcome) -> Self {
        self.outcome = outcome;
        self
    }

    /// Keeps the code and not the message, which may repeat a name or something typed.
    pub fn refused(self, error: &Error) -> Self {
        self.outcome(Outcome::Refused).with("why", error.code)
    }

    pub fn with(mut self, name: &'static str, value: impl Serialize) -> Self {
        debug_assert!(
            !RESERVED.contains(&name),
            "{name} is a field of every event"
        );
        let value = serde_json::to_value(value).unwrap_or_default();
        self.details.insert(name.to_owned(), value);
        self
    }

    /// A detail, if it is text.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.details.get(name)?.as_str()
    }

    pub fn flag(&self, name: &str) -> bool {
        self.details.get(name) == Some(&Value::Bool(true))
    }
}

const RESERVED: &[&str] = &[
    "seq",
    "time",
    "kind",
    "outcome",
    "actor",
    "customer",
    "app",
    "request",
    "session",
    "ticket",
    "scope",
    "object",
    "ip",
    "user_agent",
    "sensitive",
    "environment",
    "prev",
    "hash",
];
