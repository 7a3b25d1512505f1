//! Cuts whatever is still flowing when its session ends.

use std::time::Duration;

use tokio::time::Instant;

use super::{exchange::Exchange, fault::Fault};
use crate::access::guard::Guard;

const EVERY: Duration = Duration::from_millis(750);

/// Asks the database, so that an end made on any instance is seen.
pub struct Watch {
    guard: Guard,
    app: String,
    pass: String,
    /// The mask that the response is being sent without.
    revealed: Option<String>,
    due: Instant,
}

impl Watch {
    pub fn new(exchange: &Exchange) -> Self {
        Self {
            guard: exchange.gateway.0.guard.clone(),
            app: exchange.permit.session().app.clone(),
            pass: exchange.pass.clone(),
            revealed: exchange
                .permit
                .view()
                .revealed()
                .map(|(mask, _)| mask.to_owned()),
            due: exchange.admitted + EVERY,
        }
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    /// Fails once the session, or the reveal, is over, and also if that cannot be learnt in time.
    pub async fn check(&mut self) -> Result<(), Fault> {
        const PATIENCE: Duration = Duration::from_secs(5);
        if Instant::now() < self.due {
            return Ok(());
        }
        let peeked = tokio::time::timeout(PATIENCE, self.guard.peek(&self.app, &self.pass)).await;
        let view = peeked.ok().and_then(Result::ok).ok_or(Fault::Ended)?;
        if self.revealed.is_some()
            && self.revealed.as_deref() != view.revealed().map(|(mask, _)| mask)
        {
            return Err(Fault::Unmaskable(
                "the time for which a value was revealed ran out",
            ));
        }
        self.due = Instant::now() + EVERY;
        Ok(())
    }

    /// Resolves when [`check`](Self::check) fails.
    pub async fn over(&mut self) -> Fault {
        loop {
            tokio::time::sleep_until(self.due).await;
            if let Err(fault) = self.check().await {
                return fault;
            }
        }
    }
}
