//! The customer directory.

use axum::Router;

use super::shell::Link;

pub const LINKS: &[Link] = &[];

pub fn routes() -> Router {
    Router::new()
}
