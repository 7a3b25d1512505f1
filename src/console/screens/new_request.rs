//! The request form.

#![expect(
    clippy::too_many_arguments,
    reason = "an endpoint has one for each field"
)]

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::{
    Receipt,
    customer_field::{CustomerField, app_tabs, chosen_app},
};
use crate::{
    Error, Result,
    access::{
        clear_to_work,
        requests::{self, Asked, Status, Terms},
        sessions,
    },
    console::{
        islands::{Outlook, Preview},
        shell,
    },
    people::{Agent, Proof},
    policy::{Access, App, Policy, Scope},
    text::count,
    ui::{Badge, Field, Form, Hidden, Mode, Tone},
    web::{Fields, Visit},
};

const PAGE: &str = "/requests/new";

pub async fn page(visit: Visit) -> Result<Response> {
    let agent = visit.prove::<Agent>().await?;
    let policy = &visit.understudy.policy;
    let fields = match visit.typed(RequestAccess::PATH) {
        Some(typed) => typed.clone(),
        None => filled_in(&visit, &agent).await?,
    };
    let app = chosen_app(policy, &fields)?;
    let customer = CustomerField::load(&visit, app, &fields).await?;
    let u = &visit.understudy;
    let obstacle = clear_to_work(u, u.db(), &agent.staff.id)
        .await
        .err()
        .filter(|_| visit.rejected.is_none());
    let mut scopes = fields.list("scopes");
    if scopes.is_empty() && visit.rejected.is_none() {
        let views = app
            .scopes
            .iter()
            .filter(|scope| scope.access == Access::View);
        scopes.extend(
            views
                .min_by_key(|s| s.needs_approval() || s.consent)
                .map(|s| s.id.clone()),
        );
    }
    let value = |name: &str| fields.get(name).unwrap_or_default().to_owned();
    let usual = policy.limits.usual_minutes().to_string();
    let minutes = fields.get("minutes").map_or(usual, String::from);
    let initial = outlook(policy, &app.id, &scopes, &minutes, &value("notify"));
    Ok(shell::page(&visit, "Request access", || {
        let (ticket, reason, most) = (value("ticket"), value("reason"), policy.limits.max_minutes);
        let (tabs, id) = (app_tabs(policy, app, PAGE, &fields), app.id.clone());
        let (areas, telling) = (areas(app, &scopes), telling(policy, &fields));
        let category = categories(policy, &value("category"));
        view! {
            {obstacle.map(|error| view! { <p class="notice risk">{error.message}</p> })}
            {tabs}
            <Form action=RequestAccess::PATH class="stack narrow">
                <Hidden name="app" value=id/>
                <Hidden name="start" value="true"/>
                {customer.view(PAGE)}
                <div class="columns">
                    <Field label="Ticket" name="ticket" value=ticket required=true/>
                    {category}
                    <Field label="Minutes" name="minutes" kind="number" value=minutes max=most required=true/>
                </div>
                <Field
                    label="Reason"
                    name="reason"
                    value=reason
                    required=true
                    hint="One sentence: what you need to see or do, and why. Auditors read it; the customer does not."
                />
                {areas}
                {telling}
                <Preview initial/>
            </Form>
        }
    }))
}

/// The query's fields, and after them those of the agent's own request named by `again`.
async fn filled_in(visit: &Visit, agent: &Proof<Agent>) -> Result<Fields> {
    let mut fields = visit.query();
    let scope = fields.filled("scope").map(String::from);
    let mut scopes: Vec<String> = scope.into_iter().collect();
    if let Some(id) = fields.filled("again") {
        let earlier = requests::get(visit.understudy.db(), id).await?;
        if earlier.agent == agent.staff.id {
            if scopes.is_empty() {
                scopes.extend_from_slice(&earlier.scopes);
            }
            let notify = earlier.silence_reason.is_none().to_string();
            let same = [
                ("app", earlier.app),
                ("customer", earlier.customer),
                ("ticket", earlier.ticket),
                ("category", earlier.category),
                ("reason", earlier.reason),
                ("notify", notify),
                ("silence_reason", earlier.silence_reason.unwrap_or_default()),
            ];
            fields
                .0
                .extend(same.map(|(name, value)| (name.to_owned(), value)));
        }
    }
    fields
        .0
        .extend(scopes.into_iter().map(|id| ("scopes[]".to_owned(), id)));
    Ok(fields)
}

fn categories(policy: &Policy, chosen: &str) -> AnyView {
    let option = |name: &String| {
        view! { <option value=name.clone() selected=name == chosen>{name.clone()}</option> }
    };
    view! {
        <div class="field">
            <label class="label" for="category">"Category"</label>
            <select id="category" name="category" required>
                <option value="">"Choose…"</option>
                {policy.requests.categories.iter().map(option).collect_view()}
            </select>
        </div>
    }
    .into_any()
}

