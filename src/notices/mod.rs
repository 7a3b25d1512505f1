//! Telling people: customers of access, approvers of requests, the incident owner of alerts, and a
//! SIEM of everything.
//!
//! A message is queued in the transaction of the change that calls for it, and sent afterwards.

mod approvers;
mod bulletin;
pub mod customer;
mod deliver;
pub mod holds;
pub mod letter;
pub mod link;
pub mod outbox;
mod smtp;
pub mod story;
pub mod stream;
mod webhook;

pub use bulletin::{Incident, tell_incident_owner};
pub use customer::forget_customer;
pub use deliver::{run, tick};
pub use stream::streamed_through;

use crate::{
    Result, Understudy,
    audit::{Event, Recorder, kind},
};

/// The customer said "I didn't ask for this".
pub const DISPUTED: &str = "customer.disputed";
/// The mail server accepted the customer's notice.
pub const DELIVERED: &str = "notice.delivered";
pub const HOLD_EXTENDED: &str = "notice.hold_extended";
pub const RELEASED: &str = "notice.released";
pub const ESCALATED: &str = "request.escalated";

/// Queues whatever this event calls for, in the transaction that records it.
pub async fn announce(u: &Understudy, tx: &mut Recorder, event: &Event) -> Result<()> {
    use customer::Kind;
    if event.flag("drill") {
        return Ok(());
    }
    match (event.kind.as_str(), event.text("status")) {
        (kind::REQUESTED | kind::ACTION_REQUESTED, Some("pending")) => {
            if event.flag("needs_consent") {
                customer::tell(u, tx, Kind::Consent, event).await?;
            }
            approvers::tell(u, tx, event.request.as_deref().unwrap_or_default()).await
        }
        (kind::STARTED, _) => customer::tell(u, tx, Kind::Session, event).await,
        // An action whose result is unknown may well have happened.
        (kind::ACTION_FINISHED, Some("done" | "unknown")) => {
            customer::tell(u, tx, Kind::Action, event).await
        }
        _ => Ok(()),
    }
}
