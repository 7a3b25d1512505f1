//! The customer directory, for admins: searching it, protecting a customer, importing a file.

mod directory;
mod preview;
mod upload;

use axum::{Router, routing::get};

use super::shell::Link;
use crate::{Result, people::Role, policy::App, text::url_part, web::Visit};

pub const LINKS: &[Link] = &[Link {
    path: "/customers",
    label: "Customers",
    shown: |staff, _| staff.may(Role::Admin),
}];

pub fn routes() -> Router {
    Router::new()
        .route("/customers", get(directory::page))
        .route("/customers/import", get(upload::page).post(upload::receive))
        .route("/customers/import/{id}", get(preview::page))
}

/// The app that the address names, or else the policy's first.
fn chosen_app(visit: &Visit) -> Result<&App> {
    let policy = &visit.understudy.policy;
    match (visit.query().filled("app"), policy.apps.first()) {
        (None, Some(first)) => Ok(first),
        (named, _) => policy.named_app(named.unwrap_or_default()),
    }
}

fn directory_link(app: &str) -> String {
    format!("/customers?app={}", url_part(app))
}

fn upload_link(app: &str) -> String {
    format!("/customers/import?app={}", url_part(app))
}
