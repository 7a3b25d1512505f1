//! One event, with every field and the exact text that was hashed.

use axum::{extract::Path, response::Response};
use leptos::prelude::*;

use super::{
    cast::Cast,
    reader::Reader,
    timeline::{Setting, timeline},
    words,
};
use crate::{Code, Result, audit, ui::Fact};

pub async fn page(reader: Reader, Path(seq): Path<String>) -> Result<Response> {
    let u = reader.u();
    let record = audit::record(u.db(), seq.parse().unwrap_or(0))
        .await?
        .ok_or_else(|| {
            Code::NotFound
                .because("The log has no event with that number. It may have been archived.")
        })?;
    let records = std::slice::from_ref(&record);
    let cast = Cast::of(u, records).await?;
    let members: serde_json::Map<_, _> = serde_json::from_str(&record.body).unwrap_or_default();
    let body = || {
        let facts = members
            .iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| {
                let value = words::plain(value);
                let value = match (name.as_str(), cast.staff(&value)) {
                    ("customer", _) => cast.customer_of(record.event()).unwrap_or(value),
                    ("actor" | "agent" | "approver" | "requester" | "staff" | "subject", named)
                        if named != value =>
                    {
                        format!("{named} ({value})")
                    }
                    _ => value,
                };
                view! { <Fact label=name.clone()>{value}</Fact> }
            });
        let (facts, hash) = (facts.collect_view(), record.hash.clone());
        view! {
            {timeline(&cast, records, Setting::Search)}
            <dl class="card facts">{facts} <Fact label="hash">{hash}</Fact></dl>
            <h2>"The text that was hashed"</h2>
            <pre class="card exact">{record.body.clone()}</pre>
        }
        .into_any()
    };
    reader
        .show(reader.reading(), &format!("Event {}", record.seq), body)
        .await
}
