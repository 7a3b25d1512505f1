//! Alerts, reviews and reports. All three are worked out by reading the log once, in order, so that
//! no page has to search it.

pub mod alerts;
mod answer;
mod happening;
pub mod reports;
pub mod reviews;
pub mod summary;
mod tail;

pub use answer::{answer, answer_to};
pub use tail::tick;

use crate::{
    Error, Result,
    clock::Moment,
    store::{Db, Query, sql},
};

pub mod kind {
    pub const ALERT_RAISED: &str = "alert.raised";
    pub const ALERT_CLOSED: &str = "alert.closed";
    pub const REVIEWED: &str = "review.recorded";
    pub const ANSWERED: &str = "session.answered";

    pub(super) const VERIFIED: &str = "audit.verified";
}

/// The rows on one page of a list.
pub const PAGE: usize = 25;

/// Counts stop here, so that they cost the same however long a backlog is.
pub const MOST_COUNTED: i64 = 1000;

/// The last row of a page, in a list that runs from newest to oldest.
#[derive(Clone, Debug)]
pub struct Before(pub Moment, pub String);

impl Before {
    pub fn parse(text: &str) -> Result<Self> {
        let parts = text.split_once('_');
        let read = parts.and_then(|(at, id)| Some(Self(Moment(at.parse().ok()?), id.to_owned())));
        read.ok_or_else(|| Error::invalid("The link's \"before\" is damaged. Open the first page."))
    }

    /// Orders `query` by the column `time` and `id`, and keeps the page that follows `before`.
    fn page(before: Option<Self>, query: Query, time: &'static str) -> Query {
        let query = match before {
            Some(Self(at, id)) => query
                .push(" AND (")
                .push(time)
                .push_bind(", s.id) < (", at)
                .push_bind(", ", id)
                .push(")"),
            None => query,
        };
        let ordered = query.push(" ORDER BY ").push(time);
        ordered.push(" DESC, s.id DESC").limit(PAGE)
    }
}

impl std::fmt::Display for Before {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}_{}", self.0.0, self.1)
    }
}

/// Counts the rows that `from` selects, up to [`MOST_COUNTED`]. Without an ORDER BY that follows an
/// index, Postgres would look for them from the oldest row on.
async fn count_some(db: Db<'_>, from: impl FnOnce(Query) -> Query) -> Result<i64> {
    let rows = from(sql("SELECT COUNT(*) FROM (SELECT 1"));
    let query = rows.push_bind(" LIMIT ", MOST_COUNTED).push(") AS counted");
    query.value(db).await
}
