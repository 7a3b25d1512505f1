//! Calling server functions: JSON with a true status for scripts, a page or a redirect for forms.

use std::sync::Arc;

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::Request,
    http::{HeaderMap, Method, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use leptos::{prelude::provide_context, server_fn::axum::server_fn_paths};
use tower::ServiceExt;

use super::{Fields, Rejected, Visit, body, local_path, see_other, status};
use crate::{Code, Error, Result};

/// The sample app's server functions live here, and exist on its origin only.
pub const SAMPLE_PREFIX: &str = "/api/sample/";

/// Runs the server function at the visit's path. `pages` can show its form again after an error.
pub async fn answer(visit: Visit, request: Request, pages: Router) -> Response {
    let form = match read_form(request).await {
        Ok(form) => form,
        Err(error) => return error.into_response(),
    };
    let outcome = call(&visit, form.clone()).await;
    if !visit.wants_page() {
        return outcome.into_response();
    }
    let mut fields = Fields::parse(&form);
    fields.0.retain(|(name, _)| !name.contains("password"));
    let back = fields
        .get("back")
        .and_then(local_path)
        .and_then(|back| back.parse().ok());
    match (visit.take_reply(), outcome, back) {
        (Some(reply), ..) => reply,
        (None, Ok(_), back) => see_other(&back.unwrap_or(Uri::from_static("/")).to_string()),
        (None, Err(error), Some(back)) => show_again(visit, pages, back, error, fields).await,
        (None, Err(error), None) => error.into_response(),
    }
}

async fn read_form(request: Request) -> Result<Vec<u8>> {
    let path = request.uri().path();
    if !server_fn_paths().any(|(known, _)| known == path) {
        return Err(Code::NotFound.because("There is no such endpoint."));
    }
    if request.method() != Method::POST {
        return Err(Error::invalid("Send this as a form-encoded POST."));
    }
    let is_form = body::has_type(request.headers(), "application/x-www-form-urlencoded");
    let form = body::read(request.into_body()).await?;
    if !is_form && !form.is_empty() {
        return Err(Error::invalid(
            "Send the fields as application/x-www-form-urlencoded.",
        ));
    }
    Fields::refuse_nul(&form)?;
    Ok(form)
}

async fn call(visit: &Visit, form: Vec<u8>) -> Result<Response> {
    // Without the browser's Accept and Referer, Leptos leaves redirects and errors to us.
    let request = Request::post(visit.uri.path()).body(Body::from(form));
    let context = visit.clone();
    let calling = leptos_axum::handle_server_fns_with_context(
        move || provide_context(context.clone()),
        request.map_err(Error::fault)?,
    );
    // In its own task, so that a client who leaves cannot stop a change halfway.
    let running = tokio::spawn(async move { calling.await.into_response() });
    let response = running.await.map_err(Error::fault)?;
    if response.status().is_success() {
        return Ok(response);
    }
    let body = to_bytes(response.into_body(), usize::MAX)
        .await
        .map_err(Error::fault)?;
    Err(serde_json::from_slice(&body)?)
}

async fn show_again(
    mut visit: Visit,
    pages: Router,
    back: Uri,
    error: Error,
    fields: Fields,
) -> Response {
    let endpoint = std::mem::replace(&mut visit.uri, back.clone())
        .path()
        .to_owned();
    let mut request = Request::new(Body::empty());
    *request.uri_mut() = back;
    *request.headers_mut() = HeaderMap::clone(&visit.headers);
    visit.rejected = Some(Arc::new(Rejected {
        endpoint,
        error: error.clone(),
        fields,
    }));
    request.extensions_mut().insert(visit);
    let Ok(mut page) = pages.oneshot(request).await;
    if page.status() != StatusCode::OK {
        return error.into_response();
    }
    *page.status_mut() = status(&error);
    page
}
