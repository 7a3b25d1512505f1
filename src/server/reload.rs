//! Loading the policy again while serving.

use std::{
    net::IpAddr,
    path::Path,
    sync::{Arc, PoisonError, RwLock},
};

use axum::{extract::Request, response::Response};

use super::{Doors, Handler, record_policy};
use crate::{
    Error, Result,
    access::revoke,
    audit,
    policy::{Policy, Server},
};

/// The doors of the policy in force. Each request asks afresh, also on a kept-alive connection.
#[derive(Clone)]
pub(super) struct Current(Arc<RwLock<Arc<Doors>>>);

impl Current {
    pub(super) fn new(doors: Doors) -> Self {
        Self(Arc::new(RwLock::new(Arc::new(doors))))
    }

    pub(super) fn doors(&self) -> Arc<Doors> {
        let doors = self.0.read().unwrap_or_else(PoisonError::into_inner);
        doors.clone()
    }

    /// Whatever can fail comes first, and the change is recorded before it takes effect.
    async fn reload(&self, config: &Path) -> Result<()> {
        let (old, policy) = (self.doors(), Policy::load(config)?);
        require_same_place(&old.understudy.policy.server, &policy.server)?;
        let u = old.understudy.with_policy(policy);
        audit::require_key(&u).await?;
        let doors = Arc::new(old.renewed(&u)?);
        record_policy(&u).await?;
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = doors;
        old.understudy.hand_over_to(&u);
        if let Err(error) = revoke::end_outdated_logins(&u).await {
            tracing::error!(%error, "cannot end the logins that the new policy does not accept");
        }
        Ok(())
    }
}

impl Handler for Current {
    async fn answer(&self, peer: IpAddr, request: Request) -> Response {
        self.doors().handle(peer, request).await
    }
}

fn require_same_place(old: &Server, new: &Server) -> Result<()> {
    let keys = [
        ("server.listen", old.listen != new.listen),
        ("server.metrics", old.metrics != new.metrics),
        ("server.database", old.database != new.database),
        ("server.keys", old.keys != new.keys),
    ];
    let changed = keys.into_iter().filter(|(_, differs)| *differs);
    let changed: Vec<&str> = changed.map(|(key, _)| key).collect();
    if changed.is_empty() {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "Changing {} needs a restart.",
        changed.join(" and ")
    )))
}

/// Listens for the signal from now on. The future reloads at each, and never ends.
pub(super) fn on_hangup(
    current: Current,
    config: Option<&Path>,
) -> Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let hangups = {
        use tokio::signal::unix::{SignalKind, signal};
        config.map(|_| signal(SignalKind::hangup())).transpose()?
    };
    Ok(async move {
        #[cfg(unix)]
        if let Some((config, mut hangups)) = config.zip(hangups) {
            while hangups.recv().await.is_some() {
                match current.reload(config).await {
                    Ok(()) => tracing::info!("reloaded the policy"),
                    Err(error) => {
                        tracing::error!(%error, "cannot reload the policy, so the old one stays in force");
                    }
                }
            }
        }
        std::future::pending().await
    })
}
