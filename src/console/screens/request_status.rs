//! Where a request stands, in words, with the next step as a button.

use leptos::{prelude::*, server_fn::ServerFn};

use super::{
    live_sessions::EndSession,
    request::{OpenSession, StartSession, WithdrawRequest},
};
use crate::{
    Understudy,
    access::{
        EndCause, SessionView,
        requests::{Listed, Status},
    },
    text::{count, url_part},
    ui::{Badge, Form, Hidden, Relative, Tone},
};

pub(super) struct Standing<'a> {
    listed: &'a Listed,
    status: Status,
    session: Option<&'a SessionView>,
    ended: Option<EndCause>,
    has_actions: bool,
}

pub(super) fn badge(status: Status) -> AnyView {
    let (text, tone) = match status {
        Status::Pending => ("Waiting", Tone::Accent),
        Status::Approved => ("Ready to start", Tone::Good),
        Status::Denied => ("Denied", Tone::Risk),
        Status::Declined => ("Declined", Tone::Risk),
        Status::Withdrawn => ("Withdrawn", Tone::Plain),
        Status::Lapsed => ("Lapsed", Tone::Plain),
        Status::Used => ("Used", Tone::Plain),
    };
    view! { <Badge text tone/> }.into_any()
}

impl<'a> Standing<'a> {
    pub(super) fn of(listed: &'a Listed, session: Option<&'a SessionView>, u: &Understudy) -> Self {
        let app = u.policy.app(&listed.request.app);
        Self {
            listed,
            status: listed.request.status_at(u.now()),
            session,
            ended: session.and_then(|view| view.over(&u.policy, u.now())),
            has_actions: app.is_some_and(|app| !app.actions.is_empty()),
        }
    }

    pub(super) fn key(&self) -> String {
        let request = &self.listed.request;
        let waits = (request.awaits_approval(), request.awaits_consent());
        format!("{} {waits:?} {:?}", self.status, self.ended)
    }

    fn words(&self) -> (&'static str, String) {
        let request = &self.listed.request;
        let decider = self.listed.decider_name.as_deref();
        let note = request
            .note
            .as_ref()
            .map(|note| format!(" Note: {note}"))
            .unwrap_or_default();
        match (self.status, self.ended) {
            (Status::Pending, _) if request.awaits_approval() => {
                let also = if request.awaits_consent() {
                    " The customer must agree too."
                } else {
                    ""
                };
                (
                    "Waiting for approval",
                    format!("It is in the supervisors' queue.{also}"),
                )
            }
            (Status::Pending, _) => (
                "Waiting for the customer",
                "They have to agree first.".into(),
            ),
            (Status::Approved, _) => {
                let length = count(request.minutes, "minute");
                let by = decider.map_or("Granted".into(), |name| format!("Approved by {name}"));
                (
                    "Ready to start",
                    format!("{by} for {length}, counted from the start.{note}"),
                )
            }
            (Status::Denied, _) => (
                "Denied",
                format!("Denied by {}.{note}", decider.unwrap_or_default()),
            ),
            (Status::Declined, _) => ("Declined", "The customer said no.".into()),
            (Status::Withdrawn, _) => ("Withdrawn", "No session was started.".into()),
            (Status::Lapsed, _) => ("Lapsed", "It was not decided, or not used, in time.".into()),
            (Status::Used, None) => ("Session in progress", "It cannot be extended.".into()),
            (Status::Used, Some(cause)) => (
                "Session ended",
                format!("It ended because {}.", cause.in_words()),
            ),
        }
    }

    pub(super) fn view(&self, is_own: bool) -> AnyView {
        let (heading, sentence) = self.words();
        let until = match (self.status, self.session, self.ended) {
            (Status::Pending | Status::Approved, ..) => {
                Some((" Lapses ", self.listed.request.lapses_at))
            }
            (_, Some(view), None) => Some((" Ends ", view.session.deadline)),
            _ => None,
        };
        let until = until.map(|(verb, at)| view! { {verb} <Relative at/> "." });
        let next = match (is_own, self.status) {
            (true, _) => self.next_steps(),
            (false, Status::Pending) => {
                view! { <a class="button primary" href="/queue">"Go to the queue"</a> }.into_any()
            }
            (false, _) => ().into_any(),
        };
        view! {
            <section class="card stack standing">
                <h2>{heading}</h2>
                <p>{sentence} {until}</p>
                <div class="row">{next}</div>
            </section>
        }
        .into_any()
    }

    fn next_steps(&self) -> AnyView {
        let request = &self.listed.request;
        let id = request.id.clone();
        let withdraw = |id: String| {
            view! { <Form action=WithdrawRequest::PATH about=id><button>"Withdraw"</button></Form> }
        };
        match (self.status, self.session, self.ended) {
            (Status::Pending, ..) => withdraw(id).into_any(),
            (Status::Approved, ..) => view! {
                <Form action=StartSession::PATH>
                    <Hidden name="request" value=id/>
                    <button class="primary">"Start session"</button>
                </Form>
                {withdraw(request.id.clone())}
            }
            .into_any(),
            (_, Some(view), None) => session_buttons(&view.session.id),
            (_, session, _) => {
                let [app, customer, ticket] =
                    [&request.app, &request.customer, &request.ticket].map(|v| url_part(v));
                let action = format!("/actions?app={app}&customer={customer}&ticket={ticket}");
                let action = (session.is_some() && self.has_actions)
                    .then(|| view! { <a class="button" href=action>"Make an admin change"</a> });
                view! { <a class="button" href=format!("/requests/new?again={id}")>"Request again"</a> {action} }
                    .into_any()
            }
        }
    }
}

pub(super) fn session_buttons(session: &str) -> AnyView {
    let (open, end) = (session.to_owned(), session.to_owned());
    view! {
        <Form action=OpenSession::PATH about=open><button class="primary">"Return to session"</button></Form>
        <Form action=EndSession::PATH about=end><button>"End session"</button></Form>
    }
    .into_any()
}
