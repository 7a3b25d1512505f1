//! Exports: writing them a piece at a time, and verifying them offline.

mod lines;
mod read;
mod sheet;
mod write;

pub(super) use lines::read_checkpoints;
pub use read::{Proven, verify_file};
use serde::{Deserialize, Serialize};
pub use write::Export;

use crate::{Error, Result, store::text_enum};

text_enum! {
    pub enum Format {
        Jsonl = "jsonl",
        Csv = "csv",
    }
}

impl Format {
    pub fn read(typed: &str) -> Result<Self> {
        Self::from_word(typed).ok_or_else(|| Error::invalid("The format must be jsonl or csv."))
    }
}

/// The first line of a JSON Lines export.
#[derive(Debug, Serialize, Deserialize)]
struct Header {
    format: String,
    /// The first event is the one after this.
    after: i64,
    /// The hash of event `after`.
    prev: String,
    /// Only says which key to ask for. A file cannot vouch for its own key.
    key: String,
    /// What was searched for, if the file holds only the matching events.
    extract: Option<String>,
    /// Who each staff id is, for a reader without the database.
    #[serde(default)]
    staff: std::collections::BTreeMap<String, String>,
}

/// An event's line with the checkpoint that was signed at it.
fn signed_line(line: &str, signed_at: &str, signature: &str) -> String {
    let open = line.strip_suffix('}').unwrap_or(line);
    format!("{open},\"signed_at\":\"{signed_at}\",\"signature\":\"{signature}\"}}")
}
