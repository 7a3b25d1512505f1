//! Requests, sessions, limits, admin actions, the policy, and what every endpoint must refuse.

mod actions;
mod bad_input;
mod console;
pub mod effects;
mod endpoints;
mod limits;
mod matcher;
mod model;
mod policy_file;
mod requests;
mod route_words;
pub mod routes;
mod sessions;
