//! Staff management, one's own account, and the ways of signing in beyond a password.

mod account;
pub(super) mod again;
mod authenticator;
mod change_card;
mod changes;
pub(super) mod cookie;
mod member;
mod parts;
pub(super) mod second_step;
pub(super) mod sso;
mod staff;
mod welcome;

use axum::{Router, routing::get};

use super::shell::Link;
use crate::people::{Role, sso::CALLBACK};

pub const LINKS: &[Link] = &[
    Link {
        path: "/staff",
        label: "Staff",
        shown: |staff, _| staff.may(Role::Admin),
    },
    Link {
        path: changes::PATH,
        label: "Staff changes",
        shown: |staff, _| staff.may(Role::Admin) || staff.may(Role::Security),
    },
];

pub const ACCOUNT: &[Link] = &[Link {
    path: account::PATH,
    label: "My account",
    shown: |_, _| true,
}];

pub fn routes() -> Router {
    Router::new()
        .route(account::PATH, get(account::page))
        .route(authenticator::PATH, get(authenticator::page))
        .route(second_step::PATH, get(second_step::page))
        .route("/sso/start", get(sso::start))
        .route("/sso/again", get(sso::again))
        .route(CALLBACK, get(sso::callback))
        .route("/staff", get(staff::page))
        .route("/staff/invite", get(staff::invite_page))
        .route(changes::PATH, get(changes::page))
        .route("/staff/{id}", get(member::page))
        .route("/welcome", get(welcome::page))
}
