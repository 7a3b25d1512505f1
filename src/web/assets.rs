//! The styles, scripts and browser bundle that are built into the binary.

use std::{
    collections::BTreeMap,
    io::Write,
    sync::{LazyLock, OnceLock},
};

use axum::{
    http::{HeaderMap, HeaderValue, header},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use flate2::{Compression, write::GzEncoder};
use rust_embed::Embed;

use crate::{Code, secret};

#[derive(Embed)]
#[folder = "public"]
struct Public;

#[derive(Embed)]
#[folder = "style"]
struct Style;

#[derive(Embed)]
#[folder = "target/site/pkg"]
#[allow_missing = true]
struct Bundle;

struct Asset {
    plain: Bytes,
    gzipped: OnceLock<Option<Bytes>>,
}

/// A folder under `style/` becomes one style sheet with the folder's name.
static ASSETS: LazyLock<BTreeMap<String, Asset>> = LazyLock::new(|| {
    let mut files: BTreeMap<String, Vec<u8>> = BTreeMap::new();
    let mut add = |name: String, file: Option<rust_embed::EmbeddedFile>| {
        files
            .entry(name)
            .or_default()
            .extend(file.iter().flat_map(|file| file.data.iter()));
    };
    Public::iter().for_each(|name| add(name.to_string(), Public::get(&name)));
    Bundle::iter().for_each(|name| add(format!("pkg/{name}"), Bundle::get(&name)));
    for name in Style::iter() {
        let sheet = name
            .split_once('/')
            .map(|(folder, _)| format!("{folder}.css"));
        add(sheet.unwrap_or(name.to_string()), Style::get(&name));
    }
    let asset = |plain: Vec<u8>| Asset {
        plain: plain.into(),
        gzipped: OnceLock::new(),
    };
    files
        .into_iter()
        .map(|(name, plain)| (name, asset(plain)))
        .collect()
});

static ROOT: LazyLock<String> = LazyLock::new(|| {
    let digests: String = ASSETS
        .values()
        .map(|asset| secret::digest(&asset.plain))
        .collect();
    format!("/assets/{}", crate::text::cut(&secret::digest(digests), 12))
});

/// Where assets are served. It changes with their content, so browsers may keep them for good.
pub fn root() -> &'static str {
    &ROOT
}

pub fn has_bundle() -> bool {
    ASSETS.contains_key("pkg/understudy.wasm")
}

/// The asset at `path`, which begins with [`root`].
pub fn serve(path: &str, headers: &HeaderMap) -> Response {
    let name = path
        .strip_prefix(root())
        .and_then(|rest| rest.strip_prefix('/'));
    let Some(asset) = name.and_then(|name| ASSETS.get(name)) else {
        return Code::NotFound
            .because("There is no such file.")
            .into_response();
    };
    let content_type = match path.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("wasm") => "application/wasm",
        _ => "application/octet-stream",
    };
    let accepted = headers
        .get(header::ACCEPT_ENCODING)
        .and_then(|value| value.to_str().ok());
    let gzipped = accepted
        .filter(|accepted| accepted.contains("gzip"))
        .and_then(|_| {
            asset
                .gzipped
                .get_or_init(|| gzip(&asset.plain).ok())
                .clone()
        });
    let mut response = (
        [
            (header::CONTENT_TYPE, content_type),
            (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
            (header::VARY, "accept-encoding"),
        ],
        gzipped.clone().unwrap_or_else(|| asset.plain.clone()),
    )
        .into_response();
    if gzipped.is_some() {
        response
            .headers_mut()
            .insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    response
}

fn gzip(plain: &[u8]) -> std::io::Result<Bytes> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(plain)?;
    Ok(encoder.finish()?.into())
}
