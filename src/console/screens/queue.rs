//! The approval queue.

use axum::response::Response;
use leptos::prelude::*;

use super::{Receipt, action, part, queue_card, request_status};
use crate::{
    Error, Result,
    access::{Decision, actions, requests},
    clock::Moment,
    console::{
        islands::{Feed, Live, Part},
        shell,
    },
    people::Supervisor,
    ui::{Empty, Table, When},
    web::{Fields, Visit},
};

const PAGE: &str = "/queue";

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, supervisor) = (&visit.understudy, visit.prove::<Supervisor>().await?);
    let initial = parts(&visit).await?;
    let decided = requests::decided_by(u.db(), &supervisor).await?;
    Ok(shell::page(&visit, "Approval queue", || {
        let rows = decided
            .iter()
            .map(|listed| decided_row(listed, u.now()))
            .collect_view();
        let decided = (!decided.is_empty()).then(|| {
            view! {
                <h2>"Your latest decisions"</h2>
                <Table label="Your latest decisions" columns=&["Ticket", "Agent", "Customer", "Now", "Decided"]>
                    {rows}
                </Table>
            }
        });
        view! { <div class="narrow"><Live feed=Feed::Queue initial/></div> {decided} }
    }))
}

fn decided_row(listed: &requests::Listed, now: Moment) -> AnyView {
    let request = &listed.request;
    view! {
        <tr>
            <td><a href=format!("/requests/{}", request.id)>{request.ticket.clone()}</a></td>
            <td>{listed.agent_name.clone()}</td>
            <td>{listed.customer_label()}</td>
            <td>{request_status::badge(request.status_at(now))}</td>
            <td>{request.decided_at.map(|at| view! { <When at/> })}</td>
        </tr>
    }
    .into_any()
}

pub async fn parts(visit: &Visit) -> Result<Vec<Part>> {
    let (u, supervisor) = (&visit.understudy, visit.prove::<Supervisor>().await?);
    let mut parts = Vec::new();
    for listed in actions::waiting(u.db(), &supervisor, u.now()).await? {
        let card = || action::card(u, &listed, &supervisor.staff);
        parts.push(part(visit, PAGE, listed.action.id.clone(), card));
    }
    for waiting in requests::waiting(u.db(), &supervisor, u.now()).await? {
        let card = || queue_card::card(&u.policy, &waiting, &supervisor.staff);
        parts.push(part(visit, PAGE, waiting.listed.request.id.clone(), card));
    }
    if parts.is_empty() {
        parts.push(part(visit, PAGE, "empty".into(), || {
            view! { <Empty title="Nothing is waiting">"Requests that need approval appear here as they are made."</Empty> }
        }));
    }
    Ok(parts)
}

#[server(endpoint = "decide_request")]
pub async fn decide_request(
    #[server(default)] id: String,
    #[server(default)] decision: String,
    #[server(default)] note: String,
    #[server(default)] minutes: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (u, supervisor) = (&visit.understudy, visit.prove::<Supervisor>().await?);
    let (decision, minutes) = (
        Decision::read(&decision, &note)?,
        Fields::number("Minutes", &minutes)?,
    );
    let request = requests::decide(u, &supervisor, &id, decision, minutes).await?;
    Ok(Receipt::new(&request.id, request.status_at(u.now())))
}
