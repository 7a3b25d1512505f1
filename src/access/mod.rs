//! Requests, approvals, sessions, the guard, limits and admin actions.

pub mod actions;
pub mod drill;
pub mod guard;
mod limits;
pub mod requests;
pub mod revoke;
pub mod served;
pub mod sessions;
pub mod stops;
mod sweep;

pub use guard::{Attempt, Denied, Guard, Permit};
pub use limits::clear_to_work;
pub use requests::Request;
pub use sessions::{EndCause, Session, SessionView};
pub use sweep::{sweep, tidy};

use crate::{
    Error, Result, Understudy,
    audit::{Event, Recorder},
    store::text_enum,
};

text_enum! {
    pub enum Decision {
        Approve = "approve",
        Deny = "deny",
    }
}

impl Decision {
    /// The decision and its note. A denial needs one, so that the agent knows what to do next.
    pub fn read(decision: &str, note: &str) -> Result<(Self, Option<String>)> {
        let decision = Self::from_word(decision)
            .ok_or_else(|| Error::invalid("The decision must be approve or deny."))?;
        match (decision, crate::text::optional("The note", note, 500)?) {
            (Self::Deny, None) => Err(Error::invalid("Add a note that says why you deny it.")),
            read => Ok(read),
        }
    }
}

/// Records an event, and queues its notices in the same transaction.
async fn announce(understudy: &Understudy, tx: &mut Recorder, event: Event) -> Result<()> {
    crate::notices::announce(understudy, tx, &event).await?;
    tx.record(event);
    Ok(())
}
