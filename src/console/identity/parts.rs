//! Pieces that the identity screens share.

use std::collections::BTreeMap;

use leptos::prelude::*;

use crate::{Error, Result, people::Role, text, ui::Field, web::Visit};

/// Unlike a `Field`, it is empty again after an error.
#[component]
pub fn CodeField(
    #[prop(default = "Authenticator code")] label: &'static str,
    #[prop(default = "code")] name: &'static str,
    #[prop(default = "The six digits from your app, or a recovery code.")] hint: &'static str,
    #[prop(optional)] autofocus: bool,
) -> impl IntoView {
    view! {
        <label class="field">
            <span class="label">{label}</span>
            <input name=name required autofocus=autofocus autocomplete="one-time-code" autocapitalize="none" spellcheck="false"/>
            <span class="hint">{hint}</span>
        </label>
    }
}

#[component]
pub fn NewPassword() -> impl IntoView {
    view! {
        <Field label="New password" name="new_password" kind="password" autocomplete="new-password" required=true hint="At least 8 characters. Several words are best."/>
        <Field label="The same once more" name="repeat_password" kind="password" autocomplete="new-password" required=true/>
    }
}

/// A script need not repeat the password.
pub fn require_same(password: &str, repeated: &str) -> Result<()> {
    if repeated.is_empty() || password == repeated {
        return Ok(());
    }
    Err(Error::invalid("The two passwords differ."))
}

/// Something secret that is shown once. One click selects it all.
#[component]
pub fn ShownOnce(text: String) -> impl IntoView {
    view! { <p class="shown-once"><code>{text}</code></p> }
}

/// Boxes for the form that posts to `endpoint`, ticked as `held` or as just typed.
pub fn role_boxes(visit: &Visit, endpoint: &str, held: &[String]) -> AnyView {
    let ticked = visit
        .typed(endpoint)
        .map_or(held.to_vec(), |typed| typed.list("roles"));
    let one = |(index, role): (usize, &Role)| {
        let checked = ticked.iter().any(|word| word == role.word());
        view! {
            <label class="option role">
                <input type="checkbox" name=format!("roles[{index}]") value=role.word() checked=checked/>
                <strong>{role.word()}</strong>
                <span class="muted">{may(*role)}</span>
            </label>
        }
    };
    let boxes = Role::ALL.iter().enumerate().map(one).collect_view();
    view! {
        <fieldset>
            <legend class="label">"Roles"</legend>
            <div class="options">{boxes}</div>
        </fieldset>
    }
    .into_any()
}

fn may(role: Role) -> &'static str {
    match role {
        Role::Agent => "Requests access, and runs sessions and admin actions",
        Role::Supervisor => "Decides others' requests, and ends live sessions",
        Role::Security => "Supervisor and auditor; decides break-glass and staff changes",
        Role::Auditor => "Reads and exports the audit log, and handles alerts",
        Role::Admin => "Manages staff and customers",
    }
}

/// Reads `roles[0]`, `roles[1]` and so on, whichever were sent.
pub fn read_roles(typed: &BTreeMap<String, String>) -> Result<Vec<Role>> {
    let read = |word: &String| {
        Role::from_word(word).ok_or_else(|| {
            let word = text::cut(word, 64);
            Error::invalid(format!(
                "\"{word}\" is not a role. Use agent, supervisor, security, auditor or admin."
            ))
        })
    };
    typed.values().map(read).collect()
}

/// Says what the last form did. The query only picks among our own sentences.
pub fn done(visit: &Visit, sentences: &[(&str, &'static str)]) -> AnyView {
    let query = visit.query();
    let found = sentences
        .iter()
        .find(|(word, _)| query.get("done") == Some(word));
    let found = found.filter(|_| visit.rejected.is_none());
    found
        .map(|&(_, sentence)| view! { <p class="notice good" role="status">{sentence}</p> })
        .into_any()
}
