//! What was seen and changed in a session, from the log, in words that a customer knows.

use std::collections::HashMap;

use super::customer::Notice;
use crate::{
    Result, Understudy,
    audit::{Entry, Outcome, kind},
    store::sql,
    text::count,
};

/// Each line is a scope's title or a mask's name. No path, value or reason is among them.
#[derive(Clone, Debug, Default)]
pub struct Story {
    pub seen: Vec<String>,
    pub changed: Vec<String>,
    pub downloaded: Vec<String>,
    pub uncovered: Vec<String>,
}

/// Nothing, if the session's events have been archived.
pub async fn of(u: &Understudy, notice: &Notice) -> Result<Option<Story>> {
    let counts: Vec<(String, Option<String>, i64)> = sql(
        "SELECT kind, scope, COUNT(*) FROM events WHERE request = $1 AND outcome = 'allowed' \
         AND (kind = 'session.started' OR (kind = 'access' AND NOT sensitive \
           AND body NOT LIKE '%\"effect\":\"background\"%')) \
         GROUP BY kind, scope ORDER BY scope",
    )
    .bind(&notice.request)
    .all(u.db())
    .await?;
    if !counts.iter().any(|(found, ..)| found == kind::STARTED) {
        return Ok(None);
    }
    let mut reads: Vec<(String, i64)> = counts
        .into_iter()
        .filter(|(found, ..)| found == kind::ACCESS)
        .filter_map(|(_, scope, times)| Some((scope?, times)))
        .collect();
    let entries = sensitive(u, &notice.request).await?;
    let results: HashMap<i64, &Entry> = entries
        .iter()
        .filter(|entry| entry.event.kind == kind::RESULT)
        .filter_map(|entry| Some((entry.event.details.get("of")?.as_i64()?, entry)))
        .collect();
    let title = |scope: &str| u.policy.scope_titles(&notice.app, &[scope.to_owned()]);
    let (mut changed, mut downloaded, mut uncovered) = (Vec::new(), Vec::new(), Vec::new());
    let mut may_have_changed = false;
    for Entry { seq, event, .. } in &entries {
        let (Some(scope), Outcome::Allowed) = (&event.scope, event.outcome) else {
            continue;
        };
        // An app that asks about a write which the gateway saw too has not made a second one.
        let by_gateway = |other: &Entry| {
            let other = &other.event;
            other.text("token").is_none()
                && other.scope == event.scope
                && other.text("effect") == event.text("effect")
        };
        if event.text("token").is_some() && entries.iter().any(by_gateway) {
            continue;
        }
        let result = results.get(seq).copied();
        let what = || title(scope) + &how_it_went(result);
        // Only the result of a GET can show that it wrote.
        let effect = result.map_or(event, |result| &result.event).text("effect");
        may_have_changed |= effect == Some("may_write");
        match (event.kind.as_str(), effect) {
            (kind::RESULT, _) if event.flag("download") => add(&mut downloaded, title(scope)),
            (kind::REVEAL, _) => add(&mut uncovered, event.object.clone().unwrap_or_default()),
            (kind::ACCESS, Some("write")) => add(&mut changed, what()),
            (kind::ACCESS, Some("export")) => add(&mut downloaded, what()),
            (kind::ACCESS, _) => add(&mut reads, scope.clone()),
            _ => {}
        }
    }
    if may_have_changed && changed.is_empty() {
        add(
            &mut changed,
            "No change was confirmed, but support opened a page that can make one".into(),
        );
    }
    let opened = |(scope, n): (String, i64)| {
        format!("The pages for “{}” ({})", title(&scope), count(n, "view"))
    };
    Ok(Some(Story {
        seen: reads.into_iter().map(opened).collect(),
        changed: lines(changed),
        downloaded: lines(downloaded),
        uncovered: lines(uncovered),
    }))
}

async fn sensitive(u: &Understudy, request: &str) -> Result<Vec<Entry>> {
    let bodies: Vec<(String,)> = sql(
        "SELECT body FROM events WHERE request = $1 AND sensitive AND scope IS NOT NULL \
         AND kind IN ('access', 'access.result', 'reveal') ORDER BY seq",
    )
    .bind(request)
    .all(u.db())
    .await?;
    let entries = bodies.iter().map(|(body,)| Ok(serde_json::from_str(body)?));
    entries.collect()
}

/// A failure is not proof that nothing changed: the app may have acted and then timed out.
fn how_it_went(result: Option<&Entry>) -> String {
    let Some(event) = result.map(|entry| &entry.event) else {
        return String::new();
    };
    if event.outcome != Outcome::Allowed {
        return ": tried, but not confirmed".to_owned();
    }
    let fields = event.details.get("changed").and_then(|f| f.as_array());
    let Some(fields) = fields else {
        return String::new();
    };
    let names: Vec<&str> = fields.iter().filter_map(|name| name.as_str()).collect();
    match names.join(", ").replace('_', " ") {
        names if names.is_empty() => names,
        names => format!(": {names}"),
    }
}

fn add(tally: &mut Vec<(String, i64)>, line: String) {
    match tally.iter_mut().find(|(known, _)| *known == line) {
        Some((_, times)) => *times += 1,
        None => tally.push((line, 1)),
    }
}

fn lines(tally: Vec<(String, i64)>) -> Vec<String> {
    let line = |(line, times)| match times {
        1 => line,
        times => format!("{line} ({times} times)"),
    };
    tally.into_iter().map(line).collect()
}
