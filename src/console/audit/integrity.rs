//! How far the log is proven, and how to prove it to someone else.

use std::time::Duration;

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::{event_path, export, reader::Reader};
use crate::{
    Code, Error, Result,
    audit::{self, PublicKey, Verification},
    console::screens::Receipt,
    people::Auditor,
    text::count,
    ui::{Fact, Form, Relative, When},
    web::Visit,
};

/// How long "Verify now" waits for the result before it lets the work go on alone.
const PATIENCE: Duration = Duration::from_secs(20);

/// The line on every page of the viewer.
pub fn status(verification: Option<Verification>) -> AnyView {
    match verification {
        None => view! { <p class="muted">"The log has not been verified yet."</p> }.into_any(),
        Some(Verification { time, through, fault: None }) => view! {
            <p class="muted">"Last verified " <When at=time/> {format!(", through event {through}")}</p>
        }
        .into_any(),
        Some(Verification { time, fault: Some(fault), .. }) => view! {
            <p class="notice risk" role="alert">
                "The log failed verification " <Relative at=time/> ". " {fault.problem} " "
                {fault.first_bad.map(|seq| view! { <a href=event_path(seq)>{format!("Open event {seq}")}</a> })}
            </p>
        }
        .into_any(),
    }
}

pub async fn page(reader: Reader) -> Result<Response> {
    let (u, settings) = (reader.u(), &reader.u().policy.audit);
    let checkpoint = audit::latest_checkpoint(u)?;
    let key = checkpoint
        .as_ref()
        .map(|_| PublicKey::of(&u.keys))
        .transpose()?;
    let key = key
        .map(|key| key.pem().map(|pem| (key.fingerprint(), pem)))
        .transpose()?;
    let (head, _) = audit::head(u.db()).await?;
    let unsigned = head
        - checkpoint
            .as_ref()
            .map_or(0, |checkpoint| checkpoint.through);
    let window = format!(
        "{} since. A new event is signed within about {}. Until then, someone who can write to \
         the database could alter or remove it unnoticed.",
        count(unsigned.max(0), "event"),
        count(settings.checkpoint_seconds, "second"),
    );
    let schedule = format!(
        "The whole log, every {}.",
        count(settings.verify_minutes, "minute")
    );
    let retention = settings
        .keep_days
        .map_or("Everything is kept.".to_owned(), |days| {
            format!(
                "An operator may archive events older than {}.",
                count(days, "day")
            )
        });
    Ok(reader.frame("Audit log", || {
        let signed = match checkpoint {
            Some(last) => view! { {format!("Through event {}, ", last.through)} <When at=last.time seconds=true/> }.into_any(),
            None => "Nothing yet.".into_any(),
        };
        view! {
            <section class="card stack narrow">
                <h2>"How far the log is proven"</h2>
                <dl class="facts">
                    <Fact label="Signed">{signed}</Fact>
                    <Fact label="Not yet signed">{window}</Fact>
                    <Fact label="Verified">{schedule} " " <a href="/audit/events?kind=audit.verified">"Past results"</a></Fact>
                    <Fact label="Retention">{retention}</Fact>
                </dl>
                <Form action=VerifyLog::PATH><button class="primary">"Verify now"</button></Form>
            </section>
            {key.map(|(fingerprint, pem)| outsider(fingerprint, pem))}
        }
        .into_any()
    }))
}

fn outsider(fingerprint: String, pem: String) -> AnyView {
    view! {
        <section class="card stack narrow">
            <h2>"Prove it to an outsider"</h2>
            <p>"Give them a signed export, and this public key by another route. They need no access to Understudy."</p>
            <pre class="exact">{pem}</pre>
            <p class="muted">"Fingerprint " <code>{fingerprint}</code></p>
            <pre class="exact">"understudy audit verify --file EXPORT.jsonl --key KEY.pem"</pre>
            <div class="row">{export::links("")}</div>
        </section>
    }
    .into_any()
}

#[server(endpoint = "verify_log")]
async fn verify_log() -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let event = visit.prove::<Auditor>().await?.event(audit::VERIFIED);
    let u = visit.understudy.clone();
    let work = tokio::spawn(async move { audit::verify_unless_running(&u, event).await });
    let running = || {
        Code::Conflict.because("A verification is under way. Its result will show on this page.")
    };
    let done = tokio::time::timeout(PATIENCE, work)
        .await
        .map_err(|_| running())?;
    let ran = done.map_err(Error::fault)??;
    let last = audit::last_verification(&visit.understudy)
        .filter(|_| ran)
        .ok_or_else(running)?;
    Ok(match last.fault {
        None => Receipt::new(&last.through.to_string(), "verified"),
        Some(fault) => Receipt::new(&fault.first_bad.unwrap_or_default().to_string(), "failed"),
    })
}
