//! Time as a value. Only [`Clock`] reads the machine's, so tests of expiry never sleep.

use std::{
    ops::{Add, Sub},
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use time::{
    Duration, OffsetDateTime, UtcOffset, format_description::well_known::Rfc3339,
    macros::format_description,
};

/// Milliseconds since 1970, which both databases keep and compare exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, sqlx::Type)]
#[sqlx(transparent)]
pub struct Moment(pub i64);

impl Moment {
    pub fn parse(rfc3339: &str) -> Option<Self> {
        OffsetDateTime::parse(rfc3339, &Rfc3339)
            .ok()
            .map(Self::from)
    }

    pub fn utc(self) -> OffsetDateTime {
        OffsetDateTime::UNIX_EPOCH.saturating_add(Duration::milliseconds(self.0))
    }

    pub fn rfc3339(self) -> String {
        let format = format_description!(
            "[year]-[month]-[day]T[hour]:[minute]:[second].[subsecond digits:3]Z"
        );
        self.utc().format(format).unwrap_or_default()
    }

    /// For example `2026-01-31 14:05 UTC`.
    pub fn plain(self) -> String {
        let format = format_description!("[year]-[month]-[day] [hour]:[minute] UTC");
        self.utc().format(format).unwrap_or_default()
    }

    /// For example `in 4 minutes` or `2 days ago`.
    pub fn relative_to(self, now: Self) -> String {
        let seconds = (self - now).whole_seconds();
        let span = match seconds.abs() {
            s @ 0..60 => crate::text::count(s.max(1), "second"),
            s @ 60..5400 => crate::text::count((s + 30) / 60, "minute"),
            s @ 5400..129_600 => crate::text::count((s + 1800) / 3600, "hour"),
            s => crate::text::count((s + 43_200) / 86_400, "day"),
        };
        if self > now {
            format!("in {span}")
        } else {
            format!("{span} ago")
        }
    }
}

impl From<OffsetDateTime> for Moment {
    fn from(time: OffsetDateTime) -> Self {
        let since = time.to_offset(UtcOffset::UTC) - OffsetDateTime::UNIX_EPOCH;
        Self(0) + since
    }
}

fn millis(span: Duration) -> i64 {
    i64::try_from(span.whole_milliseconds()).unwrap_or(i64::MAX)
}

impl Add<Duration> for Moment {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(millis(span)))
    }
}

impl Sub<Duration> for Moment {
    type Output = Self;

    fn sub(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(millis(span)))
    }
}

impl Sub for Moment {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration::milliseconds(self.0.saturating_sub(earlier.0))
    }
}

impl Serialize for Moment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.rfc3339())
    }
}

impl<'de> Deserialize<'de> for Moment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::parse(&text).ok_or_else(|| de::Error::custom("not an RFC 3339 time"))
    }
}

/// The machine's clock, unless a test or the demo's history has set it. Clones share the setting.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    /// Zero while the machine's clock is followed.
    set_to: Arc<AtomicI64>,
}

impl Clock {
    #[expect(clippy::disallowed_methods, reason = "the one place that may")]
    pub fn now(&self) -> Moment {
        match self.set_to.load(Ordering::SeqCst) {
            0 => OffsetDateTime::from(std::time::SystemTime::now()).into(),
            set_to => Moment(set_to),
        }
    }

    /// Stops the clock at `moment`.
    pub fn set(&self, moment: Moment) {
        self.set_to.store(moment.0, Ordering::SeqCst);
    }

    pub fn advance(&self, span: Duration) {
        self.set(self.now() + span);
    }

    /// Follows the machine's clock again.
    pub fn release(&self) {
        self.set(Moment(0));
    }
}
