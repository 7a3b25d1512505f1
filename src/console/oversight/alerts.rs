//! The lists of open and closed alerts.

use axum::response::Response;
use leptos::prelude::*;

use super::{before, counted, older, tabs};
use crate::{
    Result,
    console::shell,
    oversight::{
        Before,
        alerts::{self, Alert},
    },
    people::{Auditor, staff},
    ui::{Empty, When},
    web::Visit,
};

pub async fn open(visit: Visit) -> Result<Response> {
    page(&visit, true).await
}

pub async fn closed(visit: Visit) -> Result<Response> {
    page(&visit, false).await
}

async fn page(visit: &Visit, open: bool) -> Result<Response> {
    let (u, auditor) = (&visit.understudy, visit.prove::<Auditor>().await?);
    let listed = alerts::list(u, &auditor, open, before(visit)?).await?;
    let label = format!("Open ({})", counted(alerts::count_open(u, &auditor).await?));
    let names = staff::names(u.db()).await?;
    let last = listed.last().map(|a| Before(a.raised_at, a.id.clone()));
    Ok(shell::page(visit, "Alerts", || {
        let entries = [("/alerts", label.as_str()), ("/alerts/closed", "Closed")];
        let rows = listed.iter().map(|alert| row(alert, &names)).collect_view();
        let list = match (listed.is_empty(), open) {
            (false, _) => view! { <ul class="options alert-list">{rows}</ul> }.into_any(),
            (true, true) => view! {
                <Empty title="No open alerts">
                    "Nothing has crossed a threshold. The "<a href="/reviews">"weekly review"</a>" is for what thresholds miss."
                </Empty>
            }
            .into_any(),
            (true, false) => view! {
                <Empty title="No closed alerts">"An alert comes here once someone closes it with a note."</Empty>
            }
            .into_any(),
        };
        let no_hours = u.policy.alerts.business_hours.is_empty().then(|| view! {
            <p class="hint">
                "No hour counts as out of hours yet. Set "<code>"time_zone"</code>" and "
                <code>"business_hours"</code>" under "<code>"[alerts]"</code>" in the policy file."
            </p>
        });
        view! {
            <p class="lead">"Each is raised once per episode, and closed with a note by someone it is not about."</p>
            {tabs("Alerts", visit.uri.path(), &entries)}
            {list}
            {older(visit, listed.len(), last)}
            {no_hours}
        }
    }))
}

fn row(alert: &Alert, names: &staff::Names) -> AnyView {
    let subject = alert.subject.as_deref().map(|id| names.of(id).to_owned());
    let closing = alert.closed_by.as_deref().zip(alert.note.as_deref());
    let closing = closing.map(|(by, note)| format!("Closed by {}: {note}", names.of(by)));
    let (href, title, why) = (
        format!("/alerts/{}", alert.id),
        alert.rule.title(),
        alert.why.clone(),
    );
    let at = alert.raised_at;
    view! {
        <li>
            <div class="card-head">
                <h2><a href=href>{title}</a></h2>
                <span class="muted"><When at/></span>
            </div>
            <p>{subject.map(|name| view! { <strong>{name}</strong>" · " })} {why}</p>
            {closing.map(|closing| view! { <p class="muted">{closing}</p> })}
        </li>
    }
    .into_any()
}
