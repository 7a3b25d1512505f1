//! A staff change as a card, with the step that is open to whoever is looking, or as a row.

use leptos::{prelude::*, server_fn::ServerFn};

use super::changes::{DecideStaffChange, WithdrawStaffChange};
use crate::{
    clock::Moment,
    people::{
        Role, Staff,
        changes::{Change, Kind, Status},
        staff::Names,
    },
    ui::{Badge, Fact, Field, Form, Relative, Tone},
};

pub fn title(change: &Change) -> String {
    let (name, roles) = (&change.name, change.roles.join(", "));
    match change.kind {
        Kind::Invite => format!("Invite {name} as {roles}"),
        Kind::Grant => format!("Make {name} {roles}"),
        Kind::Enable => format!("Enable {name} again"),
        Kind::Reset => format!("Reset the credentials of {name}"),
    }
}

fn badge(status: Status) -> AnyView {
    let (text, tone) = match status {
        Status::Pending => ("Waiting for security", Tone::Accent),
        Status::Approved => ("Link not used yet", Tone::Good),
        Status::Done => ("Done", Tone::Good),
        Status::Denied => ("Denied", Tone::Risk),
        Status::Withdrawn => ("Withdrawn", Tone::Plain),
        Status::Lapsed => ("Lapsed", Tone::Plain),
    };
    view! { <Badge text tone/> }.into_any()
}

pub fn card(change: Change, names: &Names, viewer: &Staff, now: Moment) -> AnyView {
    let status = change.status_at(now);
    let (title, step) = (title(&change), step(&change, status, viewer));
    let requester = format!("{}, ", names.of(&change.requester));
    let approver = change
        .decided_by
        .as_deref()
        .map(|id| names.of(id).to_owned());
    let roles = if change.kind == Kind::Grant {
        "New roles"
    } else {
        "Roles"
    };
    view! {
        <article class="card stack" id=change.id>
            <div class="card-head"><h2>{title}</h2> {badge(status)}</div>
            <dl class="facts">
                <Fact label="Email">{change.email}</Fact>
                <Fact label=roles>{change.roles.join(", ")}</Fact>
                <Fact label="Reason">{change.reason}</Fact>
                <Fact label="Asked by">{requester} <Relative at=change.created_at/></Fact>
                {approver.map(|name| view! { <Fact label="Approved by">{name}</Fact> })}
                <Fact label="Lapses"><Relative at=change.lapses_at/></Fact>
            </dl>
            {step}
        </article>
    }
    .into_any()
}

fn step(change: &Change, status: Status, viewer: &Staff) -> AnyView {
    let id = change.id.clone();
    let is_due = status == Status::Pending && viewer.may(Role::Security);
    let bar = change.bars(&viewer.id).filter(|_| is_due);
    if !is_due || bar.is_some() {
        return view! {
            {bar.map(|why| view! { <p class="notice">{why}</p> })}
            <Form action=WithdrawStaffChange::PATH about=id><button>"Withdraw"</button></Form>
        }
        .into_any();
    }
    let advice = if change.kind.has_link() {
        "Check with this person first, and not through the admin. On approving you get a code to give them."
    } else {
        "Check that this is expected. It takes effect as you approve."
    };
    view! {
        <Form action=DecideStaffChange::PATH about=id class="stack">
            <p class="notice">{advice}</p>
            <Field label="Note (needed to deny)" name="note"/>
            <div class="row">
                // A form whose first button is disabled ignores Enter, so typing a note cannot approve.
                <button disabled hidden aria-hidden="true"></button>
                <button class="primary" name="decision" value="approve">"Approve"</button>
                <button name="decision" value="deny">"Deny"</button>
            </div>
        </Form>
    }
    .into_any()
}

pub fn row(change: &Change, names: &Names, now: Moment) -> AnyView {
    let requester = names.of(&change.requester).to_owned();
    let decider = change
        .decided_by
        .as_deref()
        .map(|id| names.of(id).to_owned());
    view! {
        <tr>
            <td>{title(change)} <p class="hint">{change.email.clone()}</p></td>
            <td>{badge(change.status_at(now))} <p class="hint">{change.note.clone()}</p></td>
            <td>{requester} <p class="hint"><Relative at=change.created_at/></p></td>
            <td>{decider}</td>
        </tr>
    }
    .into_any()
}
