//! One session on paper: nothing folded, times in UTC, and the hash of each event.

use axum::{extract::Path, response::Response};
use leptos::prelude::*;

use super::{answers::answers, cast::Cast, reader::Reader, session, timeline::badges, words};
use crate::{
    Result,
    audit::{self, PublicKey, Record},
    ui::{Fact, Table},
};

pub async fn page(reader: Reader, Path(id): Path<String>) -> Result<Response> {
    let u = reader.u();
    let story = audit::story(u, &id).await?;
    let records = session::in_order(&story);
    let cast = Cast::of(u, &records).await?;
    let last = records.last().map_or(0, |record| record.seq);
    let mut facts = vec![
        ("Session", story.session.clone()),
        ("Environment", u.policy.server.environment.clone()),
        (
            "Printed",
            format!("{} by {}", u.now().plain(), reader.auditor.staff.name),
        ),
    ];
    match audit::checkpoints_after(u.db(), last - 1, 1).await?.pop() {
        Some(checkpoint) => facts.extend([
            ("Key", PublicKey::of(&u.keys)?.fingerprint()),
            ("Checkpoint", checkpoint.line()),
        ]),
        None => facts.push((
            "Checkpoint",
            "The latest of these events is not signed yet.".into(),
        )),
    }
    let body = || {
        let rows: Vec<AnyView> = records.iter().map(|record| row(&cast, record)).collect();
        let facts = facts
            .into_iter()
            .map(|(label, value)| view! { <Fact label>{value}</Fact> });
        view! {
            <p class="muted no-print">"Print this page, or save it as a PDF, from your browser's menu."</p>
            {answers(&cast, &story, u.now())}
            {session::left_out(&story)}
            <div class="sheet">
                <Table label="Events" columns=&["Event", "Time (UTC)", "What happened, and its SHA-256"]>{rows}</Table>
            </div>
            <dl class="card facts">{facts.collect_view()}</dl>
            <p class="muted">
                "Paper proves nothing by itself. Each hash above can be found in a signed export, \
                 which anyone can check with the public key."
            </p>
        }
        .into_any()
    };
    reader.show(reader.reading(), "Evidence sheet", body).await
}

fn row(cast: &Cast<'_>, record: &Record) -> AnyView {
    let event = record.event();
    let mut remarks = words::remarks(cast, event);
    remarks.extend(event.ip.as_ref().map(|ip| format!("From {ip}.")));
    view! {
        <tr id=format!("event-{}", record.seq)>
            <td>{record.seq}</td>
            <td>{record.entry.time.rfc3339().replace('T', " ").replace('Z', "")}</td>
            <td>
                {words::headline(cast, event)} " " {badges(record)}
                <div class="muted">{remarks.join(" ")}</div>
                <code>{record.hash.clone()}</code>
            </td>
        </tr>
    }
    .into_any()
}
