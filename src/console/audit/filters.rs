//! The search form. It is a plain GET, so every search has an address to share.

use axum::response::{IntoResponse, Response};
use leptos::prelude::*;

use super::{kinds::KINDS, reader::Reader, words};
use crate::{
    Error, Result,
    audit::{Outcome, search::Asked},
    people::{customers, staff},
    policy::Policy,
    ui::{Empty, Field, Hidden},
    web::{self, Fields},
};

/// What only an event has, and a session as a whole does not.
const OF_EVENTS: &[&str] = &["kind", "outcome", "object", "sensitive"];
const FAMILIES: &[(&str, &str)] = &[
    ("request", "All about requests"),
    ("session", "All starts and ends"),
    ("action", "All admin actions"),
    ("staff", "All about staff"),
    ("audit", "All about the log"),
];

type Choices = Vec<(String, String)>;

pub struct Search {
    path: &'static str,
    typed: Fields,
    staff: Choices,
    pub asked: Asked,
    pub cursor: Option<i64>,
    /// Why the filter cannot be used.
    problem: Option<Error>,
}

impl Search {
    pub async fn read(reader: &Reader, path: &'static str) -> Result<Self> {
        let staff = staff::all(reader.u().db()).await?.into_iter();
        let mut search = Self {
            path,
            typed: reader.visit.query(),
            staff: staff.map(|staff| (staff.id, staff.name)).collect(),
            asked: Asked::default(),
            cursor: None,
            problem: None,
        };
        match search.understand(reader).await {
            Err(fault) if fault.cause.is_some() => return Err(fault),
            understood => search.problem = understood.err(),
        }
        Ok(search)
    }

    async fn understand(&mut self, reader: &Reader) -> Result<()> {
        self.cursor = reader.cursor()?;
        let mut typed = self.typed.0.clone();
        typed.retain(|(name, _)| name != "before");
        self.asked = Asked::read(reader.u(), &typed).await?;
        if let Some(name) = OF_EVENTS.iter().find(|name| self.asked.get(name).is_some())
            && self.is_of_sessions()
        {
            return Err(Error::invalid(format!(
                "The {name} filter is for events. Use it under Events."
            )));
        }
        if let Some(name) = self
            .asked
            .get("customer")
            .filter(|_| !self.asked.customer_is_known)
            && let Some(id) = customer_named(reader, self.asked.get("app"), name).await?
        {
            typed.retain(|(name, _)| name != "customer");
            typed.push(("customer".into(), id));
            self.asked = Asked::read(reader.u(), &typed).await?;
        }
        Ok(())
    }

    fn is_of_sessions(&self) -> bool {
        self.path == "/audit"
    }

    /// The form again with what is wrong, if something is.
    pub fn refusal(&self, reader: &Reader, title: &str) -> Option<Response> {
        let problem = self.problem.as_ref()?;
        let page = reader.frame(title, || {
            let (message, form) = (problem.message.clone(), self.form(&reader.u().policy));
            view! { <p class="notice risk" role="alert">{message}</p> {form} }.into_any()
        });
        Some((web::status(problem), page).into_response())
    }

    fn value(&self, name: &str) -> String {
        let value = self.asked.get(name).or(self.typed.filled(name));
        value.unwrap_or_default().to_owned()
    }

    fn select(&self, label: &'static str, name: &'static str, mut choices: Choices) -> AnyView {
        let chosen = self.value(name);
        // A link may name what the policy no longer has.
        if !chosen.is_empty() && choices.iter().all(|(value, _)| *value != chosen) {
            choices.push((chosen.clone(), chosen.clone()));
        }
        let option = |(value, label): (String, String)| {
            let selected = value == chosen;
            view! { <option value=value selected=selected>{label}</option> }
        };
        let options = choices.into_iter().map(option).collect_view();
        view! {
            <div class="field">
                <label class="label" for=name>{label}</label>
                <select id=name name=name><option value="">"Any"</option>{options}</select>
            </div>
        }
        .into_any()
    }

    fn input(&self, label: &'static str, name: &'static str) -> AnyView {
        let value = self.value(name);
        // A date input would drop a time, or a mistake that has to be seen to be mended.
        let is_day = value.is_empty() || (value.len() == 10 && self.problem.is_none());
        let kind = if matches!(name, "from" | "to") && is_day {
            "date"
        } else {
            "text"
        };
        view! { <Field label name value kind/> }.into_any()
    }

