//! Lists of events: a search, a ticket's timeline and a customer's.

use axum::response::Response;
use leptos::prelude::*;

use super::{
    cast::Cast,
    export,
    filters::Search,
    reader::Reader,
    timeline::{Setting, timeline},
};
use crate::{
    Error, Result,
    audit::search::{self, Asked, Order},
    ui::Empty,
};

const TITLE: &str = "Audit log";
const PER_SEARCH: usize = 50;
/// More, since most of them fold.
const PER_TIMELINE: usize = 200;

pub async fn page(reader: Reader) -> Result<Response> {
    let (u, search) = (reader.u(), Search::read(&reader, "/audit/events").await?);
    if let Some(refusal) = search.refusal(&reader, TITLE) {
        return Ok(refusal);
    }
    let asked = &search.asked;
    let found = search::search(
        u,
        &asked.filter,
        Order::NewestFirst,
        search.cursor,
        PER_SEARCH,
    )
    .await?;
    let cast = Cast::of(u, &found.records).await?;
    let body = || {
        let list = if found.records.is_empty() {
            search.nothing(&u.policy, "events", found.more.is_some())
        } else {
            timeline(&cast, &found.records, Setting::Search)
        };
        view! { {search.form(&u.policy)} {heading(asked)} {list} {reader.pager(found.more)} }
            .into_any()
    };
    reader
        .show(asked.describe(reader.reading()), TITLE, body)
        .await
}

pub async fn ticket(reader: Reader) -> Result<Response> {
    subject(&reader, &[("ticket", "id")]).await
}

pub async fn customer(reader: Reader) -> Result<Response> {
    subject(&reader, &[("app", "app"), ("customer", "id")]).await
}

/// Requests, sessions and admin actions in one timeline. `by` pairs filters with their parameters.
async fn subject(reader: &Reader, by: &[(&str, &str)]) -> Result<Response> {
    let (u, query) = (reader.u(), reader.visit.query());
    let mut typed = Vec::new();
    for &(filter, parameter) in by {
        let missing =
            || Error::invalid(format!("This address needs the {filter}, as {parameter}=…"));
        typed.push((
            filter.to_owned(),
            query.filled(parameter).ok_or_else(missing)?.to_owned(),
        ));
    }
    let asked = Asked::read(u, &typed).await?;
    // An invisible value would otherwise filter nothing.
    if asked.pairs.len() < by.len() {
        return Err(Error::invalid("This address names no ticket or customer."));
    }
    let found = search::search(
        u,
        &asked.filter,
        Order::NewestFirst,
        reader.cursor()?,
        PER_TIMELINE,
    )
    .await?;
    let cast = Cast::of(u, &found.records).await?;
    let title = match (asked.get("app"), asked.get("customer")) {
        (Some(app), Some(id)) => cast.customer(app, id),
        _ => format!("Ticket {}", asked.get("ticket").unwrap_or_default()),
    };
    let body = || {
        let list = if found.records.is_empty() && found.more.is_none() {
            view! { <Empty title="Nothing is recorded">"No request, session or admin action has named this."</Empty> }.into_any()
        } else {
            timeline(&cast, &found.records, Setting::Subject)
        };
        let query = asked.query();
        view! {
            <p class="lead">
                "Every request, session, admin action and break-glass. See only "
                <a href=format!("/audit?{query}")>"the sessions"</a> " or "
                <a href=format!("/audit/events?{query}&sensitive=true")>"what is sensitive"</a> "."
            </p>
            {heading(&asked)}
            {list}
            {reader.pager(found.more)}
        }
        .into_any()
    };
    reader
        .show(asked.describe(reader.reading()), &title, body)
        .await
}

fn heading(asked: &Asked) -> AnyView {
    view! {
        <div class="card-head audit-head">
            <h2>"Newest first"</h2>
            <div class="row no-print">{export::links(&asked.query())}</div>
        </div>
    }
    .into_any()
}
