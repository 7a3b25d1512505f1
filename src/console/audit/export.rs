//! Downloading the log, or the part of it that a filter matches.

use axum::{
    body::Body,
    response::{IntoResponse, Response},
};
use leptos::prelude::*;

use super::reader::Reader;
use crate::{
    Code, Error, Result,
    audit::{
        self,
        export::{Export, Format},
        search::Asked,
    },
};

pub fn links(query: &str) -> AnyView {
    let link = |format: Format, label: &'static str| {
        let href = format!("/audit/export?format={format}&{query}");
        view! { <a class="button" href=href.trim_end_matches('&').to_owned()>{label}</a> }
    };
    view! { {link(Format::Csv, "Export CSV")} {link(Format::Jsonl, "Export signed JSON Lines")} }
        .into_any()
}

pub async fn download(reader: Reader) -> Result<Response> {
    let (u, mut query) = (reader.u(), reader.visit.query());
    // Another site could otherwise have an export recorded under the auditor's name.
    let site = reader.visit.headers.get("sec-fetch-site");
    if site.is_some_and(|site| site != "same-origin" && site != "none") {
        return Err(Code::NotAllowed.because("Start an export from the audit log's own pages."));
    }
    let format = Format::read(query.get("format").unwrap_or_default())?;
    query.0.retain(|(name, _)| name != "format");
    let asked = Asked::read(u, &query.0).await?;
    let event = asked.describe(reader.auditor.event(audit::EXPORTED));
    let export = Export::begin(u, event, format, asked.filter.clone(), &asked.query()).await?;
    let name = format!(
        "understudy-audit-{}{}.{format}",
        u.now().utc().date(),
        if export.unsigned.is_some() {
            "-DAMAGED"
        } else {
            ""
        },
    );
    // A failure on the way breaks the download off, so that half a file never looks whole.
    let pieces = futures::stream::try_unfold(export, |mut export| async move {
        let piece = export.next().await;
        let piece = piece.inspect_err(|error| tracing::error!(%error, "an export failed"))?;
        Ok::<_, Error>(piece.map(|piece| (piece, export)))
    });
    let kind = match format {
        Format::Csv => "text/csv; charset=utf-8",
        Format::Jsonl => "application/jsonl",
    };
    let headers = [
        ("content-type", kind.to_owned()),
        (
            "content-disposition",
            format!("attachment; filename=\"{name}\""),
        ),
    ];
    Ok((headers, Body::from_stream(pieces)).into_response())
}
