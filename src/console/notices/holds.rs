//! The customers who have not been told yet, for security to hold longer or to tell now.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use crate::{
    Error, Result, Understudy,
    access::requests,
    clock::Moment,
    console::{screens::Receipt, shell},
    notices::{
        customer::{Kind, Notice},
        holds,
    },
    people::{Security, customers, staff},
    policy::notices::LONGEST_HOLD_HOURS,
    ui::{Empty, Fact, Field, Form, Relative, When},
    web::{Fields, Visit},
};

/// All that is held for one customer.
struct Hold {
    /// Any of its notices names the hold.
    id: String,
    heading: String,
    first_due: Moment,
    /// When, who did what, and why the customer was not told.
    entries: Vec<(Moment, String, Option<String>)>,
}

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, security) = (&visit.understudy, visit.prove::<Security>().await?);
    let held = holds::all(u.db(), &security).await?;
    let names = staff::names(u.db()).await?;
    let groups: Vec<&[Notice]> = held.chunk_by(same_customer).collect();
    let mut holds = Vec::new();
    for notices in groups {
        holds.extend(Hold::load(u, notices, &names).await?);
    }
    holds.sort_by_key(|hold| hold.first_due);
    let hours = u.policy.notices.hold_hours;
    Ok(shell::page(&visit, "Held notices", || {
        let none = holds.is_empty().then(|| {
            view! { <Empty title="No notice is held">"A session appears here when its customer was not to be told at once."</Empty> }
        });
        view! {
            <p class="lead">"These customers have not been told of support's access. Each notice goes out by itself unless you extend the hold."</p>
            <div class="stack narrow">
                {none}
                {holds.into_iter().map(|hold| hold.view(hours)).collect_view()}
            </div>
        }
    }))
}

fn same_customer(a: &Notice, b: &Notice) -> bool {
    a.app == b.app && a.customer == b.customer
}

impl Hold {
    async fn load(
        u: &Understudy,
        notices: &[Notice],
        names: &staff::Names,
    ) -> Result<Option<Self>> {
        let first_due = notices.iter().filter_map(|notice| notice.held_until).min();
        let Some((first, first_due)) = notices.first().zip(first_due) else {
            return Ok(None);
        };
        let listed = customers::get(u.db(), &first.app, &first.customer).await?;
        let name = listed.map(|listed| listed.customer.name);
        let name = customers::label(&first.customer, name.as_deref());
        let mut entries = Vec::new();
        for notice in notices {
            let why = match notice.kind {
                Kind::Action => None,
                _ => requests::get(u.db(), &notice.request).await?.silence_reason,
            };
            let (who, tasks) = (names.of(&notice.staff), notice.tasks(&u.policy));
            let what = format!("{who}, ticket {}: {tasks}", notice.ticket);
            entries.push((notice.created_at, what, why));
        }
        Ok(Some(Self {
            id: first.id.clone(),
            heading: format!("{name} in {}", u.policy.app_name(&first.app)),
            first_due,
            entries,
        }))
    }

    fn view(self, hours: i64) -> AnyView {
        let entry = |(at, what, why): (_, String, Option<String>)| {
            let label = if why.is_some() {
                "Session"
            } else {
                "Admin action"
            };
            view! {
                <Fact label>
                    {what} <span class="muted">" (" <When at/> ")"</span>
                    {why.map(|why| view! { <p class="muted">"Why not told: " {why}</p> })}
                </Fact>
            }
        };
        let (id, due) = (self.id, self.first_due);
        view! {
            <article class="card stack">
                <h2>{self.heading}</h2>
                <dl class="facts">
                    <Fact label="Goes out"><Relative at=due/> <span class="muted">" (" <When at=due/> ")"</span></Fact>
                    {self.entries.into_iter().map(entry).collect_view()}
                </dl>
                <Form action=ExtendHold::PATH about=id.clone() class="decide">
                    <Field label="Hours" name="hours" kind="number" value=hours.to_string() max=LONGEST_HOLD_HOURS/>
                    <Field label="Reason to hold longer" name="reason" required=true/>
                    <div class="row"><button class="primary">"Extend the hold"</button></div>
                </Form>
                <Form action=ReleaseHold::PATH about=id><button>"Tell the customer now"</button></Form>
            </article>
        }
        .into_any()
    }
}

#[server(endpoint = "extend_hold")]
async fn extend_hold(
    #[server(default)] id: String,
    #[server(default)] hours: String,
    #[server(default)] reason: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let security = visit.prove().await?;
    let hours = Fields::number("The hours", &hours)?;
    holds::extend(&visit.understudy, &security, &id, hours, &reason).await?;
    Ok(Receipt::new(&id, "held"))
}

#[server(endpoint = "release_hold")]
async fn release_hold(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    holds::release(&visit.understudy, &visit.prove().await?, &id).await?;
    Ok(Receipt::new(&id, "released"))
}
