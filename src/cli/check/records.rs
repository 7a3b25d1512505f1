//! What the log says of the drill.

use super::{
    Bench,
    report::{Report, some_of},
};
use crate::{
    Result, Understudy,
    access::{Session, drill},
    audit::{self, Entry, Event, Outcome, kind},
    store::sql,
    text::count,
};

/// A session's events, oldest first.
pub async fn events(u: &Understudy, session: &Session) -> Result<Vec<Event>> {
    let bodies = sql("SELECT body FROM events WHERE request = $1 ORDER BY seq");
    let bodies: Vec<(String,)> = bodies.bind(&session.request).all(u.db()).await?;
    let event = |(body,): &(String,)| Ok(serde_json::from_str::<Entry>(body)?.event);
    bodies.iter().map(event).collect()
}

pub async fn log(u: &Understudy, report: &mut Report) {
    let verified = audit::verify(u).await;
    let finding = verified
        .map(|it| it.to_string())
        .map_err(|it| it.to_string());
    report.add("log", "The audit log verifies", finding);
}

pub async fn answers(bench: &Bench<'_>, sessions: &[Session], report: &mut Report) {
    let mut faults = Vec::new();
    for session in sessions {
        match unanswered(bench, session).await {
            Ok(None) => {}
            Ok(Some(question)) => {
                faults.push(format!("Session {} does not say {question}.", session.id))
            }
            Err(error) => faults.push(format!("Session {}: {error}", session.id)),
        }
    }
    let finding = match faults.is_empty() {
        true => Ok(format!(
            "For {} of this drill",
            count(sessions.len() as i64, "session")
        )),
        false => Err(some_of(&faults)),
    };
    report.add(
        "answers",
        "The log says who, to whom, why, how far and what changed",
        finding,
    );
}

/// Compares the story that an auditor would read with what the drill did.
async fn unanswered(bench: &Bench<'_>, session: &Session) -> Result<Option<&'static str>> {
    let story = audit::story(bench.u, &session.id).await?;
    let events = events(bench.u, session).await?;
    // The stand-in for the app may have been asked for an act or export scope's home page.
    let beyond_reads = events
        .iter()
        .filter(|event| {
            event.kind == kind::ACCESS && event.sensitive && event.outcome == Outcome::Allowed
        })
        .count();
    let answers = [
        ("who", story.agent == drill::AGENT),
        (
            "to whom",
            story.app == bench.app.id && story.customer == bench.customer,
        ),
        (
            "why",
            story.ticket == drill::TICKET && story.reason == drill::REASON,
        ),
        (
            "how far",
            story.scopes == *session.scopes && story.end.is_some(),
        ),
        ("what changed", story.changes.len() == beyond_reads),
        (
            "that it was a drill",
            events.iter().all(|event| event.flag("drill")),
        ),
    ];
    Ok(answers
        .into_iter()
        .find(|(_, holds)| !holds)
        .map(|(question, _)| question))
}