    pub fn form(&self, policy: &Policy) -> AnyView {
        let apps = policy
            .apps
            .iter()
            .map(|app| (app.id.clone(), app.name.clone()));
        let scopes = policy.apps.iter().flat_map(|app| &app.scopes);
        let mut scopes: Choices = scopes
            .map(|scope| (scope.id.clone(), scope.id.clone()))
            .collect();
        scopes.sort();
        scopes.dedup();
        let mut fields = vec![
            self.input("Customer", "customer"),
            self.input("Ticket", "ticket"),
            self.select("Agent", "agent", self.staff.clone()),
            self.select("App", "app", apps.collect()),
            self.select("Scope", "scope", scopes),
            self.input("From (UTC)", "from"),
            self.input("To (UTC)", "to"),
        ];
        if !self.is_of_sessions() {
            let kinds = KINDS.iter().map(|&(kind, name, _)| (kind, name));
            let kinds = FAMILIES.iter().copied().chain(kinds);
            let outcomes = Outcome::ALL
                .iter()
                .map(|each| (each.to_string(), words::name(each.word())));
            let sensitive = matches!(self.value("sensitive").as_str(), "true" | "on" | "1");
            fields.extend([
                self.select(
                    "Kind",
                    "kind",
                    kinds.map(|(id, name)| (id.into(), name.into())).collect(),
                ),
                self.select("Outcome", "outcome", outcomes.collect()),
                self.input("Object", "object"),
                view! {
                    <label class="tick">
                        <input type="checkbox" name="sensitive" value="true" checked=sensitive/>
                        "Sensitive only"
                    </label>
                }
                .into_any(),
            ]);
        }
        let request = self
            .asked
            .get("request")
            .map(|id| view! { <Hidden name="request" value=id/> });
        let filtered = !self.asked.pairs.is_empty() || self.problem.is_some();
        let clear = filtered.then(|| view! { <a class="button" href=self.path>"Clear"</a> });
        view! {
            <form method="get" action=self.path class="card filters no-print" role="search">
                {fields}
                {request}
                <div class="row"><button class="primary">"Search"</button> {clear}</div>
            </form>
        }
        .into_any()
    }

    /// Why there is nothing to show, and what to do next.
    pub fn nothing(&self, policy: &Policy, what: &str, more: bool) -> AnyView {
        let asked = &self.asked;
        let is_kind = |kind: &str| {
            KINDS
                .iter()
                .any(|(known, ..)| *known == kind || known.split('.').next() == Some(kind))
        };
        let is_scope = |id: &str| policy.apps.iter().any(|app| app.scope(id).is_some());
        let unknown = [
            (
                "customer",
                "No customer has the id, name or email",
                asked.customer_is_known,
            ),
            (
                "app",
                "The policy has no app",
                asked.get("app").is_some_and(|id| policy.app(id).is_some()),
            ),
            (
                "scope",
                "The policy has no scope",
                asked.get("scope").is_some_and(is_scope),
            ),
            (
                "kind",
                "No kind of event is called",
                asked.get("kind").is_some_and(is_kind),
            ),
        ];
        let mut unknown = unknown.into_iter().filter(|&(.., known)| !known);
        let unknown =
            unknown.find_map(|(name, words, _)| Some(format!("{words} “{}”.", asked.get(name)?)));
        let (title, next) = match unknown {
            _ if more => (
                format!("No {what} in this part of the log"),
                "Choose Older to search further back.".into(),
            ),
            Some(unknown) => (format!("No {what} match"), unknown),
            None if asked.pairs.is_empty() => (
                format!("No {what} yet"),
                "They appear here as they happen.".into(),
            ),
            None => (
                format!("No {what} match"),
                "Widen the dates, or clear a filter.".into(),
            ),
        };
        view! { <Empty title>{next}</Empty> }.into_any()
    }
}

/// The id of the one customer whose name or email begins with `typed`.
async fn customer_named(reader: &Reader, app: Option<&str>, typed: &str) -> Result<Option<String>> {
    let (u, mut found) = (reader.u(), Vec::new());
    for each in &u.policy.apps {
        if app.is_none_or(|app| app == each.id) {
            found.extend(customers::search(u.db(), &each.id, typed).await?);
        }
    }
    found.dedup_by(|a, b| a.customer.id == b.customer.id);
    if found.len() < 2 {
        return Ok(found.pop().map(|one| one.customer.id));
    }
    let named = found
        .iter()
        .map(|each| format!("{} ({})", each.customer.name, each.customer.id));
    Err(Error::invalid(format!(
        "Several customers match “{typed}”: {}. Give the id of one.",
        named.collect::<Vec<_>>().join(", ")
    )))
}
