//! An agent's own history.

use axum::response::Response;
use leptos::prelude::*;

use super::request_status;
use crate::{
    Result, Understudy,
    access::{
        SessionView,
        requests::{self, Listed},
        sessions,
    },
    console::shell,
    people::{Agent, customers},
    ui::{Empty, Relative, Table, When},
    web::Visit,
};

const PAGE_SIZE: usize = 25;

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, agent) = (&visit.understudy, visit.prove::<Agent>().await?);
    let query = visit.query();
    let mut listed =
        requests::of_agent(u.db(), &agent, query.filled("after"), PAGE_SIZE + 1).await?;
    let older = listed
        .get(PAGE_SIZE)
        .and(listed.get(PAGE_SIZE - 1))
        .map(|l| l.request.id.clone());
    listed.truncate(PAGE_SIZE);
    let live = sessions::live_of_agent(u, &agent).await?;
    Ok(shell::page(&visit, "My requests", || {
        let list = if listed.is_empty() {
            view! {
                <Empty title="No requests yet">
                    "When a ticket needs a look at the customer's account, request access. "
                    <a href="/policy">"The policy"</a> " says what you may see."
                </Empty>
            }
            .into_any()
        } else {
            let rows = listed.iter().map(|listed| row(u, listed)).collect_view();
            view! { <Table label="Requests" columns=&["Ticket", "Customer", "Scopes", "Status", "Asked"]>{rows}</Table> }
                .into_any()
        };
        view! {
            {live.map(in_session)}
            <p><a class="button primary" href="/requests/new">"Request access"</a></p>
            {list}
            {older.map(|id| view! { <p><a href=format!("/requests?after={id}")>"Older requests"</a></p> })}
        }
    }))
}

fn in_session(view: SessionView) -> AnyView {
    let session = view.session;
    let customer = customers::label(&session.customer, Some(&view.customer_name));
    view! {
        <section class="card stack standing">
            <h2>"Session in progress"</h2>
            <p>{format!("As {customer}, for ticket {}. Ends ", session.ticket)} <Relative at=session.deadline/> "."</p>
            <div class="row">{request_status::session_buttons(&session.id)}</div>
        </section>
    }
    .into_any()
}

fn row(u: &Understudy, listed: &Listed) -> AnyView {
    let request = &listed.request;
    view! {
        <tr>
            <td><a href=format!("/requests/{}", request.id)>{request.ticket.clone()}</a></td>
            <td>{listed.customer_label()} <div class="muted">{u.policy.app_name(&request.app)}</div></td>
            <td>{u.policy.scope_titles(&request.app, &request.scopes)}</td>
            <td>{request_status::badge(request.status_at(u.now()))}</td>
            <td><When at=request.created_at/></td>
        </tr>
    }
    .into_any()
}
