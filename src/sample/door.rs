//! What every request to the sample app's origin passes through.

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderValue, Method, header},
    middleware::{Next, from_fn},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use leptos::server_fn::axum::server_fn_paths;

use super::{
    APP,
    operation::{self, Operation, Verdict},
    screens,
};
use crate::{
    Code, Error, Result,
    access::Denied,
    banner::{Door, browser},
    web::{self, Fields, Visit, assets, functions},
};

const CSP: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src 'self' data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// Serves the sample app's origin. Each request has a `Visit` among its extensions.
pub fn router() -> Router {
    let pages = screens::routes().route("/", get(home));
    let functions = Router::new().route("/api/sample/{name}", post(function));
    functions
        .with_state(pages.clone())
        .merge(pages)
        .fallback(unknown)
        .method_not_allowed_fallback(unknown)
        .layer(from_fn(receive))
        .route("/assets/{version}/sample.css", get(style))
}

async fn style(visit: Visit) -> Response {
    assets::serve(visit.uri.path(), &visit.headers)
}

async fn home(visit: Visit) -> Result<Response> {
    let view = visit.guard.peek(APP, operation::pass(&visit)?).await?;
    Ok(web::see_other(&view.home(operation::app(&visit)?)))
}

async fn function(State(pages): State<Router>, visit: Visit, request: Request) -> Response {
    if !server_fn_paths().any(|(path, _)| path == visit.uri.path()) {
        return unknown(visit, Method::POST).await.into_response();
    }
    functions::answer(visit, request, pages).await
}

/// Goes to the guard all the same, so that the attempt is recorded and the policy's reason is given.
async fn unknown(visit: Visit, method: Method) -> Error {
    let missing = Code::NotFound.because("There is nothing at this address.");
    let attempt = Operation::new(method, visit.uri.path()).objecting(missing.clone());
    visit
        .calling(attempt.admit())
        .await
        .err()
        .unwrap_or(missing)
}

async fn receive(mut visit: Visit, mut request: Request, next: Next) -> Response {
    let (method, verdict) = (request.method().clone(), Verdict::default());
    visit.extensions.insert(verdict.clone());
    request.extensions_mut().insert(visit.clone());
    let mut response = match Fields::refuse_nul(visit.uri.to_string().as_bytes()) {
        Ok(()) => next.run(request).await,
        Err(error) => error.into_response(),
    };
    if let Some(error) = response.extensions_mut().remove::<Error>() {
        let refusal = match verdict.refusal() {
            Some(refusal) => refusal,
            None => (
                Operation::new(method, visit.uri.path()),
                under_banner(&visit, error).await,
            ),
        };
        response = refuse(&visit, refusal).unwrap_or_else(IntoResponse::into_response);
    }
    let headers = response.headers_mut();
    browser::protect(headers);
    headers
        .entry(header::CONTENT_SECURITY_POLICY)
        .or_insert(HeaderValue::from_static(CSP));
    response
}

/// An error that did not come from the guard still belongs under the banner.
async fn under_banner(visit: &Visit, error: Error) -> Denied {
    match visit
        .guard
        .peek(APP, operation::pass(visit).unwrap_or_default())
        .await
    {
        Ok(view) => Denied {
            view: Some(view),
            ..error.into()
        },
        Err(denied) => denied,
    }
}

fn refuse(visit: &Visit, (operation, denied): (Operation, Denied)) -> Result<Response> {
    let (mut request, ()) = Request::new(()).into_parts();
    request.method = operation.method;
    request.uri = operation.path.parse().unwrap_or_default();
    request.headers.clone_from(&visit.headers);
    let door = visit
        .extensions
        .get::<Door>()
        .ok_or_else(|| Error::fault("the visit has no door"))?;
    Ok(door.refuse(operation::app(visit)?, &request, &denied))
}
