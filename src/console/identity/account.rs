//! One's own account: password, authenticator and logins.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::{
    again,
    authenticator::{self, MakeRecoveryCodes, RemoveTotp},
    parts::{self, NewPassword},
};
use crate::{
    Error, Result, Understudy,
    access::revoke,
    audit::Recorder,
    console::{
        screens::{Receipt, sign_in::SignOut},
        shell,
    },
    people::{
        Means, Password, SignedIn, credentials,
        logins::{self, Login},
        totp,
    },
    text,
    ui::{Badge, Fact, Form, Relative, Tone, When},
    web::Visit,
};

pub const PATH: &str = "/account";

const DONE: &[(&str, &str)] = &[
    (
        "password",
        "Your password is changed, and your other logins have ended.",
    ),
    ("removed", "Your authenticator is removed."),
];

pub async fn page(visit: Visit) -> Result<Response> {
    let (u, who) = (&visit.understudy, visit.signed_in()?);
    let logins = logins::of(u, &who.staff.id).await?;
    let left = totp::recovery_codes_left(u.db(), &who.staff.id).await?;
    Ok(shell::page(&visit, "My account", || {
        let (staff, means) = (who.staff.clone(), who.means);
        let local = (means != Means::Provider)
            .then(|| (password(&visit), second_factor(&visit, means, left)));
        view! {
            {parts::done(&visit, DONE)}
            <div class="narrow">
                <dl class="card facts">
                    <Fact label="Name">{staff.name}</Fact>
                    <Fact label="Email">{staff.email}</Fact>
                    <Fact label="Roles">{staff.roles.join(", ")}</Fact>
                    <Fact label="Sign-in">{means.in_words()}</Fact>
                </dl>
                {local}
                {login_list(logins, &who.login)}
            </div>
        }
    }))
}

/// A form that is folded away until it is wanted, or has just been refused.
fn folded(
    visit: &Visit,
    action: &'static str,
    title: &'static str,
    more: fn() -> AnyView,
) -> AnyView {
    let open = visit.typed(action).is_some();
    view! {
        <details class="card folded" open=open>
            <summary>{title}</summary>
            <Form action class="stack">
                {again::fields(None)}
                {more()}
                <div><button class="primary">{title}</button></div>
            </Form>
        </details>
    }
    .into_any()
}

fn password(visit: &Visit) -> AnyView {
    let form = folded(visit, ChangePassword::PATH, "Change password", || {
        view! { <NewPassword/> }.into_any()
    });
    view! { <h2>"Password"</h2> {form} }.into_any()
}

fn second_factor(visit: &Visit, means: Means, left: i64) -> AnyView {
    if means == Means::Password {
        return view! {
            <h2>"Authenticator"</h2>
            <div class="card row">
                <p class="grow">"With a code from an app, your password alone is not enough to sign in."</p>
                <a class="button primary" href=authenticator::PATH>"Set up an authenticator"</a>
            </div>
        }
        .into_any();
    }
    let nothing = || ().into_any();
    let codes = folded(
        visit,
        MakeRecoveryCodes::PATH,
        "Make new recovery codes",
        nothing,
    );
    let removal = (!visit.understudy.policy.sign_in.require_totp)
        .then(|| folded(visit, RemoveTotp::PATH, "Remove the authenticator", nothing));
    view! {
        <h2>"Authenticator"</h2>
        <div class="card row">
            <Badge text="On" tone=Tone::Good/>
            <p class="grow">{format!("You have {} left.", text::count(left, "recovery code"))}</p>
            <a class="button" href=authenticator::PATH>"Replace it"</a>
        </div>
        {codes}
        {removal}
    }
    .into_any()
}

fn login_list(logins: Vec<Login>, current: &str) -> AnyView {
    let others = (logins.len() > 1).then(|| {
        view! { <Form action=EndOtherLogins::PATH><button>"End all other logins"</button></Form> }
    });
    let rows = logins.into_iter().map(|login| {
        let is_current = login.id == current;
        login_row(login, is_current)
    });
    view! { <h2>"Logins"</h2> <ul class="options">{rows.collect_view()}</ul> {others} }.into_any()
}

fn login_row(login: Login, is_current: bool) -> AnyView {
    let (action, label) = if is_current {
        (SignOut::PATH, "End this login")
    } else {
        (EndLogin::PATH, "End")
    };
    let lifetime = login.lifetime;
    view! {
        <li class="option login">
            <div class="grow">
                <p class="badges">
                    <strong>{login.ip.unwrap_or_else(|| "Unknown address".to_owned())}</strong>
                    {is_current.then(|| view! { <Badge text="This browser" tone=Tone::Accent/> })}
                </p>
                <p>"Since " <When at=lifetime.login_created_at/> ", last used " <Relative at=lifetime.login_seen_at/></p>
                <p class="hint">{login.user_agent}</p>
            </div>
            <Form action about=login.id><button>{label}</button></Form>
        </li>
    }
    .into_any()
}

/// Begins a change to one's own credentials, for which the cookie alone is not enough.
pub async fn as_owner(
    u: &Understudy,
    who: &SignedIn,
    password: &str,
    code: String,
) -> Result<Recorder> {
    who.means.require_local()?;
    logins::sign_in_again(u, &who.clone().with_code(code), password).await?;
    let mut tx = u.begin().await?;
    who.confirm(&mut tx, None).await?;
    Ok(tx)
}

#[server(endpoint = "change_password")]
async fn change_password(
    #[server(default)] password: String,
    #[server(default)] code: String,
    #[server(default)] new_password: String,
    #[server(default)] repeat_password: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (u, who) = (&visit.understudy, visit.signed_in()?);
    parts::require_same(&new_password, &repeat_password)?;
    let new = Password::new(&new_password).await?;
    let mut tx = as_owner(u, who, &password, code).await?;
    let event = credentials::set_password(&mut tx, &who.staff, &new, Some(who)).await?;
    tx.record(event);
    revoke::commit(u, tx).await?;
    visit.then_go("/account?done=password");
    Ok(Receipt::new(&who.staff.id, "changed"))
}

#[server(endpoint = "end_login")]
async fn end_login(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    revoke::end_login(&visit.understudy, visit.signed_in()?, &id).await?;
    visit.then_go(PATH);
    Ok(Receipt::new(&id, "ended"))
}

#[server(endpoint = "end_other_logins")]
async fn end_other_logins() -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let who = visit.signed_in()?;
    revoke::end_other_logins(&visit.understudy, who).await?;
    visit.then_go(PATH);
    Ok(Receipt::new(&who.staff.id, "ended"))
}
