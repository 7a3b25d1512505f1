//! The policy file, and matching requests against it.

mod app;
pub mod audit;
pub mod gateway;
mod limits;
mod load;
mod manifest;
pub mod mask;
pub mod notices;
mod operation;
pub mod oversight;
mod protocols;
mod resolve;
mod route;
mod settings;
pub mod sign_in;
mod target;
mod titles;
mod validate;

use std::{net::SocketAddr, path::PathBuf};

pub use app::{Access, Action, App, Call, Forbidden, Scope};
use ipnet::IpNet;
pub use limits::Limits;
pub use load::Problem;
pub use manifest::{Actions, Manifest, PersistedQueries};
pub use operation::{Operation, OperationKind};
pub use protocols::{Endpoint, Protocol, Protocols};
pub use resolve::{Allowed, Effect, Resolution, Rule, other_customer};
pub use route::Route;
use serde::Deserialize;
pub use settings::Settings;
pub use sign_in::SignIn;
pub use target::Target;
use url::Url;

use crate::{Error, Result};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub server: Server,
    #[serde(default)]
    pub sign_in: SignIn,
    #[serde(default)]
    pub limits: Limits,
    #[serde(default)]
    pub requests: Requests,
    pub mail: Option<notices::Mail>,
    #[serde(default)]
    pub notices: notices::Notices,
    #[serde(default)]
    pub webhooks: Vec<notices::Webhook>,
    #[serde(default)]
    pub audit: audit::Audit,
    #[serde(default)]
    pub alerts: oversight::Alerts,
    #[serde(default, deserialize_with = "load::named")]
    pub apps: Vec<App>,
    /// Relative paths in the file start here.
    #[serde(skip)]
    pub folder: PathBuf,
    #[serde(skip)]
    pub settings: Settings,
    /// No file can set this, so nothing of the demo is reachable under `serve`.
    #[serde(skip)]
    pub demo: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Server {
    pub listen: SocketAddr,
    /// Where Prometheus may read metrics.
    pub metrics: Option<SocketAddr>,
    /// The console's origin, as browsers see it.
    pub url: Url,
    #[serde(default = "default_database")]
    pub database: String,
    #[serde(default = "default_environment")]
    pub environment: String,
    #[serde(default = "default_keys")]
    pub keys: PathBuf,
    /// Only these may say who the client is.
    #[serde(default, deserialize_with = "load::networks")]
    pub trusted_proxies: Vec<IpNet>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Requests {
    pub categories: Vec<String>,
}

impl Default for Requests {
    fn default() -> Self {
        let categories = ["bug", "billing", "access", "configuration", "other"];
        Self {
            categories: categories.map(String::from).into(),
        }
    }
}

fn default_database() -> String {
    "sqlite://understudy.db".into()
}

fn default_environment() -> String {
    "production".into()
}

fn default_keys() -> PathBuf {
    "understudy-keys".into()
}

impl Policy {
    pub fn app(&self, id: &str) -> Option<&App> {
        self.apps.iter().find(|app| app.id == id)
    }

    /// The app that someone typed, or an error that lists the ones there are.
    pub fn named_app(&self, id: &str) -> Result<&App> {
        self.app(id).ok_or_else(|| {
            let known: Vec<&str> = self.apps.iter().map(|app| app.id.as_str()).collect();
            let problem = match id {
                "" => "The app is required".to_owned(),
                id => format!("There is no app \"{id}\""),
            };
            Error::invalid(format!("{problem}. The policy has: {}.", known.join(", ")))
        })
    }

    /// Whether customers can be told of a session at all. The demo shows its mail instead of sending it.
    pub fn can_mail(&self) -> bool {
        self.mail.is_some() || self.demo
    }

    /// A full link to a page of the console.
    pub fn console_link(&self, path: &str) -> String {
        format!("{}{path}", origin(&self.server.url))
    }
}

/// For example `https://support.example.com`, as an `Origin` header has it.
pub fn origin(url: &Url) -> String {
    url.origin().ascii_serialization()
}
