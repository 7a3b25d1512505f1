//! What the doors share: who is asking, server functions, rendering and static files.

pub mod assets;
pub mod body;
mod client;
pub mod functions;
mod origin;
mod query;
mod visit;

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
pub use client::client;
pub use origin::{host, require_own_origin};
pub use query::Fields;
pub use visit::{Rejected, Visit};

use crate::Error;

/// JSON, with the error attached so that a door can show it as a page instead.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        if let Some(cause) = &self.cause {
            tracing::error!(cause, "a request failed");
        }
        let mut response = (status(&self), Json(&self)).into_response();
        response.extensions_mut().insert(self);
        response
    }
}

pub fn status(error: &Error) -> StatusCode {
    StatusCode::from_u16(error.code.status()).unwrap_or(StatusCode::BAD_REQUEST)
}

/// A redirect that cannot panic, whatever `to` holds.
pub fn see_other(to: &str) -> Response {
    (StatusCode::SEE_OTHER, [("location", to)]).into_response()
}

/// `path`, if a browser would take it as a path on the same origin.
pub fn local_path(path: &str) -> Option<&str> {
    let plain = path
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    (plain && path.starts_with('/') && !path.starts_with("//")).then_some(path)
}
