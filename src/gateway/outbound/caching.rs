//! How long the browser may keep one of the app's own files.

use axum::http::{HeaderMap, HeaderValue, header};

/// The seconds for which the app lets anyone keep the answer. `None` unless it marks it as public.
pub fn public_for(headers: &HeaderMap) -> Option<i64> {
    let lines = headers.get_all(header::CACHE_CONTROL).iter();
    let all = lines
        .map(|it| it.to_str().ok())
        .collect::<Option<Vec<_>>>()?;
    let all = all.join(",").to_ascii_lowercase();
    let directives: Vec<&str> = all.split(',').map(str::trim).collect();
    let forbids = |it: &&str| {
        ["private", "no-store", "no-cache"]
            .iter()
            .any(|word| it.starts_with(word))
    };
    if !directives.contains(&"public") || directives.iter().any(forbids) {
        return None;
    }
    match directives.iter().find_map(|it| it.strip_prefix("max-age=")) {
        Some(seconds) => seconds.parse().ok(),
        None => Some(i64::MAX),
    }
}

/// Never past the session's deadline, and never for a cache that others share.
pub fn for_asset(public_for: Option<i64>, seconds_left: i64) -> HeaderValue {
    let seconds = public_for
        .map(|it| it.min(seconds_left))
        .filter(|it| *it > 0);
    let kept = seconds.and_then(|it| format!("private, max-age={it}").try_into().ok());
    // Otherwise the browser has to ask each time, and so has to have a session.
    kept.unwrap_or(HeaderValue::from_static("private, no-cache"))
}
