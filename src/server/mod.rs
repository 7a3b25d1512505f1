//! The running server: one listener, a door for each origin, and the work that goes on by itself.

mod chores;
mod doors;
mod health;
mod listen;
mod metrics;
mod policy_record;
mod reload;

use std::path::Path;

pub use chores::{chores, do_chores_once};
pub use doors::Doors;
pub use listen::{Handler, bind, listen, until_signalled};
pub use policy_record::record_policy;
use tokio::net::TcpListener;

use self::reload::Current;
use crate::{Result, Understudy, access::revoke, audit, web};

/// Serves, and does the chores, until the process is told to stop. SIGHUP loads `config` again.
pub async fn serve(
    understudy: &Understudy,
    listener: TcpListener,
    config: Option<&Path>,
) -> Result<()> {
    understudy.keys.require_all_private()?;
    audit::require_key(understudy).await?;
    let doors = Current::new(Doors::new(understudy)?);
    let reloads = reload::on_hangup(doors.clone(), config)?;
    if let Some(address) = understudy.policy.server.metrics {
        let (listener, router) = (bind(address).await?, metrics::router(doors.clone()));
        tokio::spawn(axum::serve(listener, router).into_future());
    }
    record_policy(understudy).await?;
    revoke::end_outdated_logins(understudy).await?;
    if !web::assets::has_bundle() {
        tracing::warn!(
            "built without the browser bundle: every form works, but pages do not update by themselves"
        );
    }
    let console = &understudy.policy.server.url;
    if !understudy.policy.demo {
        tracing::info!(listen = %listener.local_addr()?, %console, "serving");
    }
    tokio::select! {
        () = listen(doors, listener, until_signalled()) => {}
        () = chores(understudy) => {}
        () = reloads => {}
    }
    tracing::info!("stopped");
    Ok(())
}
