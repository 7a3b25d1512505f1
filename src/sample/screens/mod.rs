//! A file for each screen, with its server functions.
//!
//! Every form is real and is shown whatever the session's scopes are: the agent sees what the
//! customer sees, and it is the guard that says no.

mod address;
mod billing;
mod charges;
mod files;
mod integrations;
mod messages;
mod security;
mod settings;
mod team;

use axum::{Router, routing::get};

pub fn routes() -> Router {
    Router::new()
        .route("/billing", get(billing::page))
        .route("/billing/subscription", get(billing::subscription_page))
        .route("/billing/address", get(address::page))
        .route("/billing/invoices/{id}", get(charges::invoice_page))
        .route("/billing/receipts/{id}", get(charges::receipt_page))
        .route("/billing/statement", get(charges::statement_page))
        .route("/integrations", get(integrations::page))
        .route("/messages", get(messages::page))
        .route("/files", get(files::page))
        .route("/team", get(team::page))
        .route("/settings", get(settings::page))
        .route("/security", get(security::page))
        .route("/api-keys", get(security::keys_page))
}

/// What every screen needs.
mod kit {
    pub use axum::response::Response;
    pub use leptos::{
        prelude::{AnyView, server},
        server_fn::ServerFn,
    };
    pub use serde::{Deserialize, Serialize};

    pub(super) use crate::{
        Error, Result,
        sample::{
            data::{self, Change, Object},
            layout,
            operation::{Changed, Operation},
            widgets::*,
        },
        text::url_part,
        web::Visit,
    };
}
