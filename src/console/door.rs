//! What every request to the console's origin passes through.

use axum::{
    Extension, Router,
    extract::{Request, State},
    http::{HeaderName, HeaderValue, Method},
    middleware::{Next, from_fn},
    response::{IntoResponse, Response},
    routing::{any, get},
};
use leptos::nonce::Nonce;
use tower_sessions::{Session, SessionManagerLayer, cookie::SameSite};

use super::{audit, customers, identity, notices, oversight, screens, shell};
use crate::{
    Code, Error, Result, Understudy,
    gateway::Gateway,
    people::{CookieStore, logins},
    policy::{self, Policy},
    text::url_part,
    web::{self, Fields, Visit, assets, functions},
};

/// The key under which the cookie's record names its login.
pub(super) const LOGIN: &str = "login";

pub fn router(understudy: &Understudy) -> Router {
    let pages = screens::routes()
        .merge(audit::routes())
        .merge(oversight::routes())
        .merge(notices::routes())
        .merge(customers::routes())
        .merge(identity::routes())
        .fallback(|| async { Code::NotFound.because("There is no such page.") });
    let functions = Router::new()
        .route("/api/{*name}", any(function))
        .with_state(pages.clone());
    let secure = understudy.policy.server.url.scheme() == "https";
    let store = CookieStore {
        store: understudy.store.clone(),
        clock: understudy.clock.clone(),
    };
    let cookies = SessionManagerLayer::new(store)
        // The prefix keeps an app on a sibling host from planting a cookie of this name.
        .with_name(if secure {
            "__Host-understudy_login"
        } else {
            "understudy_login"
        })
        .with_secure(secure)
        // Strict would sign an agent out on every link from the help desk.
        .with_same_site(SameSite::Lax);
    pages
        .merge(functions)
        .layer(from_fn(receive))
        .layer(cookies)
        .route("/assets/{*name}", get(asset))
        .route("/.well-known/jwks.json", get(jwks))
}

async fn asset(visit: Visit) -> Response {
    assets::serve(visit.uri.path(), &visit.headers)
}

async fn jwks(Extension(gateway): Extension<Gateway>) -> Response {
    gateway.jwks()
}

async fn function(State(pages): State<Router>, visit: Visit, request: Request) -> Response {
    if visit.uri.path().starts_with(functions::SAMPLE_PREFIX) {
        return Code::NotFound
            .because("There is no such endpoint.")
            .into_response();
    }
    functions::answer(visit, request, pages).await
}

async fn receive(mut visit: Visit, cookie: Session, mut request: Request, next: Next) -> Response {
    let (method, nonce) = (request.method().clone(), Nonce::new());
    visit.extensions.insert(nonce.clone());
    let mut response = match identify(&mut visit, cookie, &method).await {
        Ok(()) => {
            request.extensions_mut().insert(visit.clone());
            next.run(request).await
        }
        Err(error) => error.into_response(),
    };
    if let Some(error) = response.extensions_mut().remove::<Error>() {
        let asks_json = visit
            .headers
            .get("accept")
            .is_some_and(|v| v == "application/json");
        let is_page = method.is_safe() && !asks_json && !visit.uri.path().starts_with("/api/");
        if is_page || visit.wants_page() {
            response = error_page(&visit, &error, is_page);
        }
    }
    protect(&mut response, &visit.understudy.policy, &nonce);
    response
}

async fn identify(visit: &mut Visit, cookie: Session, method: &Method) -> Result<()> {
    let u = &visit.understudy;
    if !method.is_safe() {
        web::require_own_origin(&u.policy.server.url, &visit.headers)?;
    }
    if let Some(login) = cookie.get::<String>(LOGIN).await.map_err(Error::fault)? {
        let active = !visit.uri.path().starts_with("/api/watch_");
        visit.who = logins::resume(u, &login, &visit.client, active).await?;
    }
    visit.extensions.insert(cookie);
    Fields::refuse_nul(visit.uri.to_string().as_bytes())
}

fn error_page(visit: &Visit, error: &Error, can_return: bool) -> Response {
    match (error.code, visit.uri.path_and_query()) {
        (Code::SignedOut, Some(here)) if can_return => {
            web::see_other(&format!("/sign-in?next={}", url_part(here.as_str())))
        }
        _ => (web::status(error), shell::error(visit, error)).into_response(),
    }
}

fn protect(response: &mut Response, policy: &Policy, nonce: &Nonce) {
    // Starting a session is a form whose answer redirects to the app's origin.
    let apps: Vec<String> = policy
        .apps
        .iter()
        .map(|app| policy::origin(&app.url))
        .collect();
    let csp = format!(
        "default-src 'none'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; \
         style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; \
         frame-ancestors 'none'; form-action 'self' {}",
        apps.join(" ")
    );
    let headers = [
        ("content-security-policy", csp.as_str()),
        ("cache-control", "no-store"),
        ("referrer-policy", "same-origin"),
        ("x-content-type-options", "nosniff"),
        ("cross-origin-opener-policy", "same-origin"),
        ("cross-origin-resource-policy", "same-origin"),
    ];
    for (name, value) in headers {
        if let Ok(value) = HeaderValue::from_str(value) {
            response
                .headers_mut()
                .insert(HeaderName::from_static(name), value);
        }
    }
}
