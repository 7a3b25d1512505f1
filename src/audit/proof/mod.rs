//! Proving the log: links between events, signatures over them, and the rows that repeat them.

pub(super) mod chain;
pub(super) mod checkpoint;
pub(super) mod held;
pub(super) mod key;
mod repeats;
pub(crate) mod rows;
mod sign;
mod verify;
pub(super) mod walk;

pub use chain::{Damage, Fault, Finding, Verified};
pub use checkpoint::{Checkpoint, checkpoints_after};
pub use held::checkpoint_file;
pub use key::PublicKey;
pub use sign::{latest_checkpoint, require_key, sign_despite_damage, sign_head};
pub(super) use verify::examine_with;
pub use verify::{examine, verify};
