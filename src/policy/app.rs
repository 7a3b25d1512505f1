//! `[apps.NAME]`: an app, its scopes, its forbidden actions and its admin actions.

use std::collections::BTreeMap;

use axum::http::Method;
use serde::{Deserialize, Deserializer};
use url::Url;

use super::{
    Protocols, Route, Target,
    gateway::{Identity, Options},
    load::{Named, named},
    mask::Mask,
};
use crate::store::text_enum;

text_enum! {
    /// In rising order of risk: a session's mode is the highest among its scopes.
    pub enum Access {
        View = "view",
        Export = "export",
        Act = "act",
    }
}

impl Access {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::View => "View only",
            Self::Export => "Can export",
            Self::Act => "Can make changes",
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct App {
    #[serde(skip)]
    pub id: String,
    pub name: String,
    /// The origin at which agents see this app.
    pub url: Url,
    /// Absent only for the demo's sample app.
    pub upstream: Option<Url>,
    pub identity: Option<Identity>,
    #[serde(default)]
    pub browser_cookies: Vec<String>,
    /// The ids of the only customers for whom `understudy learn` may start.
    #[serde(default, deserialize_with = "ids")]
    pub test_customers: Vec<String>,
    #[serde(default)]
    pub assets: Vec<Route>,
    #[serde(default, deserialize_with = "named")]
    pub scopes: Vec<Scope>,
    #[serde(default, deserialize_with = "named")]
    pub forbidden: Vec<Forbidden>,
    #[serde(default)]
    pub masks: Vec<Mask>,
    #[serde(default, deserialize_with = "named")]
    pub actions: Vec<Action>,
    #[serde(default)]
    pub gateway: Options,
    #[serde(default)]
    pub protocols: Protocols,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scope {
    #[serde(skip)]
    pub id: String,
    pub title: String,
    pub area: String,
    pub access: Access,
    pub(super) approval: Option<bool>,
    /// The customer must agree beforehand.
    #[serde(default)]
    pub consent: bool,
    #[serde(default)]
    downloads: bool,
    /// The masks that may be lifted.
    #[serde(default)]
    pub reveal: Vec<String>,
    pub(super) home: String,
    pub routes: Vec<Route>,
    /// Allows every operation that is not forbidden. No file can set this: it is for `learn`.
    #[serde(skip)]
    pub catch_all: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Forbidden {
    #[serde(skip)]
    pub id: String,
    pub title: String,
    pub routes: Vec<Route>,
}

/// A change made under a staff member's own name, outside any session.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Action {
    #[serde(skip)]
    pub id: String,
    pub title: String,
    /// The app's own endpoint. Absent only for the sample app.
    pub call: Option<Call>,
    #[serde(default)]
    approval: bool,
    #[serde(default)]
    pub break_glass: bool,
    /// What the requester must fill in: each name with its label.
    #[serde(default)]
    pub inputs: BTreeMap<String, String>,
}

/// `METHOD /path`, where `{customer}` stands for the customer's id.
#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Call {
    pub method: Method,
    path: String,
}

impl App {
    pub fn scope(&self, id: &str) -> Option<&Scope> {
        self.scopes.iter().find(|scope| scope.id == id)
    }

    /// The scope's title, or its id if the policy no longer has it.
    pub fn scope_title<'a>(&'a self, id: &'a str) -> &'a str {
        self.scope(id).map_or(id, |scope| &scope.title)
    }

    /// In the order in which the file first names them.
    pub fn areas(&self) -> Vec<&str> {
        let mut areas = Vec::new();
        for scope in &self.scopes {
            if !areas.contains(&scope.area.as_str()) {
                areas.push(scope.area.as_str());
            }
        }
        areas
    }

    pub fn action(&self, id: &str) -> Option<&Action> {
        self.actions.iter().find(|action| action.id == id)
    }

    /// The names in any route's `keep`.
    pub fn kept_fields(&self) -> Vec<String> {
        let routes = self.scopes.iter().flat_map(|scope| &scope.routes);
        routes
            .flat_map(|route| route.keep.iter().cloned())
            .collect()
    }

    pub fn mask(&self, name: &str) -> Option<&Mask> {
        self.masks.iter().find(|mask| mask.name == name)
    }

    /// A full link to a path on the app's origin.
    pub fn link(&self, path: &str) -> String {
        format!("{}{path}", super::origin(&self.url))
    }
}

impl Scope {
    pub fn needs_approval(&self) -> bool {
        self.access != Access::View || self.approval == Some(true)
    }

    pub fn allows_downloads(&self) -> bool {
        self.downloads || self.access == Access::Export
    }

    /// Where a session with this scope begins.
    pub fn home(&self, customer: &str) -> String {
        fill(&self.home, customer)
    }
}

impl Forbidden {
    pub(super) fn refusal(&self) -> crate::Error {
        crate::Code::Forbidden.because(format!(
            "No support session may ever do this: {}.",
            self.title
        ))
    }
}

impl Action {
    pub fn needs_approval(&self) -> bool {
        self.approval || self.break_glass
    }
}

impl Call {
    /// Fails for an id, such as `..`, that would lead to another endpoint.
    pub fn path(&self, customer: &str) -> crate::Result<String> {
        let path = fill(&self.path, customer);
        Target::parse(&path)?;
        Ok(path)
    }
}

impl TryFrom<String> for Call {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mend = || {
            format!(
                "\"{text}\" is not a call. Write POST, PUT, PATCH or DELETE and a path, \
                 as in \"POST /support/customers/{{customer}}/unlock\""
            )
        };
        let (method, path) = text.split_once(' ').ok_or_else(mend)?;
        let writes = [Method::POST, Method::PUT, Method::PATCH, Method::DELETE];
        let call = Self {
            method: writes.into_iter().find(|m| m == method).ok_or_else(mend)?,
            path: path.trim().to_owned(),
        };
        match call.path("1") {
            Ok(path) if !path.contains(['{', '}']) => Ok(call),
            _ => Err(mend()),
        }
    }
}

/// Customers' ids, with or without quotes.
fn ids<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let id = |value| match value {
        toml::Value::String(id) => Ok(id),
        toml::Value::Integer(id) => Ok(id.to_string()),
        _ => Err(serde::de::Error::custom(
            "list customers' ids, as in [\"7001\"]",
        )),
    };
    Vec::deserialize(deserializer)?
        .into_iter()
        .map(id)
        .collect()
}

fn fill(path: &str, customer: &str) -> String {
    path.replace("{customer}", &crate::text::url_part(customer))
}

macro_rules! named_by_id {
    ($($table:ty),*) => {$(
        impl Named for $table {
            fn name(&mut self, id: String) {
                self.id = id;
            }
        }
    )*};
}

named_by_id!(App, Scope, Forbidden, Action);
