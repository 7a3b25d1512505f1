//! Larkspur, the sample app: a small SaaS account on real tables, served only by the demo.
//!
//! A page gets its data by calling a server function, and every server function goes through an
//! [`operation::Operation`], so a page and a direct call meet the same guard.

mod actions;
mod data;
mod door;
mod layout;
mod operation;
mod screens;
mod widgets;

pub use actions::perform;
pub use data::{ACCOUNTS, populate};
pub use door::router;

/// The app's id in the policy.
pub const APP: &str = "sample";

/// Its tables of the policy file, for a server on port 3000.
pub const POLICY: &str = include_str!("policy.toml");
