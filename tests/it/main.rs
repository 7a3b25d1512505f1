//! Integration tests. They use SQLite, or Postgres when `UNDERSTUDY_TEST_POSTGRES` is an admin URL.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod adopt;
mod api;
mod core;
mod evidence;
mod fuzz;
mod gateway;
mod identity;
mod notices;
mod operations;
mod origins;
mod oversight;
mod sample;
pub mod support;
