//! The audit log: an append-only hash chain of events.

mod event;
pub mod kind;
mod log;
mod verify;

pub use event::{Client, Entry, Event, Outcome};
pub use log::{Log, Recorder};
pub use verify::verify;

/// Looks after the log. The server calls this about once a second.
pub async fn tick(_: &crate::Understudy) -> crate::Result<()> {
    Ok(())
}
