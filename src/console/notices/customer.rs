//! The customer's own page. The link in their mail is their only credential.

use axum::response::{IntoResponse, Response};
use leptos::prelude::*;

use super::visit_card::Card;
use crate::{
    Code, Error, Result,
    access::{requests, sessions},
    console::{screens::Receipt, shell},
    notices::{
        customer::{self, Kind, Notice},
        link::{self, Holder},
    },
    people::Role,
    text::url_part,
    ui::When,
    web::{self, Visit},
};

pub async fn page(visit: Visit) -> Result<Response> {
    let u = &visit.understudy;
    let token = visit.query().get("token").unwrap_or_default().to_owned();
    let holder = match holder(&visit, &token).await {
        Ok(holder) => holder,
        Err(error) => return Ok(dead_end(&visit, &error)),
    };
    let mut cards = Vec::new();
    for notice in customer::listed(u.db(), &holder).await? {
        cards.push(Card::load(u, &holder, notice).await?);
    }
    let app = u.policy.app_name(&holder.notice().app);
    let title = format!("Support access to your {app} account");
    Ok(shell::bare(&visit, &title, || {
        view! {
            <p class="lead">"When support came into your account or asked to, newest first. Opening this page changes nothing."</p>
            <div class="stack customer-page">
                {cards.into_iter().map(|card| card.view(&token)).collect_view()}
                <p class="hint">
                    "This link works until " <When at=holder.expires_at/>
                    ". Keep it to yourself: nobody from support will ever ask you for it."
                </p>
            </div>
        }
    }))
}

/// The console's own error page would invite a customer to sign in as staff.
fn dead_end(visit: &Visit, error: &Error) -> Response {
    let message = error.message.clone();
    let page = shell::bare(visit, "This page cannot be shown", || {
        view! { <p class="notice" role="alert">{message}</p> }
    });
    (web::status(error), page).into_response()
}

async fn holder(visit: &Visit, token: &str) -> Result<Holder> {
    let holder = link::open(&visit.understudy, token).await?;
    // A customer may have pasted their link into the ticket.
    if (visit.who.as_ref()).is_some_and(|who| who.staff.may(Role::Agent)) {
        let why = "This link is for the customer alone, and you are signed in as an agent.";
        return visit.refuse(Code::NotAllowed.because(why)).await;
    }
    Ok(holder)
}

/// The notice about the request or admin action `id`, if it is on this link's page.
async fn chosen(visit: &Visit, token: &str, id: &str) -> Result<(Holder, Notice)> {
    let holder = holder(visit, token).await;
    let holder = holder.inspect_err(|error| visit.then_show(dead_end(visit, error)))?;
    let listed = customer::listed(visit.understudy.db(), &holder).await?;
    let notice = listed.into_iter().find(|notice| notice.request == id);
    let notice = notice.ok_or_else(|| Code::NotFound.because("That is not on your page."))?;
    Ok((holder, notice))
}

fn done(visit: &Visit, token: &str, id: &str, status: &str) -> Result<Receipt> {
    visit.then_go(&format!("{}?token={}#{id}", link::PAGE, url_part(token)));
    Ok(Receipt::new(id, status))
}

#[server(endpoint = "customer_end_access")]
pub async fn customer_end_access(
    #[server(default)] token: String,
    #[server(default)] id: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (_, notice) = chosen(&visit, &token, &id).await?;
    if notice.kind == Kind::Action {
        return Err(Code::Conflict.because("This was one action, and is already over."));
    }
    stop(&visit, &notice).await?;
    done(&visit, &token, &id, "ended")
}

#[server(endpoint = "customer_dispute")]
pub async fn customer_dispute(
    #[server(default)] token: String,
    #[server(default)] id: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (_, notice) = chosen(&visit, &token, &id).await?;
    // Access that nobody asked for should not run on while security looks into it.
    stop(&visit, &notice).await?;
    customer::dispute(&visit.understudy, &notice, &visit.client).await?;
    done(&visit, &token, &id, "disputed")
}

#[server(endpoint = "customer_consent")]
pub async fn customer_consent(
    #[server(default)] token: String,
    #[server(default)] id: String,
    #[server(default)] answer: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (holder, notice) = chosen(&visit, &token, &id).await?;
    match answer.as_str() {
        _ if notice.kind == Kind::Action => {
            Err(Code::Conflict.because("This is not waiting for your answer."))
        }
        // Otherwise one old link that got out could agree to everything after it.
        "agree" if holder.notice().request != id => Err(Code::NotAllowed
            .because("To agree, use the link in the mail that asks about this request.")),
        "agree" => {
            requests::consent(&visit.understudy, &id, true, &visit.client).await?;
            done(&visit, &token, &id, "agreed")
        }
        "decline" => {
            stop(&visit, &notice).await?;
            done(&visit, &token, &id, "declined")
        }
        _ => Err(Error::invalid("The answer must be agree or decline.")),
    }
}

/// Leaves no way in by this request, whether or not its session has started meanwhile.
async fn stop(visit: &Visit, notice: &Notice) -> Result<()> {
    let u = &visit.understudy;
    if notice.kind == Kind::Consent {
        match requests::consent(u, &notice.request, false, &visit.client).await {
            Err(error) if error.code == Code::Conflict => {}
            declined => return declined.map(drop),
        }
    }
    match sessions::of_request(u.db(), &notice.request).await? {
        Some(view) => sessions::end_by_customer(u, &view.session.id, &visit.client).await,
        None => Ok(()),
    }
}
