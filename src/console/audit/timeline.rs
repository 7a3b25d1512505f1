//! Events as a timeline: what is sensitive stands out, and runs of ordinary page views fold.

use leptos::prelude::*;

use super::{cast::Cast, customer_path, event_path, session_path, ticket_path, words};
use crate::{
    audit::{Event, Outcome, Record, kind},
    text::count,
    ui::{Badge, Tone, When},
};

const SHORTEST_FOLD: usize = 3;
const OBJECTS_IN_SUMMARY: usize = 3;

/// What the page is about, and so what its rows need not repeat.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    Session,
    /// A ticket or a customer. Links are shown where the request changes.
    Subject,
    /// Whoever searched wants to see each match, so nothing folds.
    Search,
}

pub fn timeline(cast: &Cast<'_>, records: &[Record], setting: Setting) -> AnyView {
    // A page may prefetch its whole menu each time. Only the forbidden links are worth a row.
    let folds = |record: &Record| {
        let event = record.event();
        let is_noise = event.flag("by_page") && event.text("why") != Some("forbidden");
        record.intact && (event.is_ordinary() || is_noise)
    };
    let runs =
        records.chunk_by(|a, b| folds(a) && folds(b) && a.event().session == b.event().session);
    let (mut items, mut above) = (Vec::new(), None);
    for run in runs {
        let rows = run.iter().map(|record| {
            let request = record.event().request.as_ref();
            let goes_on = request.is_some() && std::mem::replace(&mut above, request) == request;
            let linked = match setting {
                Setting::Session => false,
                Setting::Subject => !goes_on,
                Setting::Search => true,
            };
            row(cast, record, linked)
        });
        if run.len() < SHORTEST_FOLD || setting == Setting::Search {
            items.extend(rows);
        } else {
            items.push(fold(run, rows.collect()));
        }
    }
    view! { <ol class="timeline">{items}</ol> }.into_any()
}

fn fold(run: &[Record], rows: Vec<AnyView>) -> AnyView {
    let is_background = |record: &&Record| {
        record.event().text("effect") == Some("background") || record.event().flag("by_page")
    };
    let background = run.iter().filter(is_background).count();
    let refused = run.iter().filter(|it| it.event().flag("by_page")).count();
    let views = run
        .iter()
        .filter(|record| record.event().kind == kind::ACCESS && !is_background(record));
    let views: Vec<&str> = views
        .filter_map(|view| view.event().object.as_deref())
        .collect();
    let mut objects = Vec::new();
    for &object in &views {
        if !objects.contains(&object) && objects.len() <= OBJECTS_IN_SUMMARY {
            objects.push(object);
        }
    }
    if let Some(surplus) = objects.get_mut(OBJECTS_IN_SUMMARY) {
        *surplus = "…";
    }
    let counts = [
        (views.len(), "page view"),
        (background - refused, "background request"),
        (refused, "refused background request"),
        (run.len() - views.len() - background, "asset"),
    ];
    let counts = counts.into_iter().filter(|&(n, _)| n > 0);
    let counts: Vec<String> = counts.map(|(n, noun)| count(n as i64, noun)).collect();
    let at = run
        .first()
        .map(|first| first.entry.time)
        .unwrap_or_default();
    view! {
        <li class="fold">
            <details>
                <summary>
                    <When at seconds=true/>
                    <span>
                        <span class="fold-count">{counts.join(" and ")}</span> " "
                        <span class="muted">{objects.join(", ")}</span>
                    </span>
                </summary>
                <ol class="timeline">{rows}</ol>
            </details>
        </li>
    }
    .into_any()
}

fn row(cast: &Cast<'_>, record: &Record, linked: bool) -> AnyView {
    let (event, seq) = (record.event(), record.seq);
    let class = match (event.sensitive || !record.intact, event.is_ordinary()) {
        (true, _) => "event sensitive",
        (_, true) => "event ordinary",
        _ => "event",
    };
    let remarks = words::remarks(cast, event).into_iter();
    let remarks = remarks
        .map(|remark| view! { <p class="remark">{remark}</p> })
        .collect_view();
    let context = linked.then(|| context(cast, event));
    let (headline, badges) = (words::headline(cast, event), badges(record));
    view! {
        <li class=class id=format!("event-{seq}")>
            <When at=record.entry.time seconds=true/>
            <div>
                <p><span class="headline">{headline}</span> " " {badges}</p>
                {remarks}
                {context}
            </div>
            <a class="seq" href=event_path(seq) aria-label=format!("Event #{seq}")>{format!("#{seq}")}</a>
        </li>
    }
    .into_any()
}

pub fn badges(record: &Record) -> AnyView {
    let event = record.event();
    let glass = event
        .flag("break_glass")
        .then(|| view! { <span class="badge glass">"Break-glass"</span> });
    let is_action = event.kind.starts_with("action.");
    let refusal = if event.flag("by_page") {
        Tone::Plain
    } else {
        Tone::Risk
    };
    let badges = [
        (!record.intact, "Altered in the database", Tone::Risk),
        (event.outcome == Outcome::Refused, "Refused", refusal),
        (event.outcome == Outcome::Failed, "Failed", Tone::Risk),
        (is_action, "Outside the session", Tone::Accent),
        (event.sensitive && !is_action, "Sensitive", Tone::Risk),
        (event.flag("drill"), "Drill", Tone::Plain),
    ];
    let badges = badges.into_iter().filter(|&(applies, ..)| applies);
    let badges = badges
        .map(|(_, text, tone)| view! { <Badge text tone/> })
        .collect_view();
    view! { <span class="badges">{glass} {badges}</span> }.into_any()
}

/// Links to what the event belongs to.
fn context(cast: &Cast<'_>, event: &Event) -> AnyView {
    let mut links = Vec::new();
    if let Some(session) = &event.session {
        let agent = event.text("agent").or(event.actor.as_deref());
        let label = agent.map_or("Session".into(), |id| {
            format!("Session of {}", cast.staff(id))
        });
        links.push((session_path(session), label));
    }
    if let (Some(app), Some(id)) = (&event.app, &event.customer) {
        links.push((customer_path(app, id), cast.customer(app, id)));
    }
    if let Some(ticket) = &event.ticket {
        links.push((ticket_path(ticket), format!("Ticket {ticket}")));
    }
    if let Some(alert) = event.text("alert") {
        links.push((
            format!("/alerts/{}", crate::text::url_part(alert)),
            "Alert".into(),
        ));
    }
    let links = links
        .into_iter()
        .map(|(href, label)| view! { <a href=href>{label}</a> });
    view! { <p class="context">{links.collect_view()}</p> }.into_any()
}
