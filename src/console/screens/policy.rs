//! The loaded policy, in plain words.

use axum::response::Response;
use leptos::prelude::*;

use super::actions::needs;
use crate::{
    Result,
    console::shell,
    policy::{Access, App, Policy, Scope},
    text::count,
    ui::{Badge, Mode, Tone},
    web::Visit,
};

pub async fn page(visit: Visit) -> Result<Response> {
    visit.signed_in()?;
    let policy = &visit.understudy.policy;
    Ok(shell::page(&visit, "What support may do", || {
        view! {
            <p class="lead">"The rules that the server enforces. Anything not listed here is refused."</p>
            <div class="narrow">
                {policy.apps.iter().map(app).collect_view()}
                <h2>"In every app"</h2>
                <ul class="card prose">
                    {rules(policy).map(|rule| view! { <li>{rule}</li> }).collect_view()}
                </ul>
            </div>
        }
    }))
}

fn app(app: &App) -> AnyView {
    let scopes = |wanted: &dyn Fn(&Scope) -> bool| {
        app.scopes
            .iter()
            .filter(|scope| wanted(scope))
            .map(scope)
            .collect()
    };
    let is_view = |scope: &Scope| scope.access == Access::View;
    let forbidden = app
        .forbidden
        .iter()
        .map(|forbidden| line(&forbidden.title, ().into_any()));
    let actions = app
        .actions
        .iter()
        .map(|action| line(&action.title, needs(action)));
    let masks = app.masks.iter().map(|mask| {
        let lifts = app
            .scopes
            .iter()
            .any(|scope| scope.reveal.contains(&mask.name));
        let text = if lifts {
            "Can be revealed, with a reason"
        } else {
            "Never shown"
        };
        line(&mask.name, view! { <Badge text/> }.into_any())
    });
    view! {
        <h2>{app.name.clone()}</h2>
        {group("You may see, without approval", scopes(&|s| is_view(s) && !s.needs_approval()))}
        {group("You may see, once a supervisor approves", scopes(&|s| is_view(s) && s.needs_approval()))}
        {group("You may do, once a supervisor approves", scopes(&|s| !is_view(s)))}
        {group("No session may ever", forbidden.collect())}
        {group("Hidden from you", masks.collect())}
        {group("Outside a session, under your own name, you may", actions.collect())}
    }
    .into_any()
}

fn group(heading: &'static str, lines: Vec<AnyView>) -> AnyView {
    (!lines.is_empty())
        .then(|| view! { <h3>{heading}</h3> <ul class="options">{lines}</ul> })
        .into_any()
}

fn line(text: &str, badges: AnyView) -> AnyView {
    view! { <li class="option"><span class="grow">{text.to_owned()}</span> <span class="badges">{badges}</span></li> }
        .into_any()
}

fn scope(scope: &Scope) -> AnyView {
    let consent = scope
        .consent
        .then(|| view! { <Badge text="Needs the customer's consent" tone=Tone::Accent/> });
    let downloads = scope
        .allows_downloads()
        .then(|| view! { <Badge text="Downloads"/> });
    let (area, mode) = (scope.area.clone(), scope.access);
    line(
        &scope.title,
        view! { <span class="muted">{area}</span> {consent} {downloads} <Mode mode/> }.into_any(),
    )
}

fn rules(policy: &Policy) -> impl Iterator<Item = String> + use<> {
    let limits = &policy.limits;
    let told = if policy.can_mail() {
        "The customer is told."
    } else {
        super::NO_MAIL
    };
    let minutes = |n: i64| count(n, "minute");
    [
        "Each request is for one customer and one area, and needs a ticket, a category and a reason.".into(),
        format!(
            "A session lasts at most {} and cannot be extended. You can be in one at a time.",
            minutes(limits.max_minutes)
        ),
        format!(
            "Nobody approves their own request. A request lapses after {} without a decision, and an approval after {} unused.",
            minutes(limits.pending_minutes),
            minutes(limits.approval_minutes)
        ),
        format!(
            "{told} Telling them later needs a reason and an approval, and allows at most {}.",
            minutes(limits.silent_minutes.min(limits.max_minutes))
        ),
        format!(
            "A session that exports lasts at most {} and allows {}.",
            minutes(limits.export_minutes.min(limits.max_minutes)),
            count(limits.exports_per_session, "export")
        ),
        format!(
            "Full card numbers are hidden in pages and text. A value that you reveal is hidden again after {}.",
            count(limits.reveal_seconds, "second")
        ),
        "Protected customers, and accounts with a staff member's email, are off limits.".into(),
        format!(
            "In an hour you may start {}, and make {} (changes, exports and reveals).",
            count(limits.starts_per_hour, "session"),
            count(limits.sensitive_per_hour, "sensitive action")
        ),
        format!(
            "After {} forbidden attempts or denied requests in an hour, your session ends and you wait {}.",
            limits.failures_before_cooldown,
            minutes(limits.cooldown_minutes)
        ),
        "Every page you open and every refusal is recorded, and auditors review it.".into(),
    ]
    .into_iter()
}
