//! What has not been delivered, and why. It never shows what a message says.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use crate::{
    Error, Result,
    console::{screens::Receipt, shell},
    notices::{
        outbox::{self, Channel, Keeper, MOST_LISTED, Message},
        stream::{self, Cursor},
    },
    policy::Policy,
    text::count,
    ui::{Badge, Empty, Form, Relative, Table, Tone},
    web::Visit,
};

async fn keeper(visit: &Visit) -> Result<Keeper> {
    match Keeper::prove(visit.signed_in()?) {
        Ok(keeper) => Ok(keeper),
        Err(error) => visit.refuse(error).await,
    }
}

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, keeper) = (&visit.understudy, keeper(&visit).await?);
    let (total, messages) = outbox::undelivered(u.db(), &keeper).await?;
    let streams = stream::progress(u, &keeper).await?;
    let stuck = total > 0 || streams.iter().any(|(c, _)| c.last_error.is_some());
    Ok(shell::page(&visit, "Outbox", || {
        let warnings = u.policy.notice_warnings().into_iter();
        let warnings = warnings.map(|warning| view! { <p class="notice">{warning}</p> });
        let retry = stuck.then(|| {
            view! { <Form action=RetryNotices::PATH><button class="primary">"Try all again now"</button></Form> }
        });
        view! {
            <p class="lead">"Mail and webhook calls that have not been delivered. Each is tried again until it is."</p>
            {warnings.collect_view()}
            {retry}
            {waiting(&u.policy, total, messages)}
            {(!streams.is_empty()).then(|| audit_streams(streams))}
        }
    }))
}

fn waiting(policy: &Policy, total: i64, messages: Vec<Message>) -> AnyView {
    if messages.is_empty() {
        return view! { <Empty title="Nothing is waiting">"A message appears here while its mail server or webhook cannot take it."</Empty> }.into_any();
    }
    let more = (messages.len() == MOST_LISTED)
        .then(|| view! { <p class="muted">{format!("The oldest {MOST_LISTED} of {total}.")}</p> });
    let rows: Vec<AnyView> = messages.into_iter().map(|m| row(policy, m)).collect();
    view! {
        <Table label="Undelivered messages" columns=&["Message", "To", "Queued", "Last try", "Next try"]>{rows}</Table>
        {more}
    }
    .into_any()
}

fn row(policy: &Policy, message: Message) -> AnyView {
    let recipient = message.recipient;
    let (to, has_route) = match message.channel {
        Channel::Webhook => {
            let known = policy.webhooks.iter().any(|known| known.name == recipient);
            (format!("Webhook {recipient}"), known)
        }
        Channel::Customer => {
            let app = policy.app_name(&message.app.unwrap_or_default());
            let id = message.customer.unwrap_or_default();
            (format!("Customer {id} in {app}"), policy.mail.is_some())
        }
        Channel::Staff | Channel::Demo => (recipient, policy.mail.is_some()),
    };
    let last = match message.last_error {
        Some(why) => format!("Try {} failed: {why}", message.attempts),
        None => "Not yet".to_owned(),
    };
    let next = match has_route {
        true => view! { <Relative at=message.due_at/> }.into_any(),
        false => "Once the policy has a way to send it again".into_any(),
    };
    view! {
        <tr>
            <td>{message.topic}</td>
            <td>{to}</td>
            <td><Relative at=message.created_at/></td>
            <td class="why">{last}</td>
            <td>{next}</td>
        </tr>
    }
    .into_any()
}

fn audit_streams(streams: Vec<(Cursor, i64)>) -> AnyView {
    let row = |(cursor, behind): (Cursor, i64)| {
        let state = match cursor.last_error.zip(cursor.failing_since) {
            Some((why, since)) => {
                view! { <Badge text="Failing" tone=Tone::Risk/> " since " <Relative at=since/> ": " {why} }.into_any()
            }
            None => view! { <Badge text="Working" tone=Tone::Good/> }.into_any(),
        };
        view! { <tr><td>{cursor.webhook}</td><td>{count(behind, "event")}</td><td class="why">{state}</td></tr> }
    };
    let rows = streams.into_iter().map(row).collect_view();
    view! {
        <h2>"Audit streams"</h2>
        <Table label="Audit streams" columns=&["Webhook", "Behind by", "State"]>{rows}</Table>
    }
    .into_any()
}

#[server(endpoint = "retry_notices")]
async fn retry_notices() -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    outbox::retry_now(&visit.understudy, &keeper(&visit).await?).await?;
    Ok(Receipt::new("outbox", "due"))
}
