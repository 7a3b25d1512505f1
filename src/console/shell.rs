//! The frame round every console page.

use axum::response::{Html, IntoResponse, Response};
use leptos::{nonce::Nonce, prelude::*};

use super::{
    audit, customers, identity, notices, oversight,
    screens::{self, sign_in::SignOut},
};
use crate::{
    Code, Error,
    people::{Role, Staff},
    ui::{Badge, Form},
    web::{Visit, assets},
};
use leptos::server_fn::ServerFn;

/// An entry in the navigation.
pub struct Link {
    pub path: &'static str,
    pub label: &'static str,
    pub shown: fn(&Staff, &crate::policy::Policy) -> bool,
}

/// The links that this person may follow, in order.
pub fn links<'a>(visit: &'a Visit, staff: &'a Staff) -> impl Iterator<Item = &'static Link> + 'a {
    let all = [
        screens::WORK,
        audit::LINKS,
        oversight::LINKS,
        customers::LINKS,
        identity::LINKS,
        notices::LINKS,
        screens::SETTINGS,
        identity::ACCOUNT,
    ];
    all.into_iter()
        .flatten()
        .filter(|link| (link.shown)(staff, &visit.understudy.policy))
}

/// A page with the navigation. `title` is its heading too.
pub fn page<V: IntoView + 'static>(
    visit: &Visit,
    title: &str,
    body: impl FnOnce() -> V,
) -> Response {
    let staff = visit.who.as_ref().map(|who| &who.staff);
    document(visit, title, staff, Box::new(|| body().into_any()))
}

/// A page for someone who is not signed in, or is not staff.
pub fn bare<V: IntoView + 'static>(
    visit: &Visit,
    title: &str,
    body: impl FnOnce() -> V,
) -> Response {
    document(visit, title, None, Box::new(|| body().into_any()))
}

pub(super) fn error(visit: &Visit, error: &Error) -> Response {
    let title = match error.code {
        Code::NotFound => "Not found",
        Code::SignedOut => "You are signed out",
        Code::NotAllowed => "Not allowed",
        Code::Unavailable => "Unavailable",
        _ => "That did not work",
    };
    let next = if visit.who.is_some() {
        "Go to your start page"
    } else {
        "Sign in"
    };
    let message = error.message.clone();
    page(visit, title, move || {
        view! {
            <p class="notice risk" role="alert">{message}</p>
            <p><a class="button" href="/">{next}</a></p>
        }
    })
}

fn document(
    visit: &Visit,
    title: &str,
    staff: Option<&Staff>,
    body: Box<dyn FnOnce() -> AnyView + '_>,
) -> Response {
    let html = visit.html(|| {
        if let Some(nonce) = visit.extensions.get::<Nonce>() {
            provide_context(nonce.clone());
        }
        let rejected = visit.rejected.as_ref().map(|rejected| rejected.error.message.clone());
        let (sidebar, body) = (staff.map(|staff| sidebar(visit, staff)), body());
        view! {
            <html lang="en">
                <head>
                    <meta charset="utf-8"/>
                    <meta name="viewport" content="width=device-width, initial-scale=1"/>
                    <meta name="color-scheme" content="light dark"/>
                    <title>{format!("{title} · Understudy")}</title>
                    {head_assets()}
                </head>
                <body class=if staff.is_some() { "console" } else { "bare" }>
                    {sidebar}
                    <main id="main">
                        <h1>{title.to_owned()}</h1>
                        {rejected.map(|why| view! { <p class="notice risk" role="alert">{why}</p> })}
                        {body}
                    </main>
                </body>
            </html>
        }
    });
    Html(format!("<!DOCTYPE html>{html}")).into_response()
}

fn head_assets() -> AnyView {
    let root = assets::root();
    let islands = assets::has_bundle().then(|| {
        let options = LeptosOptions::builder().output_name("understudy").build();
        view! { <HydrationScripts options islands=true root=root/> }
    });
    view! {
        <link rel="icon" href=format!("{root}/icon.svg")/>
        <link rel="stylesheet" href=format!("{root}/console.css")/>
        <script defer src=format!("{root}/console.js")></script>
        {islands}
    }
    .into_any()
}

fn sidebar(visit: &Visit, staff: &Staff) -> AnyView {
    let here = visit.uri.path();
    let within = links(visit, staff)
        .map(|link| link.path)
        .filter(|path| here.starts_with(path));
    let current = within.max_by_key(|path| path.len());
    let entry = |link: &'static Link| {
        let current = (Some(link.path) == current).then_some("page");
        view! { <li><a href=link.path aria-current=current>{link.label}</a></li> }
    };
    let roles = Role::ALL.iter().map(|role| role.word());
    let roles: Vec<&str> = roles
        .filter(|role| staff.roles.iter().any(|r| r == role))
        .collect();
    let environment = visit.understudy.policy.server.environment.clone();
    view! {
        <header class="sidebar">
            <a class="skip" href="#main">"Skip to content"</a>
            <div class="brand">
                <a href="/">"Understudy"</a>
                <Badge text=environment/>
            </div>
            <nav aria-label="Main"><ul>{links(visit, staff).map(entry).collect_view()}</ul></nav>
            <div class="me">
                <div>
                    <strong>{staff.name.clone()}</strong>
                    <span class="muted">{roles.join(", ")}</span>
                </div>
                <Form action=SignOut::PATH><button class="quiet">"Sign out"</button></Form>
            </div>
        </header>
    }
    .into_any()
}
