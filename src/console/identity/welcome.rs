//! Where the link of an invitation or a reset leads.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::parts::{self, NewPassword};
use crate::{
    Error, Result,
    access::revoke,
    console::{screens::Receipt, shell},
    people::changes::{self, Kind, Status},
    ui::{Field, Form, Hidden},
    web::Visit,
};

pub async fn page(visit: Visit) -> Result<Response> {
    let u = &visit.understudy;
    let token = visit.query().get("token").unwrap_or_default().to_owned();
    let change = changes::by_link(u.db(), &token, u.now()).await?;
    let title = match change.kind {
        Kind::Reset => "Choose a new password",
        _ => "Welcome to Understudy",
    };
    let lead = format!("This link is for {} ({}).", change.name, change.email);
    let is_approved = change.status_at(u.now()) == Status::Approved;
    Ok(shell::bare(&visit, title, || {
        let step = if is_approved {
            form(token)
        } else {
            view! { <p class="notice">"Security has yet to approve this. Open the link again once they have given you a code."</p> }.into_any()
        };
        view! { <p class="lead">{lead}</p> {step} }
    }))
}

fn form(token: String) -> AnyView {
    view! {
        <Form action=AcceptLink::PATH class="card stack">
            <Hidden name="token" value=token/>
            <Field label="Code from security" name="code" required=true autofocus=true hint="The person who approved this gives it to you. Share it with nobody."/>
            <NewPassword/>
            <button class="primary">"Set the password"</button>
        </Form>
    }
    .into_any()
}

#[server(endpoint = "accept_link")]
async fn accept_link(
    #[server(default)] token: String,
    #[server(default)] code: String,
    #[server(default)] new_password: String,
    #[server(default)] repeat_password: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let u = &visit.understudy;
    parts::require_same(&new_password, &repeat_password)?;
    let (tx, change) = changes::accept(u, (&token, &code), &new_password, &visit.client).await?;
    revoke::commit(u, tx).await?;
    visit.then_show(shell::bare(&visit, "Your password is set", || {
        view! {
            <p class="lead">{format!("Sign in with it as {}.", change.email)}</p>
            <p><a class="button primary" href="/sign-in">"Go to sign-in"</a></p>
        }
    }));
    Ok(Receipt::new(&change.staff, "done"))
}
