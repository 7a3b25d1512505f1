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
