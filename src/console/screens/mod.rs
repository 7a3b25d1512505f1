//! The screens for asking, deciding and acting.

pub mod action;
mod actions;
pub mod customer_field;
pub mod live_sessions;
mod my_requests;
mod new_action;
pub mod new_request;
mod policy;
pub mod queue;
mod queue_card;
pub mod request;
mod request_status;
pub mod sign_in;
mod stop;

use axum::{Router, response::Response, routing::get};
use leptos::IntoView;
use serde::{Deserialize, Serialize};

use super::{
    islands::Part,
    shell::{self, Link},
};
use crate::{
    Result,
    people::Role,
    web::{self, Visit},
};

pub const WORK: &[Link] = &[
    Link {
        path: "/requests",
        label: "My requests",
        shown: |staff, _| staff.may(Role::Agent),
    },
    Link {
        path: "/requests/new",
        label: "New request",
        shown: |staff, _| staff.may(Role::Agent),
    },
    Link {
        path: "/actions",
        label: "Admin actions",
        shown: |staff, policy| {
            staff.may(Role::Agent) && policy.apps.iter().any(|app| !app.actions.is_empty())
        },
    },
    Link {
        path: "/queue",
        label: "Approval queue",
        shown: |staff, _| staff.may(Role::Supervisor),
    },
    Link {
        path: "/live",
        label: "Live sessions",
        shown: |staff, _| staff.may(Role::Supervisor),
    },
    Link {
        path: "/stop",
        label: "Stop switch",
        shown: |staff, _| staff.may(Role::Security),
    },
];

pub const SETTINGS: &[Link] = &[Link {
    path: "/policy",
    label: "Policy",
    shown: |_, _| true,
}];

pub fn routes() -> Router {
    Router::new()
        .route("/", get(home))
        .route("/sign-in", get(sign_in::page))
        .route("/requests", get(my_requests::page))
        .route("/requests/new", get(new_request::page))
        .route("/requests/{id}", get(request::page))
        .route("/queue", get(queue::page))
        .route("/live", get(live_sessions::page))
        .route("/actions", get(actions::page))
        .route("/actions/new", get(new_action::page))
        .route("/actions/{id}", get(action::page))
        .route("/stop", get(stop::page))
        .route("/policy", get(policy::page))
}

async fn home(visit: Visit) -> Result<Response> {
    let first = shell::links(&visit, &visit.signed_in()?.staff).next();
    Ok(web::see_other(first.map_or("/policy", |link| link.path)))
}

const NO_MAIL: &str = "No mail is set up here, so customers are not told.";

/// What most server functions answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receipt {
    pub id: String,
    pub status: String,
}

impl Receipt {
    pub fn new(id: &str, status: impl ToString) -> Self {
        Self {
            id: id.to_owned(),
            status: status.to_string(),
        }
    }
}

/// Renders one part of a live list. Its forms return to `page`, also when a poll rendered them.
pub fn part<V: IntoView>(visit: &Visit, page: &str, key: String, view: impl FnOnce() -> V) -> Part {
    let mut visit = visit.clone();
    visit.uri = page.parse().unwrap_or_default();
    Part {
        key,
        html: visit.html(view),
    }
}
