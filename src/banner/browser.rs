//! What a request tells of the browser's purpose, and what every response tells the browser.

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};

use crate::{
    Code, Error,
    policy::{self, App},
};

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers
        .get(name)
        .map(|value| value.to_str().unwrap_or_default())
}

/// What the answer is for, such as `document` or `image`. Browsers say so only to secure origins.
pub fn destination(headers: &HeaderMap) -> Option<&str> {
    text(headers, "sec-fetch-dest")
}

/// Whether HTML would fill the tab. In doubt it does, since a second banner is better than none.
pub fn wants_page(headers: &HeaderMap) -> bool {
    const SENT_BY_SCRIPTS: [&str; 7] = [
        "hx-request",
        "turbo-frame",
        "understudy-tab",
        "x-inertia",
        "x-pjax",
        "x-requested-with",
        "x-up-version",
    ];
    match destination(headers) {
        Some(destination) => destination == "document",
        None => !SENT_BY_SCRIPTS
            .iter()
            .any(|name| headers.contains_key(*name)),
    }
}

/// Whether the tab is surely going to this address, so that even a file needs a page round it.
pub fn is_navigation(headers: &HeaderMap) -> bool {
    let accepts_html = text(headers, "accept").is_some_and(|it| it.starts_with("text/html"));
    wants_page(headers) && (destination(headers).is_some() || accepts_html)
}

/// Whether the browser or the page's framework only guesses that the address will be wanted.
pub fn is_prefetch(headers: &HeaderMap) -> bool {
    const PURPOSES: [&str; 5] = [
        "purpose",
        "sec-purpose",
        "x-moz",
        "x-purpose",
        "x-sec-purpose",
    ];
    let is_guess = |purpose: &str| {
        let purpose = purpose.to_ascii_lowercase();
        let mut guesses = ["prefetch", "prerender", "preview", "preload"].into_iter();
        guesses.any(|guess| purpose.contains(guess))
    };
    // Such as Next-Router-Prefetch, X-Middleware-Prefetch and HX-Preloaded.
    let by_name = |name: &HeaderName| {
        let name = name.as_str();
        name.contains("prefetch") || name.contains("preload")
    };
    PURPOSES
        .iter()
        .filter_map(|it| text(headers, it))
        .any(is_guess)
        || headers.keys().any(by_name)
}

/// Whether the page asked by itself, as for a prefetch, a picture, a frame or a script's request.
/// In doubt it was the agent.
pub fn is_by_page(headers: &HeaderMap) -> bool {
    // Without `Sec-Fetch-Dest`, a navigation still asks for HTML first.
    let is_embedded = || match text(headers, "accept") {
        Some("*/*") | None => headers.contains_key(header::REFERER),
        Some(accept) => !accept.starts_with("text/html"),
    };
    is_prefetch(headers)
        || !wants_page(headers)
        || headers.contains_key(header::UPGRADE)
        || (destination(headers).is_none() && is_embedded())
}

/// Whether a refusal should be JSON rather than a page.
pub(super) fn wants_json(headers: &HeaderMap) -> bool {
    const NEVER_A_PAGE: [&str; 4] = [
        "application/json",
        "image/",
        "text/css",
        "text/event-stream",
    ];
    let accept = text(headers, "accept").unwrap_or_default();
    let asks = NEVER_A_PAGE.iter().any(|kind| accept.starts_with(kind));
    !wants_page(headers)
        || (asks && !is_navigation(headers))
        || headers.contains_key(header::UPGRADE)
}

/// The reason to refuse, if another origin caused the request. A link from elsewhere may only read.
pub fn foreign(app: &App, headers: &HeaderMap, writes: bool) -> Option<Error> {
    let site = text(headers, "sec-fetch-site");
    let foreign = match (site, text(headers, "origin")) {
        (_, Some(origin)) if origin != "null" && origin != policy::origin(&app.url) => true,
        (Some("same-origin" | "none"), _) | (None, None) => false,
        (None, Some(origin)) => origin == "null",
        (Some(_), _) => writes || !wants_page(headers),
    };
    foreign.then(|| {
        Code::NotAllowed
            .because("This request came from another site, not from the app's own pages.")
    })
}

/// The headers of every answer on an app's origin.
pub fn protect(headers: &mut HeaderMap) {
    const ALWAYS: [(HeaderName, HeaderValue); 5] = [
        (header::CACHE_CONTROL, HeaderValue::from_static("no-store")),
        (
            header::REFERRER_POLICY,
            HeaderValue::from_static("same-origin"),
        ),
        (
            header::X_CONTENT_TYPE_OPTIONS,
            HeaderValue::from_static("nosniff"),
        ),
        (
            HeaderName::from_static("cross-origin-opener-policy"),
            HeaderValue::from_static("same-origin"),
        ),
        (
            HeaderName::from_static("cross-origin-resource-policy"),
            HeaderValue::from_static("same-origin"),
        ),
    ];
    for (name, value) in ALWAYS {
        headers.insert(name, value);
    }
    if !headers
        .get(header::X_FRAME_OPTIONS)
        .is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"deny"))
    {
        headers.insert(
            header::X_FRAME_OPTIONS,
            HeaderValue::from_static("SAMEORIGIN"),
        );
    }
}
