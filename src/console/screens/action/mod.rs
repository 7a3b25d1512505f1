//! One admin action: deciding it, running it and seeing how it went.

mod card;

use axum::{
    extract::Path,
    http::header,
    response::{IntoResponse, Response},
};
pub(super) use card::{badge, card, card_class, glass_strip};
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::part;
use crate::{
    Code, Error, Result,
    access::{
        Decision,
        actions::{self, AdminAction, Finish, Listed},
    },
    clock::Moment,
    console::{
        islands::{Feed, Live, Part},
        shell,
    },
    gateway::Gateway,
    people::{Agent, Proof, Role, Supervisor},
    sample,
    text::url_part,
    web::Visit,
};

pub async fn page(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let initial = parts(&visit, &id).await?;
    Ok(shell::page(&visit, "Admin action", || {
        view! { <div class="narrow"><Live feed=Feed::Action(id) initial/></div> }
    }))
}

pub async fn parts(visit: &Visit, id: &str) -> Result<Vec<Part>> {
    let (u, staff) = (&visit.understudy, &visit.signed_in()?.staff);
    let listed = Listed::get(u.db(), id).await?;
    let is_own = listed
        .as_ref()
        .is_some_and(|listed| listed.action.requester == staff.id);
    if !(staff.may(Role::Supervisor) || (is_own && staff.may(Role::Agent))) {
        let other =
            Code::NotAllowed.because("Only its requester or a supervisor can see an action.");
        return visit.refuse(other).await;
    }
    let listed =
        listed.ok_or_else(|| Code::NotFound.because("There is no admin action with that id."))?;
    let key = listed.action.status_at(u.now()).to_string();
    Ok(vec![part(visit, &format!("/actions/{id}"), key, || {
        card(u, &listed, staff)
    })])
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActionReceipt {
    pub id: String,
    pub status: String,
    pub result: Option<String>,
    /// The content of the file, for an action that exports text.
    pub download: Option<String>,
}

impl ActionReceipt {
    pub(super) fn of(action: &AdminAction, now: Moment) -> Self {
        Self {
            id: action.id.clone(),
            status: action.status_at(now).to_string(),
            result: action.result.clone(),
            download: None,
        }
    }
}

pub(super) async fn run(visit: &Visit, agent: &Proof<Agent>, id: &str) -> Result<ActionReceipt> {
    let u = &visit.understudy;
    let gateway = visit.extensions.get::<Gateway>();
    let gateway = gateway.ok_or_else(|| Error::fault("the console has no gateway"))?;
    let permit = actions::begin(u, agent, id).await?;
    let finish = match u.policy.named_app(&permit.action().app)?.upstream {
        Some(_) => gateway.call(&permit).await,
        None => sample::perform(u, &permit).await,
    };
    let action = permit.finish(u, &finish).await.map_err(|_| {
        Code::Unavailable.because(
            "The action was run, but its result could not be recorded. Look in the app before you \
             ask for it again.",
        )
    })?;
    let mut receipt = ActionReceipt::of(&action, u.now());
    visit.then_go(&format!("/actions/{id}"));
    if let Finish::Done {
        download: Some((name, content)),
        ..
    } = finish
    {
        let headers = [
            (header::CONTENT_TYPE, "application/octet-stream".to_owned()),
            (
                header::CONTENT_DISPOSITION,
                format!("attachment; filename*=UTF-8''{}", url_part(&name)),
            ),
        ];
        visit.then_show((headers, content.clone()).into_response());
        receipt.download = String::from_utf8(content).ok();
    }
    Ok(receipt)
}

#[server(endpoint = "run_action")]
async fn run_action(#[server(default)] id: String) -> Result<ActionReceipt, Error> {
    let visit = Visit::current()?;
    run(&visit, &visit.prove::<Agent>().await?, &id).await
}

#[server(endpoint = "decide_action")]
async fn decide_action(
    #[server(default)] id: String,
    #[server(default)] decision: String,
    #[server(default)] note: String,
    #[server(default)] password: String,
    #[server(default)] code: String,
) -> Result<ActionReceipt, Error> {
    let visit = Visit::current()?;
    let (u, supervisor) = (&visit.understudy, visit.prove::<Supervisor>().await?);
    let decision = Decision::read(&decision, &note)?;
    let action = actions::decide(u, &supervisor.with_code(code), &id, decision, &password).await?;
    Ok(ActionReceipt::of(&action, u.now()))
}

#[server(endpoint = "withdraw_action")]
async fn withdraw_action(#[server(default)] id: String) -> Result<ActionReceipt, Error> {
    let visit = Visit::current()?;
    let (u, agent) = (&visit.understudy, visit.prove::<Agent>().await?);
    Ok(ActionReceipt::of(
        &actions::withdraw(u, &agent, &id).await?,
        u.now(),
    ))
}

#[server(endpoint = "settle_action")]
async fn settle_action(
    #[server(default)] id: String,
    #[server(default)] found: String,
    #[server(default)] note: String,
) -> Result<ActionReceipt, Error> {
    let visit = Visit::current()?;
    let (u, who) = (&visit.understudy, visit.signed_in()?);
    if !who.staff.may(Role::Supervisor) {
        visit.prove::<Agent>().await?;
    }
    Ok(ActionReceipt::of(
        &actions::settle(u, who, &id, &found, &note).await?,
        u.now(),
    ))
}
