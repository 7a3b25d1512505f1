//! One alert: why it fired, its events, and closing it.

use axum::{extract::Path, response::Response};
use leptos::{prelude::*, server_fn::ServerFn};

use crate::{
    Error, Result,
    audit::{Entry, Outcome},
    console::{
        audit::{customer_path, event_path, session_path, ticket_path},
        screens::Receipt,
        shell,
    },
    oversight::alerts::{self, Alert, Rule},
    people::{Auditor, staff},
    text::url_part,
    ui::{Badge, Fact, Field, Form, Table, Tone, When},
    web::Visit,
};

pub async fn page(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let (u, auditor) = (&visit.understudy, visit.prove::<Auditor>().await?);
    let (alert, events) = alerts::with_events(u, &auditor, &id).await?;
    visit.record_reading().await?;
    let names = staff::names(u.db()).await?;
    Ok(shell::page(&visit, alert.rule.title(), || {
        let shown = i64::try_from(events.len()).unwrap_or_default();
        let rest = (shown < alert.events).then(|| {
            let words = format!("These are {shown} of its {} events.", alert.events);
            view! { <p class="hint">{words}" The rest are in the audit log or its archive."</p> }
        });
        let rows = events.into_iter().map(row).collect_view();
        let table = (shown > 0).then(|| view! {
            <h2>"Events"</h2>
            <Table label="Events" columns=&["Time", "What", "Customer", "Ticket", "From"]>{rows}</Table>
        });
        view! {
            <div class="stack narrow">
                {facts(&alert, &names)}
                {closing(&alert, &auditor.staff.id, &names)}
            </div>
            {table}
            {rest}
        }
    }))
}

fn facts(alert: &Alert, names: &staff::Names) -> AnyView {
    let person = |label: &'static str, id: &Option<String>| {
        id.as_deref().map(|id| {
            let (href, name) = (
                format!("/audit/events?agent={}", url_part(id)),
                names.of(id).to_owned(),
            );
            view! { <Fact label><a href=href>{name}</a></Fact> }
        })
    };
    let (subject, approver) = (
        person("About", &alert.subject),
        person("Approved by", &alert.approver),
    );
    let (why, raised_at, last_at) = (alert.why.clone(), alert.raised_at, alert.last_at);
    let latest = (last_at > raised_at)
        .then(|| view! { <Fact label="Latest event"><When at=last_at/></Fact> });
    let next = match alert.rule {
        Rule::VerificationFailed => Some(("/audit/integrity", "See the state of the log")),
        Rule::BreakGlass | Rule::Disputed => Some(("/reviews", "Open the review queue")),
        _ => None,
    };
    view! {
        <dl class="card facts">
            <Fact label="Why it fired">{why}</Fact>
            {subject}
            {approver}
            <Fact label="Raised"><When at=raised_at/></Fact>
            {latest}
            {next.map(|(href, words)| view! { <Fact label="Next"><a href=href>{words}</a></Fact> })}
        </dl>
    }
    .into_any()
}

fn closing(alert: &Alert, me: &str, names: &staff::Names) -> AnyView {
    if let (Some(by), Some(at), Some(note)) = (&alert.closed_by, alert.closed_at, &alert.note) {
        let (by, note) = (format!("Closed by {}, ", names.of(by)), format!(": {note}"));
        return view! { <p class="notice good">{by}<When at/>{note}</p> }.into_any();
    }
    if alert.is_about(me) {
        return view! { <p class="notice">"This alert is about you, so someone else must close it."</p> }
            .into_any();
    }
    view! {
        <Form action=CloseAlert::PATH about=alert.id.clone() class="card stack">
            <Field label="What did you find?" name="note" required=true hint="The note goes into the audit log, and cannot be changed."/>
            <div><button class="primary">"Close alert"</button></div>
        </Form>
    }
    .into_any()
}

fn row(entry: Entry) -> AnyView {
    let event = entry.event;
    let href = match &event.session {
        Some(session) => format!("{}#event-{}", session_path(session), entry.seq),
        None => event_path(entry.seq),
    };
    let what = match event.object.as_deref() {
        Some(object) if event.kind == crate::audit::kind::ACCESS => object.to_owned(),
        object => {
            let kind = event.kind.replace(['.', '_'], " ");
            object.map_or(kind.clone(), |object| format!("{kind}: {object}"))
        }
    };
    let outcome = (event.outcome != Outcome::Allowed)
        .then(|| view! { <Badge text=event.outcome.word() tone=Tone::Risk/> });
    let problem = event.text("problem").map(String::from);
    let customer = event.app.zip(event.customer);
    let customer =
        customer.map(|(app, id)| view! { <a href=customer_path(&app, &id)>{id.clone()}</a> });
    let ticket = event
        .ticket
        .map(|ticket| view! { <a href=ticket_path(&ticket)>{ticket.clone()}</a> });
    view! {
        <tr>
            <td><When at=entry.time seconds=true/></td>
            <td><a href=href>{what}</a>" "{outcome}<p class="muted">{problem}</p></td>
            <td>{customer}</td>
            <td>{ticket}</td>
            <td>{event.ip}<p class="hint">{event.user_agent}</p></td>
        </tr>
    }
    .into_any()
}

#[server(endpoint = "close_alert")]
async fn close_alert(
    #[server(default)] id: String,
    #[server(default)] note: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    alerts::close(&visit.understudy, &visit.prove().await?, &id, &note).await?;
    Ok(Receipt::new(&id, "closed"))
}
