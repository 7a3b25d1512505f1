//! The work that goes on by itself. Every instance does it; the database settles who does what.

use std::time::Duration;

use crate::{Result, Understudy, access, audit, notices, oversight, people::customers::import};

const SECOND: Duration = Duration::from_secs(1);
const HOUR: Duration = Duration::from_secs(3600);

/// Never returns. The chores run side by side, so a slow mail server delays no session's end.
/// Each round follows the policy that is in force when it begins.
pub async fn chores(u: &Understudy) {
    let now = || u.latest();
    tokio::join!(
        every(SECOND, "ending what is due", || access::sweep(now())),
        deliver(u),
        every(SECOND, "looking for alerts", || oversight::tick(now())),
        every(SECOND, "looking after the log", || audit::tick(now())),
        every(SECOND, "finishing imports", || import::tick(now())),
        every(HOUR, "tidying", || access::tidy(now())),
    );
}

/// Which lanes there are depends on the policy, so they start afresh with each.
async fn deliver(u: &Understudy) {
    loop {
        notices::run(u.latest()).await;
    }
}

/// One round, for callers that move the clock themselves.
pub async fn do_chores_once(u: &Understudy) -> Result<()> {
    access::sweep(u).await?;
    import::tick(u).await?;
    oversight::tick(u).await?;
    audit::tick(u).await?;
    notices::tick(u).await
}

async fn every<F: Future<Output = Result<()>>>(pause: Duration, what: &str, chore: impl Fn() -> F) {
    loop {
        if let Err(error) = chore().await {
            tracing::error!(%error, "{what} failed, and will be tried again");
        }
        tokio::time::sleep(pause).await;
    }
}
