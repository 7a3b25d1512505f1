//! Requests, sessions, limits, admin actions, the policy, and what every endpoint must refuse.

mod actions;
mod bad_input;
mod console;
mod endpoints;
mod limits;
mod matcher;
mod model;
mod policy_file;
mod requests;
pub mod routes;
mod sessions;
