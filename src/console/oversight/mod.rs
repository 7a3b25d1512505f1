//! Alerts, reviews and reports.

use axum::Router;

use super::shell::Link;

pub const LINKS: &[Link] = &[];

pub fn routes() -> Router {
    Router::new()
}

/// What the agent is asked on a request's `page`, once its session has ended.
pub async fn after_session(
    _: &crate::web::Visit,
    _: &crate::access::Session,
    _page: &str,
) -> crate::Result<Option<super::islands::Part>> {
    Ok(None)
}
