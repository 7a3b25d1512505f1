//! One request: where it stands, and what to do next.

use std::sync::Arc;

use axum::{extract::Path, response::Response};
use leptos::{prelude::*, server_fn::ServerFn};
use serde::{Deserialize, Serialize};

use super::{Receipt, part, request_status};
use crate::{
    Code, Error, Result,
    access::{
        requests::{self, Listed},
        sessions::{self, Started},
    },
    console::{
        islands::{Feed, Live, Part},
        shell,
    },
    people::{Agent, Role},
    policy::Policy,
    text::count,
    ui::{Fact, Mode, When},
    web::{Fields, Rejected, Visit},
};

pub async fn page(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let initial = parts(&visit, &id).await?;
    Ok(shell::page(&visit, "Request for access", || {
        view! { <div class="narrow"><Live feed=Feed::Request(id) initial/></div> }
    }))
}

/// The page, headed by why its session could not start.
pub(super) async fn page_with(visit: &Visit, id: &str, error: Error) -> Result<Response> {
    let mut visit = visit.clone();
    visit.rejected = Some(Arc::new(Rejected {
        endpoint: StartSession::PATH.to_owned(),
        error,
        fields: Fields::default(),
    }));
    page(visit, Path(id.to_owned())).await
}

pub async fn parts(visit: &Visit, id: &str) -> Result<Vec<Part>> {
    let (u, who) = (&visit.understudy, visit.signed_in()?);
    let listed = Listed::get(u.db(), id).await?;
    let is_own = listed
        .as_ref()
        .is_some_and(|listed| listed.request.agent == who.staff.id);
    if !(who.staff.may(Role::Supervisor) || (is_own && who.staff.may(Role::Agent))) {
        let other = Code::NotAllowed.because("Only its agent or a supervisor can see a request.");
        return visit.refuse(other).await;
    }
    let listed =
        listed.ok_or_else(|| Code::NotFound.because("There is no request with that id."))?;
    let session = sessions::of_request(u.db(), id).await?;
    let standing = request_status::Standing::of(&listed, session.as_ref(), u);
    let (page, key) = (format!("/requests/{id}"), standing.key());
    let mut parts = vec![part(visit, &page, key, || standing.view(is_own))];
    if is_own && let Some(ended) = session.filter(|view| view.session.ended_at.is_some()) {
        let question = crate::console::oversight::after_session(visit, &ended.session, &page);
        parts.extend(question.await?);
    }
    let key = format!("facts {:?}", listed.request.decided_at);
    parts.push(part(visit, &page, key, || facts(&u.policy, &listed)));
    Ok(parts)
}

fn facts(policy: &Policy, listed: &Listed) -> AnyView {
    let request = listed.request.clone();
    let app = policy.app_name(&request.app);
    let customer = format!(
        "{} ({}) in {app}",
        listed.customer_label(),
        request.customer
    );
    let scopes = policy.scope_titles(&request.app, &request.scopes);
    let agent = format!("{}, ", listed.agent_name);
    let told = match request.silence_reason {
        _ if !policy.can_mail() => super::NO_MAIL.to_owned(),
        Some(why) => format!("Later: {why}"),
        None => "When the session starts".to_owned(),
    };
    view! {
        <dl class="card facts">
            <Fact label="Customer">{customer}</Fact>
            <Fact label="Ticket">{format!("{} ({})", request.ticket, request.category)}</Fact>
            <Fact label="Reason">{request.reason}</Fact>
            <Fact label="Scopes">{scopes} " " <Mode mode=request.mode/></Fact>
            <Fact label="Length">{count(request.minutes, "minute")}</Fact>
            <Fact label="Customer is told">{told}</Fact>
            <Fact label="Asked by">{agent} <When at=request.created_at/></Fact>
        </dl>
    }
    .into_any()
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SessionLink {
    pub id: String,
    pub url: String,
}

fn follow(visit: &Visit, started: Started) -> SessionLink {
    visit.then_go(&started.url);
    SessionLink {
        id: started.session.id,
        url: started.url,
    }
}

#[server(endpoint = "start_session")]
pub async fn start_session(#[server(default)] request: String) -> Result<SessionLink, Error> {
    let visit = Visit::current()?;
    let agent = visit.prove::<Agent>().await?;
    let request = crate::text::required("The request", &request, 100)?;
    Ok(follow(
        &visit,
        sessions::start(&visit.understudy, &agent, &request).await?,
    ))
}

#[server(endpoint = "open_session")]
pub async fn open_session(#[server(default)] id: String) -> Result<SessionLink, Error> {
    let visit = Visit::current()?;
    let agent = visit.prove::<Agent>().await?;
    Ok(follow(
        &visit,
        sessions::relink(&visit.understudy, &agent, &id).await?,
    ))
}

#[server(endpoint = "withdraw_request")]
pub async fn withdraw_request(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (u, agent) = (&visit.understudy, visit.prove::<Agent>().await?);
    let request = requests::withdraw(u, &agent, &id).await?;
    Ok(Receipt::new(&request.id, request.status_at(u.now())))
}
