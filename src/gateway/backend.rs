//! What is prepared once for each app.

use std::sync::Arc;

use super::{keys, links::Links, upstream::Upstream};
use crate::{
    Error, Result, Understudy,
    policy::{App, gateway::Identity},
};

pub struct Backend {
    pub upstream: Upstream,
    pub identity: Identity,
    pub links: Arc<Links>,
}

impl Backend {
    /// `None` for the sample app, which is not behind the gateway.
    pub fn new(u: &Understudy, app: &App) -> Result<Option<Self>> {
        let (Some(url), Some(identity)) = (&app.upstream, &app.identity) else {
            return Ok(None);
        };
        if matches!(identity, Identity::Jwt(_)) || !app.actions.is_empty() {
            keys::ensure(&u.keys)?;
        }
        let upstream = Upstream::new(url, &app.gateway, &u.policy.folder);
        let aliases = app.gateway.aliases.iter().map(|alias| &alias.0);
        let links = Links::new(&app.url, aliases.chain([url])).map_err(Error::fault)?;
        Ok(Some(Self {
            upstream: upstream.map_err(|why| Error::fault(format!("apps.{}: {why}", app.id)))?,
            identity: identity.clone(),
            links: Arc::new(links),
        }))
    }
}
