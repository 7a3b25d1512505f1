//! Reading events back. What is shown is the hashed body, never the columns beside it.

use super::{Entry, Event, Outcome, kind};
use crate::{
    Result,
    clock::Moment,
    secret,
    store::{Db, Query, sql},
};

/// A row of `events`, of which nothing is yet believed.
#[derive(sqlx::FromRow)]
pub(super) struct Stored {
    pub seq: i64,
    time: Moment,
    kind: String,
    outcome: String,
    actor: Option<String>,
    customer: Option<String>,
    app: Option<String>,
    request: Option<String>,
    session: Option<String>,
    ticket: Option<String>,
    scope: Option<String>,
    object: Option<String>,
    sensitive: bool,
    pub body: String,
    pub hash: String,
}

/// An event as read from the database.
#[derive(Clone, Debug)]
pub struct Record {
    pub seq: i64,
    pub entry: Entry,
    pub body: String,
    pub hash: String,
    /// False if the row contradicts itself. Only verification can tell that it is genuine.
    pub intact: bool,
}

impl Stored {
    /// The first column that differs from the body.
    pub fn differs(&self, entry: &Entry) -> Option<&'static str> {
        let event = &entry.event;
        let same = [
            ("seq", self.seq == entry.seq),
            ("time", self.time == entry.time),
            ("kind", self.kind == event.kind),
            ("outcome", self.outcome == event.outcome.word()),
            ("actor", self.actor == event.actor),
            ("customer", self.customer == event.customer),
            ("app", self.app == event.app),
            ("request", self.request == event.request),
            ("session", self.session == event.session),
            ("ticket", self.ticket == event.ticket),
            ("scope", self.scope == event.scope),
            ("object", self.object == event.object),
            ("sensitive", self.sensitive == event.sensitive),
        ];
        let differing = same.into_iter().find(|(_, same)| !same);
        differing.map(|(column, _)| column)
    }

    pub fn entry(&self) -> Entry {
        entry(self.seq, self.time, &self.body)
    }

    pub fn into_record(self, entry: Entry) -> Record {
        Record {
            intact: self.differs(&entry).is_none() && secret::digest(&self.body) == self.hash,
            seq: self.seq,
            entry,
            body: self.body,
            hash: self.hash,
        }
    }
}

impl From<Stored> for Record {
    fn from(stored: Stored) -> Self {
        let entry = stored.entry();
        stored.into_record(entry)
    }
}

impl Record {
    pub fn event(&self) -> &Event {
        &self.entry.event
    }

    /// Whether this is of `kind`, and was not refused.
    pub fn is(&self, kind: &str) -> bool {
        self.event().kind == kind && self.event().outcome != Outcome::Refused
    }

    pub fn line(&self) -> String {
        line(&self.body, &self.hash)
    }
}

impl Event {
    /// A detail that is a list of names.
    pub fn list(&self, name: &str) -> Vec<&str> {
        let items = self.details.get(name).and_then(|value| value.as_array());
        let items = items.into_iter().flatten();
        items.filter_map(|item| item.as_str()).collect()
    }

    pub fn number(&self, name: &str) -> Option<i64> {
        self.details.get(name)?.as_i64()
    }

    /// Whether this is a page view or an asset, allowed and with nothing revealed.
    pub fn is_ordinary(&self) -> bool {
        matches!(self.kind.as_str(), kind::ACCESS | kind::ASSET)
            && self.outcome == Outcome::Allowed
            && !self.sensitive
    }
}

/// A stand-in if the body cannot be read.
fn entry(seq: i64, time: Moment, body: &str) -> Entry {
    serde_json::from_str(body).unwrap_or_else(|_| Entry {
        seq,
        time,
        event: Event::new("unreadable").outcome(Outcome::Failed),
        environment: String::new(),
        prev: String::new(),
    })
}

pub(super) fn select() -> Query {
    sql("SELECT * FROM events")
}

/// The rows after `after`, up to and including `through`.
pub(super) async fn between(db: Db<'_>, after: i64, through: i64) -> Result<Vec<Stored>> {
    let range = select().push(" WHERE seq > $1 AND seq <= $2 ORDER BY seq");
    range.bind(after).bind(through).all(db).await
}

/// What the same rows' bodies say, without the cost of reading their other columns.
pub(super) async fn entries(
    db: Db<'_>,
    after: i64,
    through: i64,
) -> Result<impl Iterator<Item = (i64, Entry)> + use<>> {
    let range = sql("SELECT seq, time, body FROM events WHERE seq > $1 AND seq <= $2 ORDER BY seq");
    let rows: Vec<(i64, Moment, String)> = range.bind(after).bind(through).all(db).await?;
    let rows = rows.into_iter();
    Ok(rows.map(|(seq, time, body)| (seq, entry(seq, time, &body))))
}

pub async fn record(db: Db<'_>, seq: i64) -> Result<Option<Record>> {
    let found: Option<Stored> = select()
        .push_bind(" WHERE seq = ", seq)
        .optional(db)
        .await?;
    Ok(found.map(Record::from))
}

/// The number of the oldest event that has not been dropped.
pub(super) async fn oldest(db: Db<'_>) -> Result<i64> {
    sql("SELECT COALESCE(MIN(seq), 1) FROM events")
        .value(db)
        .await
}

/// The number and hash of the newest event, as the database has them.
pub async fn head(db: Db<'_>) -> Result<(i64, String)> {
    sql("SELECT seq, hash FROM log_head").one(db).await
}

/// An event as a line of an export: its body, with the hash as a last member.
pub(super) fn line(body: &str, hash: &str) -> String {
    let open = body.strip_suffix('}').unwrap_or(body);
    format!("{open},\"hash\":\"{hash}\"}}")
}

/// Export lines with their numbers, oldest first, for following the log by cursor.
pub async fn lines_after(db: Db<'_>, seq: i64, most: usize) -> Result<Vec<(i64, String)>> {
    let next = sql("SELECT seq, body, hash FROM events WHERE seq > $1 ORDER BY seq");
    let rows: Vec<(i64, String, String)> = next.bind(seq).limit(most).all(db).await?;
    let lines = rows
        .iter()
        .map(|(seq, body, hash)| (*seq, line(body, hash)));
    Ok(lines.collect())
}
