//! Who the staff are, and inviting someone.

use std::collections::BTreeMap;

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::{changes::ChangeReceipt, parts};
use crate::{
    Error, Result,
    console::shell,
    people::{Admin, Means, Staff, changes, credentials},
    ui::{Badge, Field, Form, Table, Tone},
    web::Visit,
};

pub async fn page(visit: Visit) -> Result<Response> {
    visit.prove::<Admin>().await?;
    let u = &visit.understudy;
    let all = credentials::roster(u.db()).await?;
    let rules = &u.policy.sign_in;
    let provider = rules.oidc.as_ref().map(|oidc| {
        format!(
            " People who use {} appear at their first sign-in, with the roles of their groups.",
            oidc.name
        )
    });
    let invite = rules.passwords;
    Ok(shell::page(&visit, "Staff", || {
        view! {
            <p class="lead">"Taking rights away is immediate. Giving them needs a second person from security." {provider}</p>
            {invite.then(|| view! { <p><a class="button primary" href="/staff/invite">"Invite someone"</a></p> })}
            <Table label="Staff" columns=&["Name", "Status", "Roles", "Sign-in"]>
                {all.into_iter().map(row).collect_view()}
            </Table>
        }
    }))
}

pub fn badge(staff: &Staff) -> AnyView {
    let (text, tone) = if staff.disabled {
        ("Disabled", Tone::Plain)
    } else if staff.roles.is_empty() {
        ("No role", Tone::Plain)
    } else {
        ("Enabled", Tone::Good)
    };
    view! { <Badge text tone/> }.into_any()
}

fn row((staff, means): (Staff, Means)) -> AnyView {
    let badge = badge(&staff);
    view! {
        <tr>
            <td><a href=format!("/staff/{}", staff.id)>{staff.name}</a> <p class="hint">{staff.email}</p></td>
            <td>{badge}</td>
            <td>{staff.roles.join(", ")}</td>
            <td>{means.in_words()}</td>
        </tr>
    }
    .into_any()
}

pub async fn invite_page(visit: Visit) -> Result<Response> {
    visit.prove::<Admin>().await?;
    Ok(shell::page(&visit, "Invite someone", || {
        let boxes = parts::role_boxes(&visit, InviteStaff::PATH, &[]);
        view! {
            <p class="lead">"You get a link to send them. They also need a code, which security gives them on approving."</p>
            <div class="narrow">
                <Form action=InviteStaff::PATH class="card stack">
                    <Field label="Name" name="name" required=true autofocus=true/>
                    <Field label="Email" name="email" kind="email" required=true/>
                    {boxes}
                    <Field label="Reason" name="reason" required=true hint="One sentence. Security and auditors read it."/>
                    <div><button class="primary">"Ask security and get the link"</button></div>
                </Form>
            </div>
        }
    }))
}

#[server(endpoint = "invite_staff")]
async fn invite_staff(
    #[server(default)] email: String,
    #[server(default)] name: String,
    #[server(default)] roles: BTreeMap<String, String>,
    #[server(default)] reason: String,
) -> Result<ChangeReceipt, Error> {
    let visit = Visit::current()?;
    let (u, admin) = (&visit.understudy, visit.prove::<Admin>().await?);
    let roles = parts::read_roles(&roles)?;
    let asked = changes::invite(u, &admin, (&email, &name), &roles, &reason).await?;
    Ok(ChangeReceipt::asked(&visit, asked))
}
