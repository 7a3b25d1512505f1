//! `[alerts]`.

use jiff::{Timestamp, tz::TimeZone};
use serde::{Deserialize, Deserializer, de};
use time::{Duration, OffsetDateTime, UtcOffset};

use super::{Policy, Problem, load::positive};
use crate::{clock::Moment, store::text_enum};

const DAY: i64 = 24 * 60;
const DAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Alerts {
    #[serde(deserialize_with = "zone")]
    time_zone: Option<TimeZone>,
    /// Without any, no hour is out of hours.
    pub business_hours: Vec<Shift>,
    pub many_customers: Threshold<8, 30>,
    pub repeated_exports: Threshold<5, 1440>,
    pub off_hours: Threshold<1, 480>,
    pub new_network: NewNetwork,
    pub wider_scope: WiderScope,
    pub denied_requests: Threshold<3, 480>,
    pub forbidden_attempts: Threshold<3, 60>,
}

/// `count` or more within `minutes`. The parameters are the defaults.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(
    deny_unknown_fields,
    default = "Threshold::<COUNT, MINUTES>::default",
    expecting = "a table with count and minutes"
)]
pub struct Threshold<const COUNT: i64, const MINUTES: i64> {
    #[serde(deserialize_with = "positive")]
    count: i64,
    #[serde(deserialize_with = "positive")]
    minutes: i64,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct NewNetwork {
    /// Without this wait, signing in with a stolen password would make the thief's network known.
    #[serde(deserialize_with = "positive")]
    pub known_after_hours: i64,
    #[serde(deserialize_with = "positive")]
    pub forget_after_days: i64,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct WiderScope {
    /// How recent a session must be for the next to count as widening it.
    #[serde(deserialize_with = "positive")]
    pub look_back_minutes: i64,
    /// From the start of the wider session to the action.
    #[serde(deserialize_with = "positive")]
    pub minutes: i64,
    pub high_risk: Vec<Deed>,
}

text_enum! {
    /// What an agent does, or tries, beyond looking.
    pub enum Deed {
        Write = "write",
        Export = "export",
        Reveal = "reveal",
        AdminAction = "admin_action",
        BreakGlass = "break_glass",
        Forbidden = "forbidden",
    }
}

/// For example `Mon-Fri 22:00-06:00`. A shift belongs to the day on which it begins.
#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Shift {
    /// Monday is 0.
    days: Vec<i64>,
    /// In minutes on the wall clock.
    from: i64,
    length: i64,
}

impl Alerts {
    pub fn zone_name(&self) -> &str {
        let zone = self.time_zone.as_ref();
        zone.and_then(TimeZone::iana_name).unwrap_or("UTC")
    }

    /// What the team's wall clock shows.
    pub fn local(&self, at: Moment) -> OffsetDateTime {
        let local = self.time_zone.as_ref().and_then(|zone| {
            let offset = zone.to_offset(Timestamp::from_millisecond(at.0).ok()?);
            let offset = UtcOffset::from_whole_seconds(offset.seconds()).ok()?;
            at.utc().checked_to_offset(offset)
        });
        local.unwrap_or(at.utc())
    }

    pub fn is_off_hours(&self, at: Moment) -> bool {
        let local = self.local(at);
        let minute = i64::from(local.weekday().number_days_from_monday()) * DAY
            + i64::from(local.hour()) * 60
            + i64::from(local.minute());
        let hours = &self.business_hours;
        !hours.is_empty() && !hours.iter().any(|shift| shift.covers(minute))
    }
}

impl<const COUNT: i64, const MINUTES: i64> Threshold<COUNT, MINUTES> {
    pub fn get(self) -> (i64, Duration) {
        (self.count, Duration::minutes(self.minutes))
    }
}

impl<const COUNT: i64, const MINUTES: i64> Default for Threshold<COUNT, MINUTES> {
    fn default() -> Self {
        Self {
            count: COUNT,
            minutes: MINUTES,
        }
    }
}

impl Default for NewNetwork {
    fn default() -> Self {
        Self {
            known_after_hours: 24,
            forget_after_days: 90,
        }
    }
}

impl Default for WiderScope {
    /// Looking first and then asking to make one change is how support should work, so a write is
    /// not high-risk unless the policy says so.
    fn default() -> Self {
        Self {
            look_back_minutes: 60,
            minutes: 10,
            high_risk: vec![
                Deed::Export,
                Deed::Reveal,
                Deed::BreakGlass,
                Deed::Forbidden,
            ],
        }
    }
}

impl Shift {
    fn covers(&self, minute_of_week: i64) -> bool {
        let since_start = |day: &i64| (minute_of_week - day * DAY - self.from).rem_euclid(7 * DAY);
        self.days.iter().any(|day| since_start(day) < self.length)
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_lowercase().replace('–', "-");
        let (named, hours) = text.split_at_checked(text.find(|c: char| c.is_ascii_digit())?)?;
        let day = |name: &str| (0..).zip(DAYS).find(|(_, day)| *day == name.trim());
        let mut days = Vec::new();
        for span in named.split(',') {
            let (first, last) = span.split_once('-').unwrap_or((span, span));
            let (first, last): (i64, i64) = (day(first)?.0, day(last)?.0);
            days.extend((0..=(last - first).rem_euclid(7)).map(|step| (first + step) % 7));
        }
        let (from, until) = hours.split_once('-')?;
        let (from, until) = (minute_of_day(from)?, minute_of_day(until)?);
        let length = if until < from { until + DAY } else { until } - from;
        (from < DAY && length > 0).then_some(Self { days, from, length })
    }
}

fn minute_of_day(text: &str) -> Option<i64> {
    let (hour, minute) = text.trim().split_once(':')?;
    let (hour, minute): (u8, u8) = (hour.parse().ok()?, minute.parse().ok()?);
    let total = i64::from(hour) * 60 + i64::from(minute);
    (minute < 60 && total <= DAY).then_some(total)
}

impl TryFrom<String> for Shift {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or_else(|| {
            format!(
                "\"{text}\" is not a shift. Write days and two different times, as in \
                 \"Mon-Fri 08:00-18:00\", \"Sat,Sun 22:00-06:00\" or \"Mon-Sun 00:00-24:00\""
            )
        })
    }
}

fn zone<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<TimeZone>, D::Error> {
    let name = String::deserialize(deserializer)?;
    let zone = TimeZone::get(&name).ok();
    match zone.filter(|zone| zone.iana_name().is_some()) {
        Some(zone) => Ok(Some(zone)),
        None => Err(de::Error::custom(format!(
            "\"{name}\" is not a time zone. Use an IANA name such as \"Europe/Berlin\" or \"UTC\""
        ))),
    }
}

pub(super) fn validate(policy: &Policy) -> Result<(), Problem> {
    let alerts = &policy.alerts;
    if !alerts.business_hours.is_empty() && alerts.time_zone.is_none() {
        return Err(Problem::at(
            &["alerts", "business_hours"],
            "business hours need a time zone. Add one such as time_zone = \"Europe/Berlin\"",
        ));
    }
    Ok(())
}
