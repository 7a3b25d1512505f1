//! Staff management, one's own account, and single sign-on.

use axum::Router;

use super::shell::Link;

pub const LINKS: &[Link] = &[];

pub fn routes() -> Router {
    Router::new()
}
