//! One session, told from its hashed events alone.

use std::collections::HashMap;

use super::{
    Outcome, Record, kind,
    record::{self, Stored},
    search::{self, Filter, Term},
};
use crate::{Code, Result, Understudy, clock::Moment};

/// Past this many events, a story leaves out ordinary page views.
const MOST_ORDINARY: usize = 1000;
const MOST_NOTABLE: usize = 1000;

/// The five answers, and the events that give them.
#[derive(Debug)]
pub struct Story {
    pub session: String,
    pub request: String,
    pub agent: String,
    pub approver: Option<String>,
    pub app: String,
    pub customer: String,
    pub ticket: String,
    pub category: String,
    pub reason: String,
    pub scopes: Vec<String>,
    pub mode: String,
    pub minutes: i64,
    pub started_at: Moment,
    pub deadline: Moment,
    pub drill: bool,
    pub end: Option<Record>,
    /// Allowed reads, assets aside.
    pub seen: i64,
    pub refused: i64,
    /// Refused too, but asked for by a page and not by the agent.
    pub refused_by_page: i64,
    /// Writes and exports in the session.
    pub changes: Vec<Change>,
    /// The request's events, oldest first.
    pub events: Vec<Record>,
    /// Ordinary page views after this event are left out of `events` and of `seen`.
    pub thinned_after: Option<i64>,
    /// Even the notable events after this one are left out.
    pub cut_after: Option<i64>,
    /// Admin actions for the same ticket and customer, which belong to no session.
    pub outside: Vec<Record>,
}

#[derive(Clone, Debug)]
pub struct Change {
    pub attempt: Record,
    /// Absent if nothing came back from the app.
    pub result: Option<Record>,
}

pub async fn story(u: &Understudy, session: &str) -> Result<Story> {
    let start = start_of(u, session).await?.ok_or_else(|| {
        Code::NotFound.because("The log has no session with that id. It may have been archived.")
    })?;
    let event = start.event();
    let field = |value: &Option<String>| value.clone().unwrap_or_default();
    let detail = |name: &str| event.text(name).unwrap_or_default().to_owned();
    let (request, app) = (field(&event.request), field(&event.app));
    let (customer, ticket) = (field(&event.customer), field(&event.ticket));

    let first = record::select().push(" WHERE request = $1 ORDER BY request, seq");
    let first = first.bind(&request).limit(MOST_ORDINARY + 1);
    let first: Vec<Stored> = first.all(u.db()).await?;
    let mut events: Vec<Record> = first.into_iter().map(Record::from).collect();
    let (mut thinned_after, mut cut_after) = (None, None);
    if events.len() > MOST_ORDINARY {
        events.pop();
        thinned_after = events.last().map(|record| record.seq);
        let notable = Filter::of(&[Term::NotableIn(&request)]);
        let rest = search::gather(u, &notable, thinned_after.unwrap_or(0), MOST_NOTABLE).await?;
        cut_after = rest.get(MOST_NOTABLE - 1).map(|record| record.seq);
        events.extend(rest);
    }
    let end = match events.iter().find(|record| record.is(kind::ENDED)) {
        None if cut_after.is_some() => ends(u, &[session]).await?.remove(session),
        end => end.cloned(),
    };
    let actions = Filter::of(&[
        Term::Kind("action"),
        Term::Ticket(&ticket),
        Term::Customer(&customer),
        Term::App(&app),
    ]);
    Ok(Story {
        outside: search::gather(u, &actions, 0, MOST_NOTABLE).await?,
        session: session.to_owned(),
        agent: field(&event.actor),
        approver: event.text("approver").map(String::from),
        category: detail("category"),
        reason: detail("reason"),
        scopes: event.list("scopes").into_iter().map(String::from).collect(),
        mode: detail("mode"),
        minutes: event.number("minutes").unwrap_or_default(),
        started_at: start.entry.time,
        deadline: Moment::parse(&detail("deadline")).unwrap_or(start.entry.time),
        drill: event.flag("drill"),
        seen: count(&events, |record| {
            let is_background = record.event().text("effect") == Some("background");
            record.is(kind::ACCESS) && !changes_something(record) && !is_background
        }) - count(&events, is_unanswered_read),
        refused: count(&events, |record| {
            let event = record.event();
            event.outcome == Outcome::Refused && event.session.is_some() && !event.flag("by_page")
        }),
        refused_by_page: count(&events, |record| record.event().flag("by_page")),
        changes: changes(&events),
        request,
        app,
        customer,
        ticket,
        end,
        events,
        thinned_after,
        cut_after,
    })
}

fn count(events: &[Record], wanted: fn(&Record) -> bool) -> i64 {
    events.iter().map(|record| i64::from(wanted(record))).sum()
}

/// The session's row only hints at where to look, and the index is asked if the hint is wrong.
async fn start_of(u: &Understudy, session: &str) -> Result<Option<Record>> {
    let hinted = record::select().push(
        " WHERE request = (SELECT request FROM sessions WHERE id = $1) AND kind = $2 \
         AND session = $1 ORDER BY request, seq LIMIT 1",
    );
    let hinted = hinted.bind(session).bind(kind::STARTED);
    let hinted: Option<Stored> = hinted.optional(u.db()).await?;
    let filter = Filter::of(&[Term::StartOf(session)]);
    match hinted.map(Record::from) {
        Some(start) if filter.matches(&start.entry) => Ok(Some(start)),
        _ => Ok(search::gather(u, &filter, 0, 1).await?.pop()),
    }
}

/// The end events of those of these sessions that have one.
pub async fn ends(u: &Understudy, sessions: &[&str]) -> Result<HashMap<String, Record>> {
    let terms: Vec<Term<'_>> = sessions.iter().copied().map(Term::EndOf).collect();
    let ends = search::any_of(u, kind::ENDED, &terms).await?.into_iter();
    Ok(ends
        .filter_map(|end| Some((end.event().session.clone()?, end)))
        .collect())
}

/// A read that the guard allowed, but that failed or was withheld.
fn is_unanswered_read(record: &Record) -> bool {
    let event = record.event();
    event.kind == kind::RESULT
        && event.outcome != Outcome::Allowed
        && event.text("effect") == Some("read")
}

fn changes_something(record: &Record) -> bool {
    matches!(
        record.event().text("effect"),
        Some("write" | "may_write" | "export")
    )
}

fn changes(events: &[Record]) -> Vec<Change> {
    let results = events
        .iter()
        .filter(|record| record.event().kind == kind::RESULT);
    let results: HashMap<i64, &Record> = results
        .filter_map(|result| Some((result.event().number("of")?, result)))
        .collect();
    let attempts = events
        .iter()
        .filter(|record| record.is(kind::ACCESS) && changes_something(record));
    let change = |attempt: &Record| Change {
        attempt: attempt.clone(),
        result: results.get(&attempt.seq).copied().cloned(),
    };
    attempts.map(change).collect()
}
