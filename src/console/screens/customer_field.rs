//! What the request form and the admin action form share: choosing an app and a customer.

use leptos::prelude::*;

use crate::{
    Code, Result,
    console::islands::{CustomerPicker, Found},
    people::{Agent, customers},
    policy::{App, Policy},
    text::url_part,
    ui::Hidden,
    web::{Fields, Visit},
};

pub async fn search(visit: &Visit, app: &str, text: &str) -> Result<Vec<Found>> {
    visit.prove::<Agent>().await?;
    let u = &visit.understudy;
    let app = u.policy.named_app(app)?;
    let found = customers::search(u.db(), &app.id, text).await?;
    Ok(found.into_iter().map(to_found).collect())
}

fn to_found(listed: customers::Listed) -> Found {
    Found {
        bar: listed.bar().map(String::from),
        id: listed.customer.id,
        name: listed.customer.name,
        email: listed.customer.email,
    }
}

/// The customer field of a form, with its matches loaded.
pub(super) struct CustomerField {
    app: String,
    value: String,
    found: Vec<Found>,
}

impl CustomerField {
    pub(super) async fn load(visit: &Visit, app: &App, fields: &Fields) -> Result<Self> {
        let value = fields
            .filled("pick")
            .or(fields.get("customer"))
            .unwrap_or_default();
        let found = match customers::get(visit.understudy.db(), &app.id, value.trim()).await? {
            Some(exact) => vec![to_found(exact)],
            None => search(visit, &app.id, value).await?,
        };
        Ok(Self {
            app: app.id.clone(),
            value: value.to_owned(),
            found,
        })
    }

    /// Whether it names exactly one customer.
    pub(super) fn is_settled(&self) -> bool {
        matches!(self.found.as_slice(), [only] if only.id == self.value.trim())
    }

    /// The settled customer, which can no longer be edited.
    pub(super) fn fixed(self) -> AnyView {
        let who: String = self.found.iter().map(Found::describe).collect();
        view! {
            <div class="field">
                <span class="label">"Customer"</span>
                <Hidden name="customer" value=self.value/>
                <p class="chosen">{who}</p>
            </div>
        }
        .into_any()
    }

    pub(super) fn view(self, page: &str) -> AnyView {
        let Self { app, value, found } = self;
        view! { <CustomerPicker app page=page.to_owned() value found/> }.into_any()
    }
}

/// The app that the form names, or else the first.
pub(super) fn chosen_app<'a>(policy: &'a Policy, fields: &Fields) -> Result<&'a App> {
    match fields.filled("app") {
        Some(id) => policy.named_app(id),
        None => policy
            .apps
            .first()
            .ok_or_else(|| Code::NotFound.because("The policy has no app yet.")),
    }
}

/// Links that switch app, where there is more than one.
pub(super) fn app_tabs(policy: &Policy, chosen: &App, page: &str, fields: &Fields) -> AnyView {
    let ticket = url_part(fields.get("ticket").unwrap_or_default());
    let tab = |app: &App| {
        let href = format!("{page}?app={}&ticket={ticket}", url_part(&app.id));
        let current = (app.id == chosen.id).then_some("true");
        view! { <a href=href aria-current=current>{app.name.clone()}</a> }
    };
    let tabs = policy.apps.iter().map(tab).collect_view();
    (policy.apps.len() > 1)
        .then(|| view! { <nav class="tabs" aria-label="App">{tabs}</nav> })
        .into_any()
}
