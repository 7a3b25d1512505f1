//! The list of sessions, read from their start and end events.

use axum::response::Response;
use leptos::prelude::*;

use super::{
    cast::Cast, customer_path, filters::Search, reader::Reader, session_path, ticket_path, words,
};
use crate::{
    Result,
    audit::{
        self, Outcome, Record, kind,
        search::{self, Order, Term},
    },
    clock::Moment,
    policy::Access,
    ui::{Badge, Mode, Table, Tone, When},
};

const TITLE: &str = "Audit log";
const PER_PAGE: usize = 30;
const COLUMNS: &[&str] = &[
    "Started",
    "Agent",
    "Customer",
    "Ticket and reason",
    "Access",
    "End",
];

pub async fn page(reader: Reader) -> Result<Response> {
    let (u, search) = (reader.u(), Search::read(&reader, "/audit").await?);
    if let Some(refusal) = search.refusal(&reader, TITLE) {
        return Ok(refusal);
    }
    let mut filter = search.asked.filter.clone();
    filter.add(Term::Kind(kind::STARTED));
    filter.add(Term::Outcome(Outcome::Allowed));
    let found = search::search(u, &filter, Order::NewestFirst, search.cursor, PER_PAGE).await?;
    let ids: Vec<&str> = found
        .records
        .iter()
        .filter_map(|start| start.event().session.as_deref())
        .collect();
    let (ends, cast) = (
        audit::ends(u, &ids).await?,
        Cast::of(u, &found.records).await?,
    );
    let body = || {
        let rows = found.records.iter().map(|start| {
            let end = start.event().session.as_ref().and_then(|id| ends.get(id));
            row(&cast, start, end, u.now())
        });
        let rows: Vec<AnyView> = rows.collect();
        let list = if rows.is_empty() {
            search.nothing(&u.policy, "sessions", found.more.is_some())
        } else {
            view! { <Table label="Sessions" columns=COLUMNS>{rows}</Table> }.into_any()
        };
        let events = format!("/audit/events?{}", search.asked.query());
        let wider = (!search.asked.pairs.is_empty()).then(|| {
            view! { <p><a href=events>"See all matching events"</a> ", with denied requests and admin actions."</p> }
        });
        view! { {search.form(&u.policy)} {list} {reader.pager(found.more)} {wider} }.into_any()
    };
    reader
        .show(search.asked.describe(reader.reading()), TITLE, body)
        .await
}

fn row(cast: &Cast<'_>, start: &Record, end: Option<&Record>, now: Moment) -> AnyView {
    let event = start.event();
    let field = |value: &Option<String>| value.clone().unwrap_or_default();
    let (app, customer, ticket) = (
        field(&event.app),
        field(&event.customer),
        field(&event.ticket),
    );
    let approval = match event.text("approver") {
        Some(approver) => format!("approved by {}", cast.staff(approver)),
        None => "no approval needed".to_owned(),
    };
    let mode = event
        .text("mode")
        .and_then(Access::from_word)
        .map(|mode| view! { <Mode mode/> });
    let deadline = event.text("deadline").and_then(Moment::parse);
    let ending = match end {
        Some(end) => words::name(end.event().text("cause").unwrap_or_default()).into_any(),
        None if deadline > Some(now) => view! { <Badge text="Live" tone=Tone::Accent/> }.into_any(),
        None => "Deadline".into_any(),
    };
    let altered = !start.intact || end.is_some_and(|end| !end.intact);
    let altered =
        altered.then(|| view! { <Badge text="Altered in the database" tone=Tone::Risk/> });
    let drill = event.flag("drill").then(|| view! { <Badge text="Drill"/> });
    let (path, at) = (session_path(&field(&event.session)), start.entry.time);
    let (ticket_path, reason) = (ticket_path(&ticket), event.text("reason").map(String::from));
    view! {
        <tr>
            <td><a href=path><When at/></a> {altered}</td>
            <td>{cast.staff(&field(&event.actor))} <div class="muted">{approval}</div></td>
            <td><a class="plain" href=customer_path(&app, &customer)>{cast.customer(&app, &customer)}</a></td>
            <td><a class="plain" href=ticket_path>{ticket}</a> <div class="muted">{reason}</div></td>
            <td><span class="badges">{mode} {drill}</span> <div class="muted">{event.list("scopes").join(", ")}</div></td>
            <td>{ending}</td>
        </tr>
    }
    .into_any()
}