fn areas(app: &App, chosen: &[String]) -> AnyView {
    let area = |name: &str| {
        let numbered = app
            .scopes
            .iter()
            .enumerate()
            .filter(|(_, scope)| scope.area == name);
        let options =
            numbered.map(|(index, scope)| option(index, scope, chosen.contains(&scope.id)));
        view! {
            <fieldset class="area">
                <legend>{name.to_owned()}</legend>
                {options.collect_view()}
            </fieldset>
        }
    };
    view! {
        <fieldset data-one-area>
            <legend class="label">"What you need, in one area"</legend>
            <div class="options">{app.areas().into_iter().map(area).collect_view()}</div>
        </fieldset>
    }
    .into_any()
}

fn option(index: usize, scope: &Scope, checked: bool) -> AnyView {
    let (id, title, mode) = (scope.id.clone(), scope.title.clone(), scope.access);
    let approval = scope
        .needs_approval()
        .then(|| view! { <Badge text="Needs approval" tone=Tone::Accent/> });
    let consent = scope
        .consent
        .then(|| view! { <Badge text="Needs consent" tone=Tone::Accent/> });
    view! {
        <label class="option">
            <input type="checkbox" name=format!("scopes[{index}]") value=id checked=checked/>
            <span class="grow">{title}</span>
            <span class="badges">{approval} {consent} <Mode mode/></span>
        </label>
    }
    .into_any()
}

fn telling(policy: &Policy, fields: &Fields) -> AnyView {
    let no_mail = (!policy.can_mail()).then(|| view! { <p class="notice">{super::NO_MAIL}</p> });
    let silent = notify(fields.get("notify").unwrap_or_default()) == Ok(false);
    let why = fields.get("silence_reason").unwrap_or_default().to_owned();
    view! {
        <fieldset class="telling">
            <legend class="label">"Telling the customer"</legend>
            {no_mail}
            <label class="option">
                <input type="radio" name="notify" value="true" checked=!silent/>
                <span>"Tell them when the session starts"</span>
            </label>
            <label class="option">
                <input type="radio" name="notify" value="false" checked=silent/>
                <span>"Tell them later, as for a suspected takeover. Always needs approval."</span>
            </label>
            <div class="when-silent">
                <Field label="Why they must not be told yet" name="silence_reason" value=why/>
            </div>
        </fieldset>
    }
    .into_any()
}

/// Absent means yes, so that silence is never an accident.
fn notify(typed: &str) -> Result<bool> {
    match typed.trim().to_ascii_lowercase().as_str() {
        "" | "true" | "on" | "yes" | "1" => Ok(true),
        "false" | "off" | "no" | "0" => Ok(false),
        _ => Err(Error::invalid("notify must be true or false.")),
    }
}

pub fn outlook(
    policy: &Policy,
    app: &str,
    scopes: &[String],
    minutes: &str,
    tell: &str,
) -> Outlook {
    let terms = || {
        let minutes = Fields::number("Minutes", minutes)?.unwrap_or(policy.limits.usual_minutes());
        Terms::of(
            policy.named_app(app)?,
            &policy.limits,
            scopes,
            minutes,
            notify(tell)?,
        )
    };
    let (sentence, button) = match terms() {
        Err(error) => (error.message, "Request access"),
        Ok(terms) => {
            let (first, button) = match (terms.needs_approval, terms.needs_consent) {
                (false, false) => (
                    "No approval needed: the session starts at once.",
                    "Start session",
                ),
                (true, false) => ("This needs a supervisor's approval.", "Request approval"),
                (false, true) => ("This needs the customer's consent.", "Ask the customer"),
                (true, true) => (
                    "This needs a supervisor's approval and the customer's consent.",
                    "Request approval",
                ),
            };
            let why = terms
                .shortened_for
                .map(|why| format!(", the most for {why}"));
            let (mode, length) = (terms.mode.in_words(), count(terms.minutes, "minute"));
            (
                format!("{first} {mode}, for {length}{}.", why.unwrap_or_default()),
                button,
            )
        }
    };
    Outlook {
        sentence,
        button: button.to_owned(),
    }
}

#[server(endpoint = "request_access")]
async fn request_access(
    #[server(default)] app: String,
    #[server(default)] customer: String,
    #[server(default)] scopes: Vec<String>,
    #[server(default)] minutes: String,
    #[server(default)] ticket: String,
    #[server(default)] category: String,
    #[server(default)] reason: String,
    #[server(default)] notify: String,
    #[server(default)] silence_reason: String,
    #[server(default)] start: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (u, agent) = (&visit.understudy, visit.prove::<Agent>().await?);
    let asked = Asked {
        app,
        customer,
        scopes,
        minutes: Fields::number("Minutes", &minutes)?,
        ticket,
        category,
        reason,
        silence_reason: (!self::notify(&notify)?).then_some(silence_reason),
    };
    let request = requests::ask(u, &agent, &asked).await?;
    let status = request.status_at(request.created_at);
    visit.then_go(&format!("/requests/{}", request.id));
    // The form goes straight into a low-risk view. If it cannot, the request's page says why.
    if status == Status::Approved && start == "true" && visit.wants_page() {
        match sessions::start(u, &agent, &request.id).await {
            Ok(started) => visit.then_go(&started.url),
            Err(error) => {
                visit.then_show(super::request::page_with(&visit, &request.id, error).await?)
            }
        }
    }
    Ok(Receipt::new(&request.id, status))
}
