//! What stands out in a session, and how much each thing weighs in the review queue.

use std::{cmp::Reverse, collections::BTreeSet};

use serde::{Deserialize, Serialize};

use super::Summary;
use crate::text::count;

/// How far back an earlier session with the same customer makes this one a repeat visit.
pub(super) const REPEAT_DAYS: i64 = 14;

/// Keeps many slight things from outweighing one grave thing.
const MOST_WEIGHED: i64 = 5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Conduct {
    /// Allowed requests, assets aside.
    pub requests: i64,
    /// Forbidden attempts are counted apart.
    pub refusals: i64,
    pub forbidden: i64,
    pub reveals: i64,
    pub exports: i64,
    pub writes: i64,
    pub earlier_visits: i64,
    pub off_hours: bool,
    pub silent: bool,
    pub disputed: bool,
    /// By a supervisor, security, the customer or a cooldown.
    pub cut_short: bool,
    /// The scopes under which anything was allowed, and those that wrote or exported.
    pub exercised: BTreeSet<String>,
    pub acted: BTreeSet<String>,
}

impl From<String> for Conduct {
    fn from(column: String) -> Self {
        serde_json::from_str(&column).unwrap_or_default()
    }
}

/// One reason to look at a session.
#[derive(Clone, Debug)]
pub struct Concern {
    pub words: String,
    pub weight: i64,
}

impl Summary {
    /// Gravest first.
    pub fn concerns(&self) -> Vec<Concern> {
        let did = &self.conduct;
        let once = |holds: bool, weight, words: &str| (i64::from(holds), weight, words.to_owned());
        let each = |times: i64, weight, noun| (times, weight, count(times, noun));
        let repeats = format!(
            "Repeat visit: {} in {REPEAT_DAYS} days",
            count(did.earlier_visits + 1, "session")
        );
        let all = [
            once(self.break_glass, 1000, "Break-glass"),
            once(did.disputed, 1000, "The customer did not ask for this"),
            each(did.forbidden, 30, "forbidden attempt"),
            once(did.cut_short, 25, "Cut short"),
            once(did.silent, 25, "Customer not told at the time"),
            once(did.off_hours, 20, "Outside business hours"),
            each(did.reveals, 15, "reveal"),
            each(did.exports, 12, "export"),
            (did.earlier_visits, 8, repeats),
            each(did.writes, 5, "change"),
            each(did.refusals, 3, "refusal"),
        ];
        let held = all.into_iter().filter(|(times, ..)| *times > 0);
        let mut concerns: Vec<Concern> = held
            .map(|(times, weight, words)| Concern {
                words,
                weight: weight * times.min(MOST_WEIGHED),
            })
            .collect();
        concerns.sort_by_key(|concern| Reverse(concern.weight));
        concerns
    }

    pub(super) fn risk(&self) -> i64 {
        self.concerns().iter().map(|concern| concern.weight).sum()
    }
}
