//! The admin panel: the actions that the policy declares, and the agent's own latest.

use axum::response::Response;
use leptos::prelude::*;

use super::{
    action::badge,
    customer_field::{app_tabs, chosen_app},
};
use crate::{
    Result, Understudy,
    access::actions::{self, Listed},
    console::shell,
    people::Agent,
    policy::Action,
    text::url_part,
    ui::{Badge, Empty, Table, Tone, When},
    web::Visit,
};

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, agent) = (&visit.understudy, visit.prove::<Agent>().await?);
    let query = visit.query();
    let app = chosen_app(&u.policy, &query)?;
    let own = actions::of_requester(u.db(), &agent).await?;
    let [customer, ticket] =
        ["customer", "ticket"].map(|name| url_part(query.get(name).unwrap_or_default()));
    let form = format!(
        "/actions/new?app={}&customer={customer}&ticket={ticket}",
        url_part(&app.id)
    );
    Ok(shell::page(&visit, "Admin actions", || {
        let choices = if app.actions.is_empty() {
            view! { <Empty title="This app has no admin actions">"They are declared in the policy file."</Empty> }.into_any()
        } else {
            view! { <ul class="options narrow">{app.actions.iter().map(|a| choice(a, &form)).collect_view()}</ul> }.into_any()
        };
        let rows = own.iter().map(|listed| row(u, listed)).collect_view();
        let history = (!own.is_empty()).then(|| {
            view! {
                <h2>"Your latest actions"</h2>
                <Table label="Your latest actions" columns=&["Action", "Customer", "Ticket", "Status", "Asked"]>{rows}</Table>
            }
        });
        view! {
            <p class="lead">"Changes made under your own name, outside any session."</p>
            {app_tabs(&u.policy, app, "/actions", &query)}
            {choices}
            {history}
        }
    }))
}

fn choice(action: &Action, form: &str) -> AnyView {
    view! {
        <li class="option">
            <a class="grow" href=format!("{form}&action={}", url_part(&action.id))>{action.title.clone()}</a>
            {needs(action)}
        </li>
    }
    .into_any()
}

pub(super) fn needs(action: &Action) -> AnyView {
    match (action.break_glass, action.needs_approval()) {
        (true, _) => view! { <span class="badge glass">"Break-glass"</span> }.into_any(),
        (false, true) => view! { <Badge text="Needs approval" tone=Tone::Accent/> }.into_any(),
        (false, false) => view! { <Badge text="No approval"/> }.into_any(),
    }
}

fn row(u: &Understudy, listed: &Listed) -> AnyView {
    let action = &listed.action;
    view! {
        <tr>
            <td><a href=format!("/actions/{}", action.id)>{u.policy.action_title(&action.app, &action.action)}</a></td>
            <td>{listed.customer_label()}</td>
            <td>{action.ticket.clone()}</td>
            <td>{badge(action.status_at(u.now()))}</td>
            <td><When at=action.created_at/></td>
        </tr>
    }
    .into_any()
}
