//! The staff changes that wait for security, and the two secrets that are each shown once.

use axum::response::Response;
use leptos::prelude::*;
use serde::{Deserialize, Serialize};

use super::{change_card, parts::ShownOnce};
use crate::{
    Code, Error, Result,
    access::Decision,
    console::shell,
    people::{
        Role, Security, SignedIn,
        changes::{self, Asked, Change, Status},
        staff,
    },
    ui::{Empty, Table},
    web::Visit,
};

pub const PATH: &str = "/staff/changes";

async fn admin_or_security(visit: &Visit) -> Result<&SignedIn> {
    let who = visit.signed_in()?;
    if who.staff.may(Role::Admin) || who.staff.may(Role::Security) {
        return Ok(who);
    }
    visit
        .refuse(Code::NotAllowed.because("This needs the admin or security role."))
        .await
}

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, who) = (&visit.understudy, admin_or_security(&visit).await?);
    let now = u.now();
    let (open, closed) = (
        changes::open(u.db(), now).await?,
        changes::closed(u.db(), now).await?,
    );
    let names = staff::names(u.db()).await?;
    Ok(shell::page(&visit, "Staff changes", || {
        let empty = open.is_empty().then(|| {
            view! { <Empty title="Nothing is waiting">"Invitations, new roles, resets and re-enabled accounts come here for security to decide."</Empty> }
        });
        let cards = open
            .into_iter()
            .map(|change| change_card::card(change, &names, &who.staff, now));
        let earlier = (!closed.is_empty()).then(|| {
            let rows = closed.iter().map(|change| change_card::row(change, &names, now)).collect_view();
            view! {
                <h2>"Earlier"</h2>
                <Table label="Earlier changes" columns=&["Change", "Outcome", "Asked", "Decided by"]>{rows}</Table>
            }
        });
        view! {
            <div class="narrow stack">{empty} {cards.collect_view()}</div>
            {earlier}
        }
    }))
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ChangeReceipt {
    pub id: String,
    pub status: Status,
    /// Only ever in the answer to the admin who asked.
    pub link: Option<String>,
    /// Only ever in the answer to the approver.
    pub code: Option<String>,
}

impl ChangeReceipt {
    fn of(visit: &Visit, change: &Change) -> Self {
        visit.then_go(PATH);
        let status = change.status_at(visit.understudy.now());
        Self {
            id: change.id.clone(),
            status,
            link: None,
            code: None,
        }
    }

    pub fn asked(visit: &Visit, Asked { change, link }: Asked) -> Self {
        let receipt = Self::of(visit, &change);
        if let Some(link) = &link {
            let advice = format!(
                "Send this link to {}, and to nobody else. It works once, after security has approved \
                 and given them a code. Tell someone from security that it is waiting.",
                change.email
            );
            show_once(visit, "Send them this link", advice, link.clone());
        }
        Self { link, ..receipt }
    }
}

fn show_once(visit: &Visit, title: &str, advice: String, text: String) {
    visit.then_show(shell::page(visit, title, || {
        view! {
            <div class="narrow card stack">
                <p>{advice}</p>
                <ShownOnce text/>
                <p class="hint">"It is shown only now. If it is lost, withdraw the change and start again."</p>
                <p><a class="button primary" href=PATH>"Done"</a></p>
            </div>
        }
    }));
}

#[server(endpoint = "decide_staff_change")]
pub async fn decide_staff_change(
    #[server(default)] id: String,
    #[server(default)] decision: String,
    #[server(default)] note: String,
) -> Result<ChangeReceipt, Error> {
    let visit = Visit::current()?;
    let (u, security) = (&visit.understudy, visit.prove::<Security>().await?);
    let (change, code) = match Decision::read(&decision, &note)? {
        (Decision::Approve, note) => changes::approve(u, &security, &id, note).await?,
        (Decision::Deny, note) => (changes::deny(u, &security, &id, note).await?, None),
    };
    let receipt = ChangeReceipt::of(&visit, &change);
    if let Some(code) = &code {
        let advice = format!(
            "Give this code to {} ({}) yourself, by a way that you know reaches them. Never pass it \
             through the admin who asked: they have the link, and with both could take the account.",
            change.name, change.email
        );
        show_once(&visit, "Give them this code", advice, code.clone());
    }
    Ok(ChangeReceipt { code, ..receipt })
}

#[server(endpoint = "withdraw_staff_change")]
pub async fn withdraw_staff_change(#[server(default)] id: String) -> Result<ChangeReceipt, Error> {
    let visit = Visit::current()?;
    let who = admin_or_security(&visit).await?;
    let change = changes::withdraw(&visit.understudy, who, &id).await?;
    Ok(ChangeReceipt::of(&visit, &change))
}
