//! The form for one admin action.

#![expect(
    clippy::too_many_arguments,
    reason = "a server function has one for each field"
)]

use std::collections::BTreeMap;

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::{
    action::{self, ActionReceipt},
    customer_field::{CustomerField, chosen_app},
};
use crate::{
    Code, Error, Result,
    access::actions::{self, Asked, Status},
    console::{identity::again, shell},
    people::Agent,
    policy::Action,
    ui::{Field, Form, Hidden},
    web::{Fields, Visit},
};

pub async fn page(visit: Visit) -> Result<Response> {
    let agent = visit.prove::<Agent>().await?;
    let fields = visit
        .typed(RequestAction::PATH)
        .cloned()
        .unwrap_or_else(|| visit.query());
    let app = chosen_app(&visit.understudy.policy, &fields)?;
    let declared = app.action(fields.get("action").unwrap_or_default());
    let declared =
        declared.ok_or_else(|| Code::NotFound.because("There is no such admin action."))?;
    let customer = CustomerField::load(&visit, app, &fields).await?;
    // Without scripts, finding a customer reloads this form by GET. The password is asked for only
    // in a form that cannot, so that it never lands in an address.
    let searches = !(declared.break_glass && customer.is_settled());
    if declared.break_glass && again::is_due_at_provider(&agent) {
        return Ok(shell::page(&visit, &declared.title, || {
            provider_first(declared, &fields)
        }));
    }
    Ok(shell::page(&visit, &declared.title, || {
        let [ticket, reason] =
            ["ticket", "reason"].map(|name| fields.get(name).unwrap_or_default().to_owned());
        let (app, id, inputs) = (
            app.id.clone(),
            declared.id.clone(),
            inputs(declared, &fields),
        );
        let (class, glass) = (
            action::card_class(declared.break_glass),
            declared.break_glass,
        );
        let customer = if searches {
            customer.view("/actions/new")
        } else {
            customer.fixed()
        };
        let (about, foot) = (explain(declared), foot(declared, searches));
        view! {
            <div class="narrow">
                <Form action=RequestAction::PATH class>
                    {glass.then(action::glass_strip)}
                    <p>{about}</p>
                    <Hidden name="app" value=app/>
                    <Hidden name="action" value=id/>
                    {customer}
                    {inputs}
                    <Field label="Ticket" name="ticket" value=ticket required=true/>
                    <Field label="Reason" name="reason" value=reason required=true hint="One sentence. Auditors read it."/>
                    {foot}
                </Form>
            </div>
        }
    }))
}

/// The trip to the provider leaves this page, so it comes before the typing and keeps any there was.
fn provider_first(action: &Action, fields: &Fields) -> AnyView {
    let kept = fields
        .0
        .iter()
        .filter(|(name, _)| !["back", "code"].contains(&name.as_str()));
    let query = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs(kept)
        .finish();
    let (about, link) = (
        explain(action),
        again::fields(Some(format!("/actions/new?{query}"))),
    );
    view! {
        <div class="narrow">
            <div class=action::card_class(true)>{action::glass_strip()} <p>{about}</p> {link}</div>
        </div>
    }
    .into_any()
}

fn explain(action: &Action) -> &'static str {
    match (action.break_glass, action.needs_approval()) {
        (true, _) => {
            "Someone from security must approve this, and you both sign in again for it. You then \
             have five minutes to run it, once. It is always reviewed afterwards."
        }
        (false, true) => {
            "A supervisor must approve this. You then have five minutes to run it, once."
        }
        (false, false) => "This is done at once, under your own name, and recorded.",
    }
}

fn inputs(action: &Action, fields: &Fields) -> AnyView {
    let input = |(name, label): (&String, &String)| {
        let name = format!("inputs[{name}]");
        let value = fields.get(&name).unwrap_or_default().to_owned();
        view! { <Field label=label.clone() name value required=true/> }
    };
    action.inputs.iter().map(input).collect_view().into_any()
}

fn foot(action: &Action, searches: bool) -> AnyView {
    match (action.break_glass, action.needs_approval()) {
        (true, _) if searches => view! {
            <div><button class="primary" formmethod="get" formaction="/actions/new">"Continue"</button></div>
        }
        .into_any(),
        (true, _) => view! {
            {again::fields(None)}
            <div><button class="primary">"Ask security"</button></div>
        }
        .into_any(),
        (false, true) => view! { <div><button class="primary">"Request approval"</button></div> }.into_any(),
        (false, false) => view! { <div><button class="primary">"Make the change"</button></div> }.into_any(),
    }
}

#[server(endpoint = "request_action")]
async fn request_action(
    #[server(default)] app: String,
    #[server(default)] customer: String,
    #[server(default)] action: String,
    #[server(default)] inputs: BTreeMap<String, String>,
    #[server(default)] ticket: String,
    #[server(default)] reason: String,
    #[server(default)] password: String,
    #[server(default)] code: String,
) -> Result<ActionReceipt, Error> {
    let visit = Visit::current()?;
    let (u, agent) = (
        &visit.understudy,
        visit.prove::<Agent>().await?.with_code(code),
    );
    let asked = Asked {
        app,
        customer,
        action,
        inputs,
        ticket,
        reason,
        password,
    };
    let asked = actions::ask(u, &agent, &asked).await?;
    if asked.status_at(asked.created_at) == Status::Approved {
        return action::run(&visit, &agent, &asked.id).await;
    }
    visit.then_go(&format!("/actions/{}", asked.id));
    Ok(ActionReceipt::of(&asked, u.now()))
}
