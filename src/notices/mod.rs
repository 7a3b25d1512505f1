//! The outbox for mail and webhooks.

use crate::{
    Result, Understudy,
    audit::{Event, Recorder},
};

/// Queues whatever this event calls for, in the transaction that records it.
pub async fn announce(_: &Understudy, _: &mut Recorder, _: &Event) -> Result<()> {
    Ok(())
}

/// Delivers what is due. The server calls this about once a second.
pub async fn tick(_: &Understudy) -> Result<()> {
    Ok(())
}

/// An alert, as it is told to the incident owner. It is kept in the outbox and may reach a chat
/// room, so its text names customers by id alone.
#[derive(Clone, Debug)]
pub struct Incident<'a> {
    pub id: &'a str,
    pub rule: &'a str,
    pub title: &'a str,
    pub why: &'a str,
    /// The alert's page in the console, such as `/alerts/ID`.
    pub path: &'a str,
}

/// Queues the alert for the incident owner, in the transaction that raises it.
pub async fn tell_incident_owner(_: &Understudy, _: &mut Recorder, _: &Incident<'_>) -> Result<()> {
    Ok(())
}
