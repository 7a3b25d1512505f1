//! The audit viewer.

mod answers;
mod cast;
mod event;
mod events;
mod export;
mod filters;
mod integrity;
mod kinds;
mod reader;
mod session;
mod sessions;
mod sheet;
mod timeline;
mod words;

use axum::{Router, routing::get};

use super::shell::Link;
use crate::{people::Role, text::url_part};

pub const LINKS: &[Link] = &[Link {
    path: "/audit",
    label: "Audit log",
    shown: |staff, _| staff.may(Role::Auditor),
}];

pub fn routes() -> Router {
    Router::new()
        .route("/audit", get(sessions::page))
        .route("/audit/sessions/{id}", get(session::page))
        .route("/audit/sessions/{id}/sheet", get(sheet::page))
        .route("/audit/events", get(events::page))
        .route("/audit/events/{seq}", get(event::page))
        .route("/audit/ticket", get(events::ticket))
        .route("/audit/customer", get(events::customer))
        .route("/audit/export", get(export::download))
        .route("/audit/integrity", get(integrity::page))
}

pub fn session_path(id: &str) -> String {
    format!("/audit/sessions/{}", url_part(id))
}

pub fn event_path(seq: i64) -> String {
    format!("/audit/events/{seq}")
}

// In the query, since a ticket or an id such as `..` would not survive as part of a path.
pub fn ticket_path(ticket: &str) -> String {
    format!("/audit/ticket?id={}", url_part(ticket))
}

pub fn customer_path(app: &str, id: &str) -> String {
    format!("/audit/customer?app={}&id={}", url_part(app), url_part(id))
}
