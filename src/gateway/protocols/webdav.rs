//! WebDAV's COPY and MOVE write to a second address, which they give in a header.

use axum::http::{HeaderValue, request::Parts};

use crate::{
    Code,
    policy::{self, App, Resolution},
};

const HEADER: &str = "destination";

/// Adds the destination to what must be allowed, and leaves the header as a full address.
pub fn with_destination(app: &App, request: &mut Parts, source: Resolution) -> Resolution {
    let method = request.method.as_str();
    if !matches!(method, "COPY" | "MOVE") {
        return source;
    }
    let mut given = request.headers.get_all(HEADER).iter();
    let only = given.next().filter(|_| given.next().is_none());
    let path = only
        .and_then(|it| it.to_str().ok())
        .map(|it| it.strip_prefix(&policy::origin(&app.url)).unwrap_or(it))
        .filter(|path| path.starts_with('/'));
    let mut destination = match path {
        Some(path) => {
            let replacing = app.resolve_with("PUT", path, Vec::new());
            match replacing.forbidden {
                Some(_) => replacing,
                None => app.resolve_with(method, path, Vec::new()),
            }
        }
        None => {
            let why = "A COPY or MOVE needs one Destination, on this app.";
            Resolution::new(&source.object, Err(Code::Ambiguous.because(why)))
        }
    };
    // It is one write, and the source counts it.
    let rules = destination.rules.iter_mut().flatten();
    rules.for_each(|rule| rule.background = true);
    if let Some(full) = path.and_then(|path| HeaderValue::try_from(app.link(path)).ok()) {
        request.headers.insert(HEADER, full);
    }
    Resolution::of_all([source, destination.into_condition()])
}
