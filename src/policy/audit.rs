//! `[audit]`.

use std::path::PathBuf;

use serde::Deserialize;

use super::{Policy, Problem};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Audit {
    /// How long a new event may go unsigned.
    pub checkpoint_seconds: i64,
    /// In the key folder if absent.
    pub checkpoint_file: Option<PathBuf>,
    pub verify_minutes: i64,
    /// Older events may be archived. If absent, everything is kept.
    pub keep_days: Option<i64>,
}

impl Default for Audit {
    fn default() -> Self {
        Self {
            checkpoint_seconds: 60,
            checkpoint_file: None,
            verify_minutes: 360,
            keep_days: None,
        }
    }
}

pub(super) fn validate(policy: &Policy) -> Result<(), Problem> {
    let audit = &policy.audit;
    let ranges = [
        ("checkpoint_seconds", Some(audit.checkpoint_seconds), 86_400),
        ("verify_minutes", Some(audit.verify_minutes), 44_640),
        ("keep_days", audit.keep_days, 36_500),
    ];
    for (key, value, most) in ranges {
        if value.is_some_and(|value| !(1..=most).contains(&value)) {
            let mend = format!("{key} must be from 1 to {most}");
            return Err(Problem::at(&["audit", key], mend));
        }
    }
    Ok(())
}
