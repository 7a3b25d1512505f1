//! The audit log: an append-only hash chain of events, signed from outside the database.

mod archive;
mod event;
pub mod export;
pub mod kind;
mod log;
mod proof;
mod record;
pub mod search;
mod story;
mod watch;

pub use archive::{Archived, archive};
pub use event::{Client, Entry, Event, Outcome};
pub use log::{Log, Recorder};
pub use proof::{
    Checkpoint, Damage, Fault, Finding, PublicKey, Verified, checkpoint_file, checkpoints_after,
    examine, latest_checkpoint, require_key, sign_despite_damage, sign_head, verify,
};
pub use record::{Record, head, lines_after, record};
pub use story::{Change, Story, ends, story};
pub use watch::{Verification, last_verification, note_verification, tick, verify_unless_running};

/// The log was verified. The outcome is `failed` if it is damaged.
pub const VERIFIED: &str = "audit.verified";
pub const READ: &str = "audit.read";
pub const EXPORTED: &str = "audit.exported";
pub const ARCHIVED: &str = "audit.archived";
/// An operator had the head signed although the log before it is damaged.
pub const SIGNING_RESUMED: &str = "audit.signing_resumed";

/// Told how much of some long work is done, and how much there is.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);
