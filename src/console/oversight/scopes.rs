//! The quarterly scope review.

use axum::response::Response;
use leptos::prelude::*;

use super::reports::{heading, load};
use crate::{
    Result,
    console::shell,
    oversight::reports::{Finding, ScopeUse},
    ui::{Badge, Empty, Mode, Table, Tone},
    web::Visit,
};

const COLUMNS: &[&str] = &[
    "Scope",
    "Finding",
    "Access",
    "Times granted",
    "Sessions that used it",
];

pub async fn page(visit: Visit) -> Result<Response> {
    let report = load(&visit).await?;
    let scopes = report.scopes(&visit.understudy.policy);
    let (idle, busy): (Vec<_>, Vec<_>) = scopes.iter().partition(|scope| scope.finding.is_some());
    let short = match report.first_week {
        None => Some("Nothing has been granted yet, so every scope is unused.".to_owned()),
        Some(first) if Some(&first) > report.weeks.first() => Some(format!(
            "Records begin in the week of {}, so they cover only part of this period.",
            first.monday()
        )),
        Some(_) => None,
    };
    Ok(shell::page(&visit, "Reports", || {
        let candidates = table("Candidates to remove", &idle).unwrap_or_else(|| {
            view! { <Empty title="Every scope was needed">"Look again next quarter."</Empty> }
                .into_any()
        });
        view! {
            {heading(&visit, &report)}
            {short.map(|words| view! { <p class="notice">{words}</p> })}
            <h2>"Candidates to remove"</h2>
            <p class="muted">"A scope that nobody needs is risk without use. To remove one, delete it from the policy file."</p>
            {candidates}
            {table("In use", &busy).map(|table| view! { <h2>"In use"</h2>{table} })}
        }
    }))
}

fn table(label: &'static str, scopes: &[&ScopeUse]) -> Option<AnyView> {
    let rows: Vec<AnyView> = scopes.iter().map(|scope| row(scope)).collect();
    (!rows.is_empty()).then(|| view! { <Table label columns=COLUMNS>{rows}</Table> }.into_any())
}

fn row(used: &ScopeUse) -> AnyView {
    let (finding, tone) = match used.finding {
        Some(Finding::Unused) => ("Never granted", Tone::Accent),
        Some(Finding::NeverExercised) => ("Granted, never exercised", Tone::Accent),
        Some(Finding::OnlyRead) => ("Only ever used to look", Tone::Accent),
        None => ("Needed", Tone::Good),
    };
    let (title, name) = (
        used.scope.title.clone(),
        format!("{} · {}", used.app.name, used.scope.id),
    );
    let (mode, granted, exercised) = (used.scope.access, used.granted, used.exercised);
    view! {
        <tr>
            <td class="scope-name">{title}<p class="hint">{name}</p></td>
            <td><Badge text=finding tone/></td>
            <td><Mode mode/></td>
            <td>{granted}</td>
            <td>{exercised}</td>
        </tr>
    }
    .into_any()
}
