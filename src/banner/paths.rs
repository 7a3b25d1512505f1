//! The addresses that Understudy keeps for itself on every app's origin.

pub const PREFIX: &str = "/_understudy/";
pub const ENTER: &str = "/_understudy/enter";
pub const EXIT: &str = "/_understudy/exit";
pub const ENDED: &str = "/_understudy/ended";
pub const STATUS: &str = "/_understudy/status";
pub const REVEAL: &str = "/_understudy/reveal";
pub const SCRIPT: &str = "/_understudy/banner.js";
pub const STYLE: &str = "/_understudy/banner.css";
pub const PAGE_STYLE: &str = "/_understudy/page.css";
