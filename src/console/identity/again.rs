//! The part of a form in which its sender signs in again.

use leptos::prelude::*;

use super::parts::CodeField;
use crate::{
    people::{Means, SignedIn},
    text::url_part,
    ui::{Field, Relative},
    web::Visit,
};

pub fn is_due_at_provider(who: &SignedIn) -> bool {
    who.means == Means::Provider && who.fresh_until.is_none()
}

/// `next` is where a trip to the provider comes back to; by default, this page.
pub fn fields(next: Option<String>) -> AnyView {
    let Ok(visit) = Visit::current() else {
        return ().into_any();
    };
    match visit.who.as_ref().map(|who| (who.means, who.fresh_until)) {
        Some((Means::Provider, Some(until))) => view! {
            <p class="notice good">"You have signed in again. That counts once, and lapses " <Relative at=until/> "."</p>
        }
        .into_any(),
        Some((Means::Provider, None)) => {
            let here = || visit.uri.path_and_query().map(ToString::to_string);
            let next = next.or_else(here).unwrap_or_default();
            let href = format!("/sso/again?next={}", url_part(&next));
            let oidc = visit.understudy.policy.sign_in.oidc.as_ref();
            let name = oidc.map_or("", |oidc| &oidc.name);
            let label = format!("First, sign in again with {name}");
            view! { <p><a class="button primary" href=href>{label}</a></p> }.into_any()
        }
        local => {
            let has_code = local.is_some_and(|(means, _)| means == Means::PasswordAndCode);
            view! {
                <Field label="Your password, to sign in again" name="password" kind="password" autocomplete="current-password" required=true/>
                {has_code.then(|| view! { <CodeField/> })}
            }
            .into_any()
        }
    }
}
