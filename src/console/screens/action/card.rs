//! An admin action as a card, with the step that is open to whoever is looking.

use leptos::{prelude::*, server_fn::ServerFn};

use super::{DecideAction, RunAction, SettleAction, WithdrawAction};
use crate::{
    Understudy,
    access::actions::{AdminAction, Listed, Status},
    console::{identity::again, screens::queue_card},
    people::Staff,
    policy::Policy,
    ui::{Badge, Fact, Field, Form, Relative, Tone},
};

pub fn badge(status: Status) -> AnyView {
    let (text, tone) = match status {
        Status::Pending => ("Waiting for approval", Tone::Accent),
        Status::Approved => ("Ready to run", Tone::Good),
        Status::Denied => ("Denied", Tone::Risk),
        Status::Withdrawn => ("Withdrawn", Tone::Plain),
        Status::Lapsed => ("Lapsed", Tone::Plain),
        Status::Running => ("Running", Tone::Accent),
        Status::Done => ("Done", Tone::Good),
        Status::Failed => ("Failed", Tone::Risk),
        Status::Unknown => ("Result unknown", Tone::Risk),
    };
    view! { <Badge text tone/> }.into_any()
}

pub fn card_class(break_glass: bool) -> &'static str {
    if break_glass {
        "card stack break-glass"
    } else {
        "card stack"
    }
}

pub fn glass_strip() -> AnyView {
    view! { <p class="glass-strip"><span>"Break-glass"</span></p> }.into_any()
}

pub fn card(u: &Understudy, listed: &Listed, viewer: &Staff) -> AnyView {
    let (action, status) = (listed.action.clone(), listed.action.status_at(u.now()));
    let title = u.policy.action_title(&action.app, &action.action);
    let app = u.policy.app_name(&action.app);
    let customer = format!("{} ({}) in {app}", listed.customer_label(), action.customer);
    let (inputs, step) = (inputs(&u.policy, &action), step(&action, status, viewer));
    let requester = format!("{}, ", listed.requester_name);
    let decided = listed.decider_name.clone().map(|name| {
        let note = action
            .note
            .as_ref()
            .map(|note| format!(": {note}"))
            .unwrap_or_default();
        view! { <Fact label="Decided by">{format!("{name}{note}")}</Fact> }
    });
    let lapses = matches!(status, Status::Pending | Status::Approved)
        .then(|| view! { <Fact label="Lapses"><Relative at=action.lapses_at/></Fact> });
    view! {
        <article class=card_class(action.break_glass) id=action.id>
            {action.break_glass.then(glass_strip)}
            <div class="card-head"><h2>{title}</h2> {badge(status)}</div>
            <dl class="facts">
                {action.result.map(|result| view! { <Fact label="Result">{result}</Fact> })}
                <Fact label="Customer">{customer}</Fact>
                {inputs}
                <Fact label="Ticket">{action.ticket}</Fact>
                <Fact label="Reason">{action.reason}</Fact>
                <Fact label="Asked by">{requester} <Relative at=action.created_at/></Fact>
                {decided}
                {lapses}
            </dl>
            {step}
        </article>
    }
    .into_any()
}

fn inputs(policy: &Policy, action: &AdminAction) -> AnyView {
    let declared = policy
        .app(&action.app)
        .and_then(|app| app.action(&action.action));
    let fact = |(name, value): (String, String)| {
        let label = declared
            .and_then(|declared| declared.inputs.get(&name))
            .cloned();
        view! { <Fact label=label.unwrap_or(name)>{value}</Fact> }
    };
    action
        .inputs()
        .into_iter()
        .map(fact)
        .collect_view()
        .into_any()
}

fn step(action: &AdminAction, status: Status, viewer: &Staff) -> AnyView {
    let (id, glass) = (action.id.clone(), action.break_glass);
    let withdraw = || {
        view! { <Form action=WithdrawAction::PATH about=action.id.clone()><button>"Withdraw"</button></Form> }
    };
    match (status, action.requester == viewer.id) {
        (Status::Pending, true) => view! { {queue_card::own_request()} {withdraw()} }.into_any(),
        (Status::Pending, false) if viewer.may(action.approver_role()) => view! {
            <Form action=DecideAction::PATH about=id class="stack">
                <Field label="Note (needed to deny)" name="note"/>
                {glass.then(|| again::fields(None))}
                {queue_card::buttons(if glass { "Approve break-glass" } else { "Approve" })}
            </Form>
        }
        .into_any(),
        (Status::Approved, true) => view! {
            <div class="row">
                <Form action=RunAction::PATH about=id><button class="primary">"Run it now"</button></Form>
                {withdraw()}
            </div>
        }
        .into_any(),
        (Status::Unknown, _) => settle(id),
        _ => ().into_any(),
    }
}

fn settle(id: String) -> AnyView {
    view! {
        <Form action=SettleAction::PATH about=id class="stack">
            <p class="notice">
                "The app gave no clear answer, so this may or may not have happened. It will not be \
                 tried again by itself. Look in the app, and record what you find."
            </p>
            <Field label="What you found" name="note" required=true/>
            <div class="row">
                <button disabled hidden aria-hidden="true"></button>
                <button name="found" value="done">"It happened"</button>
                <button name="found" value="failed">"It did not happen"</button>
            </div>
        </Form>
    }
    .into_any()
}
