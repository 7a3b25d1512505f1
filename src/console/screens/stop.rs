//! The stop switch.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::Receipt;
use crate::{
    Error, Result,
    access::stops::{self, EVERYONE, Stop},
    console::shell,
    people::{Role, Security, Staff, staff},
    ui::{Field, Form, Hidden, When},
    web::Visit,
};

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, security) = (&visit.understudy, visit.prove::<Security>().await?);
    let (stops, names) = (
        stops::all(u.db(), &security).await?,
        staff::names(u.db()).await?,
    );
    let mut agents = staff::all(u.db()).await?;
    agents.retain(|staff| staff.may(Role::Agent));
    let chosen = visit
        .typed(StopAccess::PATH)
        .and_then(|typed| typed.get("staff"));
    Ok(shell::page(&visit, "Stop switch", || {
        let option = |staff: Staff| {
            let selected = chosen == Some(&staff.id);
            view! { <option value=staff.id selected=selected>{format!("{} ({})", staff.name, staff.email)}</option> }
        };
        let (options, everyone) = (
            agents.into_iter().map(option).collect_view(),
            chosen == Some(EVERYONE),
        );
        let none = stops
            .is_empty()
            .then(|| view! { <p class="notice">"No stop is in force."</p> });
        view! {
            <p class="lead">"Ends live sessions at once, and blocks new requests, sessions and admin actions until it is lifted."</p>
            <div class="stack narrow">
                {none}
                {stops.into_iter().map(|stop| in_force(stop, &names)).collect_view()}
                <Form action=StopAccess::PATH class="card stack">
                    <div class="field">
                        <label class="label" for="staff">"Stop access for"</label>
                        <select id="staff" name="staff" required>
                            <option value="">"Choose…"</option>
                            <option value=EVERYONE selected=everyone>"Everyone"</option>
                            {options}
                        </select>
                    </div>
                    <Field label="Reason" name="reason" required=true/>
                    <div><button class="primary grave">"Stop access now"</button></div>
                </Form>
            </div>
        }
    }))
}

fn in_force(stop: Stop, names: &staff::Names) -> AnyView {
    let whom = if stop.subject == EVERYONE {
        "everyone"
    } else {
        names.of(&stop.subject)
    };
    let heading = format!("Access is stopped for {whom}");
    view! {
        <section class="card stack standing">
            <h2>{heading}</h2>
            <p>{format!("By {}, ", names.of(&stop.stopped_by))} <When at=stop.stopped_at/> {format!(": {}", stop.reason)}</p>
            <Form action=LiftStop::PATH>
                <Hidden name="staff" value=stop.subject/>
                <button>"Lift this stop"</button>
            </Form>
        </section>
    }
    .into_any()
}

#[server(endpoint = "stop_access")]
async fn stop_access(
    #[server(default)] staff: String,
    #[server(default)] reason: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    stops::engage(&visit.understudy, &visit.prove().await?, &staff, &reason).await?;
    Ok(Receipt::new(&staff, "stopped"))
}

#[server(endpoint = "lift_stop")]
async fn lift_stop(#[server(default)] staff: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    stops::release(&visit.understudy, &visit.prove().await?, &staff).await?;
    Ok(Receipt::new(&staff, "lifted"))
}
