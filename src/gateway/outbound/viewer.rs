//! A file opened directly has no room for a banner, so it is shown inside a page that has.

use axum::response::Response;
use base64::{Engine, engine::general_purpose::STANDARD};
use bytes::Bytes;
use leptos::prelude::*;

use super::{Kind, Outbound, Source, source::join};
use crate::{
    banner::pages,
    gateway::{
        fault::Fault,
        filter::{Chain, Filter},
    },
};

const MOST_TEXT: usize = 1 << 20;

pub async fn show(
    outbound: Outbound<'_>,
    kind: Kind,
    start: Bytes,
    source: Source,
) -> Result<Response, Fault> {
    let (essence, address) = (&outbound.media.essence, outbound.exchange.address.clone());
    let is_picture = essence.starts_with("image/");
    let mut chain = match kind {
        Kind::Media | Kind::Binary => Chain::default(),
        _ => outbound.masking(kind, &start, false)?.0,
    };
    let content = if is_picture && (source.ended || !outbound.can_repeat()) {
        // As a picture, an SVG's scripts do not run.
        let limit = outbound.masker.limit;
        let (picture, whole) = read(&mut chain, kind, start, source, limit).await?;
        let picture = whole
            .then(|| STANDARD.encode(picture))
            .ok_or(Fault::TooLarge(limit))?;
        view! { <img src=format!("data:{essence};base64,{picture}") alt="The picture at this address" /> }.into_any()
    } else if is_picture {
        view! { <img src=address alt="The picture at this address" /> }.into_any()
    } else if !matches!(kind, Kind::Media | Kind::Binary) {
        let (text, whole) = read(&mut chain, kind, start, source, MOST_TEXT).await?;
        let cut = (!whole).then(|| view! { <p class="quiet">"Only the beginning is shown."</p> });
        view! { <pre>{String::from_utf8_lossy(&text).into_owned()}</pre> {cut} }.into_any()
    } else if !outbound.can_repeat() || essence.contains("font") {
        return Err(Fault::NoBanner(
            "it is a kind of file that no page can show",
        ));
    } else if kind == Kind::Media {
        view! { <video src=address controls></video> }.into_any()
    } else {
        view! { <iframe src=address title="The file at this address"></iframe> }.into_any()
    };
    let path = percent_encoding::percent_decode_str(outbound.exchange.path()).decode_utf8_lossy();
    let heading = format!("{path} · {} · {essence}", outbound.status);
    let main = view! { <main class="file"><h1>{heading}</h1> {content}</main> };
    Ok(pages::page(
        outbound.app,
        Some(outbound.facts()),
        outbound.status,
        &path,
        main.into_any(),
    ))
}

/// The filtered body up to about `most` bytes, and whether that is all of it.
async fn read(
    chain: &mut Chain,
    kind: Kind,
    mut start: Bytes,
    mut source: Source,
    most: usize,
) -> Result<(Bytes, bool), Fault> {
    let endless = matches!(kind, Kind::Events | Kind::Lines);
    if endless {
        start = source.gather(start, 0).await?;
    }
    let mut body = chain.feed(start, source.ended)?;
    while !source.ended && !endless && body.len() < most {
        body = join(body, chain.feed(source.next().await?, source.ended)?);
    }
    Ok((body, source.ended))
}
