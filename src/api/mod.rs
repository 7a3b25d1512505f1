//! The door through which an app asks for itself. `openapi.json` describes it.

mod body;
mod changes;
mod customers;
mod evaluation;
pub mod tokens;

use axum::{
    Json, Router,
    extract::Request,
    http::{HeaderValue, StatusCode, header},
    middleware::{Next, from_fn},
    response::{IntoResponse, Response},
    routing::{MethodRouter, delete, get, post, put},
};
use serde_json::json;

use crate::{Code, web::Visit};

const EVALUATION: &str = "/access/v1/evaluation";
const METADATA: &str = "/.well-known/authzen-configuration";

/// Each path with its handler. A test holds this against `openapi.json`.
pub fn routes() -> [(&'static str, MethodRouter); 6] {
    [
        (EVALUATION, post(evaluation::evaluate)),
        (METADATA, get(metadata)),
        ("/app/v1/changes", post(changes::report)),
        ("/app/v1/customers/{id}", put(customers::upsert)),
        ("/app/v1/customers/{id}", delete(customers::remove)),
        ("/app/v1/openapi.json", get(description)),
    ]
}

/// Whether a path on the console's origin is this door's.
pub fn has(path: &str) -> bool {
    path == METADATA || path.starts_with("/access/") || path.starts_with("/app/")
}

pub fn router() -> Router {
    let router = routes()
        .into_iter()
        .fold(Router::new(), |router, (path, handler)| {
            router.route(path, handler)
        });
    router
        .fallback(|| async { Code::NotFound.because("There is no such endpoint.") })
        .layer(from_fn(add_headers))
}

async fn add_headers(request: Request, next: Next) -> Response {
    // AuthZEN requires this of every answer, errors included.
    let id = request.headers().get("x-request-id").cloned();
    let mut response = next.run(request).await;
    let unauthorized = response.status() == StatusCode::UNAUTHORIZED;
    let headers = response.headers_mut();
    headers.extend(id.map(|id| (header::HeaderName::from_static("x-request-id"), id)));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    if unauthorized {
        headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    response
}

async fn metadata(visit: Visit) -> Response {
    let policy = &visit.understudy.policy;
    Json(json!({
        "policy_decision_point": policy.console_link(""),
        "access_evaluation_endpoint": policy.console_link(EVALUATION),
    }))
    .into_response()
}

async fn description() -> Response {
    (
        [(header::CONTENT_TYPE, "application/json")],
        include_str!("openapi.json"),
    )
        .into_response()
}
