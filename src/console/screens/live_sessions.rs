//! The sessions in progress, for supervisors to watch and end.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::{Receipt, part};
use crate::{
    Error, Result,
    access::{SessionView, sessions},
    console::{
        islands::{Feed, Live, Part},
        shell,
    },
    people::{Agent, Role, Supervisor, customers},
    policy::Policy,
    ui::{Empty, Fact, Form, Mode, Relative},
    web::Visit,
};

const PAGE: &str = "/live";

pub async fn page(visit: Visit) -> Result<Response> {
    let initial = parts(&visit).await?;
    Ok(shell::page(&visit, "Live sessions", || {
        view! { <div class="narrow"><Live feed=Feed::Sessions initial/></div> }
    }))
}

pub async fn parts(visit: &Visit) -> Result<Vec<Part>> {
    let (u, supervisor) = (&visit.understudy, visit.prove::<Supervisor>().await?);
    let live = sessions::live_for_supervisor(u, &supervisor).await?;
    if live.is_empty() {
        return Ok(vec![part(visit, PAGE, "empty".into(), || {
            view! { <Empty title="Nobody is in a customer's account">"Sessions appear here as they start."</Empty> }
        })]);
    }
    let one = |view: SessionView| {
        part(visit, PAGE, view.session.id.clone(), || {
            card(&u.policy, view)
        })
    };
    Ok(live.into_iter().map(one).collect())
}

fn card(policy: &Policy, view: SessionView) -> AnyView {
    let session = view.session;
    let customer = customers::label(&session.customer, Some(&view.customer_name));
    let scopes = policy.scope_titles(&session.app, &session.scopes);
    let scopes = format!("{scopes}, in {}", policy.app_name(&session.app));
    view! {
        <article class="card stack">
            <div class="card-head">
                <h2>{format!("{} as {customer}", view.agent_name)}</h2>
                <Mode mode=session.mode/>
            </div>
            <dl class="facts">
                <Fact label="Ticket">{session.ticket}</Fact>
                <Fact label="Reason">{session.reason}</Fact>
                <Fact label="Scopes">{scopes}</Fact>
                <Fact label="Started"><Relative at=session.started_at/> "; ends " <Relative at=session.deadline/></Fact>
            </dl>
            <Form action=EndSession::PATH about=session.id><button>"End session"</button></Form>
        </article>
    }
    .into_any()
}

#[server(endpoint = "end_session")]
pub async fn end_session(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let who = visit.signed_in()?;
    if !who.staff.may(Role::Supervisor) {
        visit.prove::<Agent>().await?;
    }
    let session = sessions::end_by_staff(&visit.understudy, who, &id).await?;
    Ok(Receipt::new(&session.id, "ended"))
}
