//! Alerts, reviews and reports.

mod alert;
mod alerts;
mod chart;
mod question;
mod reports;
mod review_card;
mod reviews;
mod scopes;

use axum::{Router, routing::get};
use leptos::prelude::*;
pub use question::after_session;

use super::shell::Link;
use crate::{
    Result,
    oversight::{Before, MOST_COUNTED, PAGE},
    people::Role,
    text::url_part,
    web::Visit,
};

pub const LINKS: &[Link] = &[
    Link {
        path: "/alerts",
        label: "Alerts",
        shown: |staff, _| staff.may(Role::Auditor),
    },
    Link {
        path: "/reviews",
        label: "Weekly review",
        shown: |staff, _| staff.may(Role::Auditor),
    },
    Link {
        path: "/reports",
        label: "Reports",
        shown: |staff, _| staff.may(Role::Auditor),
    },
];

pub fn routes() -> Router {
    Router::new()
        .route("/alerts", get(alerts::open))
        .route("/alerts/closed", get(alerts::closed))
        .route("/alerts/{id}", get(alert::page))
        .route("/reviews", get(reviews::queue))
        .route("/reviews/flagged", get(reviews::flagged))
        .route("/reviews/fine", get(reviews::fine))
        .route("/reports", get(reports::page))
        .route("/reports/scopes", get(scopes::page))
}

/// Each entry is an address and its label.
fn tabs(label: &'static str, current: &str, entries: &[(&str, &str)]) -> AnyView {
    let tab = |&(href, text): &(&str, &str)| {
        let current = (href == current).then_some("page");
        view! { <a href=href.to_owned() aria-current=current>{text.to_owned()}</a> }
    };
    let links = entries.iter().map(tab).collect_view();
    view! { <nav class="tabs" aria-label=label>{links}</nav> }.into_any()
}

fn counted(rows: i64) -> String {
    let more = if rows >= MOST_COUNTED { "+" } else { "" };
    format!("{rows}{more}")
}

fn before(visit: &Visit) -> Result<Option<Before>> {
    visit
        .query()
        .filled("before")
        .map(Before::parse)
        .transpose()
}

/// The link to the next page, if this one is full.
fn older(visit: &Visit, rows: usize, last: Option<Before>) -> Option<AnyView> {
    let last = last.filter(|_| rows == PAGE)?.to_string();
    let href = format!("{}?before={}", visit.uri.path(), url_part(&last));
    Some(view! { <p><a class="button" href=href>"Older"</a></p> }.into_any())
}
