//! `[sign_in]`.

use serde::Deserialize;
use time::Duration;

use super::{Policy, Problem, load::positive};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SignIn {
    #[serde(deserialize_with = "positive")]
    pub idle_minutes: i64,
    #[serde(deserialize_with = "positive")]
    pub max_hours: i64,
    #[serde(deserialize_with = "positive")]
    pub failures_before_wait: i64,
    #[serde(deserialize_with = "positive")]
    pub wait_minutes: i64,
}

impl Default for SignIn {
    fn default() -> Self {
        Self {
            idle_minutes: 30,
            max_hours: 12,
            failures_before_wait: 5,
            wait_minutes: 15,
        }
    }
}

impl SignIn {
    pub fn idle(&self) -> Duration {
        Duration::minutes(self.idle_minutes)
    }

    pub fn longest(&self) -> Duration {
        Duration::hours(self.max_hours)
    }
}

pub(super) fn validate(_: &Policy) -> Result<(), Problem> {
    Ok(())
}
