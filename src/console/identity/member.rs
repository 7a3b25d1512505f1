//! One staff member, as an admin manages them.

use std::collections::BTreeMap;

use axum::{extract::Path, response::Response};
use leptos::{prelude::*, server_fn::ServerFn};

use super::{change_card, changes::ChangeReceipt, parts, staff::badge};
use crate::{
    Error, Result,
    access::revoke,
    console::{screens::Receipt, shell},
    people::{
        Admin, Means, Staff,
        changes::{self, Asked, Change},
        credentials, logins, staff,
    },
    ui::{Fact, Field, Form},
    web::Visit,
};

const DONE: &[(&str, &str)] = &[
    ("roles", "The roles are saved."),
    (
        "disabled",
        "The account is disabled. Its logins and any session have ended.",
    ),
    ("signed_out", "Their logins and any session have ended."),
];

pub async fn page(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let (u, admin) = (&visit.understudy, visit.prove::<Admin>().await?);
    let staff = staff::by_id(u.db(), &id).await?;
    let means = credentials::of(u.db(), &id).await?.means();
    let logins = logins::of(u, &id).await?.len();
    let mut open = changes::open(u.db(), u.now()).await?;
    open.retain(|change| change.staff == id);
    Ok(shell::page(&visit, &staff.name, || {
        let (email, badge) = (staff.email.clone(), badge(&staff));
        let can_reset = means != Means::Provider && u.policy.sign_in.passwords;
        view! {
            {parts::done(&visit, DONE)}
            <div class="narrow">
                <dl class="card facts">
                    <Fact label="Email">{email}</Fact>
                    <Fact label="Status">{badge}</Fact>
                    <Fact label="Sign-in">{means.in_words()}</Fact>
                    <Fact label="Open logins">{logins}</Fact>
                </dl>
                {open.iter().map(waiting).collect_view()}
                {roles(&visit, &staff, means)}
                {can_reset.then(|| reset(&staff))}
                <h2>"Access"</h2>
                {if staff.disabled { enable(&staff) } else { cut_off(&staff, staff.id == admin.staff.id) }}
            </div>
        }
    }))
}

fn waiting(change: &Change) -> AnyView {
    let href = format!("{}#{}", super::changes::PATH, change.id);
    view! { <p class="notice accent">"Under way: " <a href=href>{change_card::title(change)}</a></p> }.into_any()
}

fn roles(visit: &Visit, staff: &Staff, means: Means) -> AnyView {
    if means == Means::Provider {
        let held = if staff.roles.is_empty() {
            "None".to_owned()
        } else {
            staff.roles.join(", ")
        };
        return view! {
            <h2>"Roles"</h2>
            <div class="card">
                <p>{held}</p>
                <p class="hint">"Their groups at the provider decide these, at each sign-in. To stop them at once, disable the account."</p>
            </div>
        }
        .into_any();
    }
    let boxes = parts::role_boxes(visit, ChangeRoles::PATH, &staff.roles);
    view! {
        <Form action=ChangeRoles::PATH about=staff.id.clone() class="card stack">
            {boxes}
            <Field label="Reason for a new role" name="reason" hint="A role that you untick goes at once. One that you tick waits for security."/>
            <div><button class="primary">"Save roles"</button></div>
        </Form>
    }
    .into_any()
}

fn reset(staff: &Staff) -> AnyView {
    view! {
        <h2>"Lost password or authenticator"</h2>
        <Form action=ResetStaff::PATH about=staff.id.clone() class="card stack">
            <p>
                "You get a link to send them, and security gives them a code. With both they choose a \
                 new password, and their authenticator is removed. Until then the old ones work, so \
                 disable an account that may be stolen."
            </p>
            <Field label="Reason for the reset" name="reason" required=true/>
            <div><button>"Ask security for a reset"</button></div>
        </Form>
    }
    .into_any()
}

fn enable(staff: &Staff) -> AnyView {
    view! {
        <Form action=EnableStaff::PATH about=staff.id.clone() class="card stack">
            <Field label="Reason for enabling" name="reason" required=true/>
            <div><button>"Ask security to enable"</button></div>
        </Form>
    }
    .into_any()
}

fn cut_off(staff: &Staff, is_self: bool) -> AnyView {
    let disable = (!is_self).then(|| {
        view! { <Form action=DisableStaff::PATH about=staff.id.clone()><button>"Disable"</button></Form> }
    });
    view! {
        <div class="card stack">
            <p>"This ends their logins and any session at once. Undoing a disable needs security."</p>
            <div class="row">
                <Form action=SignOutStaff::PATH about=staff.id.clone()><button>"End their logins"</button></Form>
                {disable}
            </div>
        </div>
    }
    .into_any()
}

fn back(visit: &Visit, id: &str, done: &str) {
    visit.then_go(&format!("/staff/{id}?done={done}"));
}

#[server(endpoint = "change_roles")]
async fn change_roles(
    #[server(default)] id: String,
    #[server(default)] roles: BTreeMap<String, String>,
    #[server(default)] reason: String,
) -> Result<ChangeReceipt, Error> {
    let visit = Visit::current()?;
    let (u, admin) = (&visit.understudy, visit.prove::<Admin>().await?);
    let roles = parts::read_roles(&roles)?;
    match revoke::set_roles_as(u, &admin, &id, &roles, &reason).await? {
        Some(change) => Ok(ChangeReceipt::asked(&visit, Asked { change, link: None })),
        None => {
            back(&visit, &id, "roles");
            Ok(ChangeReceipt {
                id,
                status: changes::Status::Done,
                link: None,
                code: None,
            })
        }
    }
}

#[server(endpoint = "reset_staff")]
async fn reset_staff(
    #[server(default)] id: String,
    #[server(default)] reason: String,
) -> Result<ChangeReceipt, Error> {
    let visit = Visit::current()?;
    let (u, admin) = (&visit.understudy, visit.prove::<Admin>().await?);
    Ok(ChangeReceipt::asked(
        &visit,
        changes::reset(u, &admin, &id, &reason).await?,
    ))
}

#[server(endpoint = "enable_staff")]
async fn enable_staff(
    #[server(default)] id: String,
    #[server(default)] reason: String,
) -> Result<ChangeReceipt, Error> {
    let visit = Visit::current()?;
    let (u, admin) = (&visit.understudy, visit.prove::<Admin>().await?);
    Ok(ChangeReceipt::asked(
        &visit,
        changes::enable(u, &admin, &id, &reason).await?,
    ))
}

#[server(endpoint = "disable_staff")]
async fn disable_staff(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    revoke::disable_as(&visit.understudy, &visit.prove::<Admin>().await?, &id).await?;
    back(&visit, &id, "disabled");
    Ok(Receipt::new(&id, "disabled"))
}

#[server(endpoint = "sign_out_staff")]
async fn sign_out_staff(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    revoke::sign_out_as(&visit.understudy, &visit.prove::<Admin>().await?, &id).await?;
    back(&visit, &id, "signed_out");
    Ok(Receipt::new(&id, "signed_out"))
}
