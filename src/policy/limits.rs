//! `[limits]`.

use serde::Deserialize;

use super::load::positive;

/// Declares a table of whole numbers above zero, each with its default.
macro_rules! numbers {
    (pub struct $table:ident { $($(#[$doc:meta])* $key:ident = $default:literal,)* }) => {
        #[derive(Clone, Debug, Deserialize)]
        #[serde(deny_unknown_fields, default)]
        pub struct $table {
            $($(#[$doc])* #[serde(deserialize_with = "positive")] pub $key: i64,)*
        }

        impl Default for $table {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    };
}

numbers! {
    pub struct Limits {
        default_minutes = 15,
        max_minutes = 20,
        /// How long a request waits for a decision.
        pending_minutes = 30,
        /// How long an approval waits to be used.
        approval_minutes = 15,
        export_minutes = 5,
        exports_per_session = 3,
        /// The longest session of which the customer is not told at once.
        silent_minutes = 10,
        reveal_seconds = 60,
        starts_per_hour = 10,
        sensitive_per_hour = 20,
        requests_per_minute = 600,
        failures_before_cooldown = 5,
        cooldown_minutes = 15,
    }
}

impl Limits {
    pub fn usual_minutes(&self) -> i64 {
        self.default_minutes.min(self.max_minutes)
    }
}
