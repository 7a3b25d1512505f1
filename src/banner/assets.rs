//! The banner's script and style.

use std::sync::LazyLock;

use axum::{
    http::header,
    response::{IntoResponse, Response},
};

use super::paths;
use crate::{secret, text};

const FILES: [(&str, &str, &str); 3] = [
    (
        paths::SCRIPT,
        "text/javascript; charset=utf-8",
        include_str!("../../public/banner.js"),
    ),
    (
        paths::STYLE,
        "text/css; charset=utf-8",
        include_str!("../../public/banner.css"),
    ),
    (
        paths::PAGE_STYLE,
        "text/css; charset=utf-8",
        include_str!("../../public/page.css"),
    ),
];

/// Changes with the files, so that browsers may keep them for good.
pub(super) static VERSION: LazyLock<String> = LazyLock::new(|| {
    text::cut(
        &secret::digest(FILES.map(|(_, _, content)| content).concat()),
        12,
    )
});

/// What a page needs at the very start of its head. The addresses are absolute because of `<base>`.
pub fn head_html(origin: &str, nonce: Option<&str>) -> String {
    let (style, script, version) = (paths::STYLE, paths::SCRIPT, &*VERSION);
    let nonce = nonce
        .map(|nonce| format!(r#" nonce="{nonce}""#))
        .unwrap_or_default();
    format!(
        r#"<link rel="stylesheet" href="{origin}{style}?v={version}"><script src="{origin}{script}?v={version}"{nonce}></script>"#
    )
}

pub(super) fn serve(path: &str) -> Option<Response> {
    let (_, kind, content) = FILES
        .into_iter()
        .find(|(served_at, ..)| *served_at == path)?;
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    Some((headers, content).into_response())
}
