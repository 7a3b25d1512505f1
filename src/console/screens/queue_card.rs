//! A request in the queue, with all that a decision needs.

use leptos::{prelude::*, server_fn::ServerFn};

use super::queue::DecideRequest;
use crate::{
    access::requests::{Request, Waiting},
    people::Staff,
    policy::Policy,
    text::count,
    ui::{Badge, Fact, Field, Form, Mode, Relative, Tone},
};

pub(super) fn card(policy: &Policy, waiting: &Waiting, viewer: &Staff) -> AnyView {
    let (listed, request) = (&waiting.listed, waiting.listed.request.clone());
    let heading = format!(
        "{} asks for access to {}",
        listed.agent_name,
        listed.customer_label()
    );
    let place = format!("{} in {}", request.customer, policy.app_name(&request.app));
    let scopes = policy.scope_titles(&request.app, &request.scopes);
    let silent = request
        .silence_reason
        .is_some()
        .then(|| view! { <Badge text="Customer not told" tone=Tone::Risk/> });
    let consent = request
        .awaits_consent()
        .then(|| view! { <Badge text="Also needs consent"/> });
    let decision = if request.agent == viewer.id {
        own_request()
    } else {
        decide(&request.id, request.minutes)
    };
    let (history, extras) = (history(waiting), extras(policy, &request));
    view! {
        <article class="card stack" id=request.id>
            <div class="card-head">
                <h2>{heading}</h2>
                <span class="badges">{silent} {consent} <Mode mode=request.mode/></span>
            </div>
            <dl class="facts">
                <Fact label="Scopes">{format!("{scopes}, for {}", count(request.minutes, "minute"))}</Fact>
                {extras}
                <Fact label="Ticket">{format!("{} ({})", request.ticket, request.category)}</Fact>
                <Fact label="Reason">{request.reason}</Fact>
                {request.silence_reason.map(|why| view! { <Fact label="Why not told">{why}</Fact> })}
                <Fact label="Customer">{place}</Fact>
                {history}
                <Fact label="Asked"><Relative at=request.created_at/> "; lapses " <Relative at=request.lapses_at/></Fact>
            </dl>
            {decision}
        </article>
    }
    .into_any()
}

/// What the scopes allow beyond what their titles say.
fn extras(policy: &Policy, request: &Request) -> AnyView {
    let app = policy.app(&request.app);
    let mut allowed = std::collections::BTreeSet::new();
    for scope in request.scopes.iter().filter_map(|id| app?.scope(id)) {
        allowed.extend(scope.allows_downloads().then(|| "downloads".to_owned()));
        allowed.extend(
            scope
                .reveal
                .iter()
                .map(|mask| format!("revealing the {mask}")),
        );
    }
    let allowed = Vec::from_iter(allowed).join(", ");
    (!allowed.is_empty())
        .then(|| view! { <Fact label="Also allows">{allowed}</Fact> })
        .into_any()
}

fn history(waiting: &Waiting) -> AnyView {
    let agent = format!(
        "{} and {} in 30 days",
        count(waiting.agent_sessions, "session"),
        count(waiting.agent_denials, "denied request")
    );
    let customer = match waiting.customer_sessions {
        0 => "No sessions in 30 days".to_owned(),
        n => format!(
            "{} in 30 days, {} by this agent",
            count(n, "session"),
            waiting.same_pair_sessions
        ),
    };
    let last = waiting
        .customer_last_visit
        .map(|at| view! { "; the last was " <Relative at/> });
    view! {
        <Fact label="Agent's history">{agent}</Fact>
        <Fact label="Customer's history">{customer} {last}</Fact>
    }
    .into_any()
}

pub(super) fn own_request() -> AnyView {
    view! { <p class="notice">"You asked for this, so someone else has to decide it."</p> }
        .into_any()
}

fn decide(id: &str, minutes: i64) -> AnyView {
    view! {
        <Form action=DecideRequest::PATH about=id class="decide">
            <Field label="Minutes" name="minutes" kind="number" value=minutes.to_string() max=minutes/>
            <Field label="Note (needed to deny)" name="note"/>
            {buttons("Approve")}
        </Form>
    }
    .into_any()
}

pub(super) fn buttons(approve: &'static str) -> AnyView {
    view! {
        <div class="row">
            // A form whose first button is disabled ignores Enter, so typing a denial's note cannot approve.
            <button disabled hidden aria-hidden="true"></button>
            <button class="primary" name="decision" value="approve">{approve}</button>
            <button name="decision" value="deny" formnovalidate>"Deny"</button>
        </div>
    }
    .into_any()
}
