//! The customer's page, held notices, and the outbox.

mod customer;
mod demo_mail;
mod holds;
mod outbox;
mod visit_card;

use axum::{Router, routing::get};

use super::shell::Link;
use crate::{notices::link, people::Role};

pub const LINKS: &[Link] = &[
    Link {
        path: "/holds",
        label: "Held notices",
        shown: |staff, _| staff.may(Role::Security),
    },
    Link {
        path: "/outbox",
        label: "Outbox",
        shown: |staff, _| staff.may(Role::Security) || staff.may(Role::Admin),
    },
    Link {
        path: "/mail",
        label: "Demo mail",
        shown: |staff, policy| policy.demo && !staff.may(Role::Agent),
    },
];

pub fn routes() -> Router {
    Router::new()
        .route(link::PAGE, get(customer::page))
        .route("/holds", get(holds::page))
        .route("/outbox", get(outbox::page))
        .route("/mail", get(demo_mail::page))
}
