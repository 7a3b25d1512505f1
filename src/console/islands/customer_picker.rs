//! The customer field, which searches as one types. Without scripts its buttons reload the form.

use leptos::{html::Input, prelude::*, task::spawn_local};
use serde::{Deserialize, Serialize};

use crate::Error;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Found {
    pub id: String,
    pub name: String,
    pub email: String,
    /// Why support cannot access this account, if it cannot.
    pub bar: Option<String>,
}

#[server(endpoint = "search_customers")]
async fn search_customers(
    #[server(default)] app: String,
    #[server(default)] text: String,
) -> Result<Vec<Found>, Error> {
    crate::console::screens::customer_field::search(&crate::web::Visit::current()?, &app, &text)
        .await
}

/// `page` is the form's own path, and `found` the matches for `value`.
#[island]
pub fn CustomerPicker(
    app: String,
    page: String,
    value: String,
    found: Vec<Found>,
) -> impl IntoView {
    let (app, page) = (StoredValue::new(app), StoredValue::new(page));
    let input = NodeRef::<Input>::new();
    let text = RwSignal::new(value.clone());
    let answer = RwSignal::new((value.clone(), Ok::<_, Error>(found)));
    let scripted = RwSignal::new(false);
    let search = move |typed: String| {
        text.set(typed.clone());
        spawn_local(async move {
            let found = search_customers(app.get_value(), typed.clone()).await;
            // An earlier search may answer after a later one.
            if text.get_untracked() == typed {
                answer.set((typed, found));
            }
        });
    };
    Effect::new(move || {
        scripted.set(true);
        // Someone may have typed before this island woke.
        if let Some(typed) = input.get().map(|input| input.value())
            && typed != text.get_untracked()
        {
            search(typed);
        }
    });
    let choice = move |customer: Found| {
        let (id, label) = (customer.id.clone(), customer.describe());
        let (barred, picked) = (customer.bar.is_some(), customer.id.clone());
        let pick = move |event: leptos::ev::MouseEvent| {
            event.prevent_default();
            if let Some(input) = input.get() {
                input.set_value(&picked);
                let _ = input.focus();
            }
            text.set(picked.clone());
            answer.set((picked.clone(), Ok(vec![customer.clone()])));
        };
        view! {
            <li>
                <button
                    type=move || if scripted.get() { "button" } else { "submit" }
                    formmethod="get"
                    formaction=page.get_value()
                    formnovalidate
                    name="pick"
                    value=id
                    disabled=barred
                    on:click=pick
                >
                    {label}
                </button>
            </li>
        }
    };
    let results = move || match answer.get() {
        (typed, _) if typed.trim().is_empty() => hint("Search by id, name or email.").into_any(),
        (_, Err(error)) => hint(&error.message).into_any(),
        (typed, Ok(found)) => match found.iter().find(|customer| customer.id == typed.trim()) {
            Some(chosen) if found.len() == 1 => {
                view! { <p class="chosen">{chosen.describe()}</p> }.into_any()
            }
            _ if found.is_empty() => hint("No customer matches.").into_any(),
            _ => view! { <ul class="choices">{found.into_iter().map(choice).collect_view()}</ul> }
                .into_any(),
        },
    };
    view! {
        <div class="field" data-live=move || scripted.get()>
            <label class="label" for="customer">"Customer"</label>
            <div class="row">
                <input
                    id="customer"
                    type="text"
                    name="customer"
                    value=value
                    required
                    autocomplete="off"
                    aria-describedby="customer-results"
                    node_ref=input
                    on:input=move |event| search(event_target_value(&event))
                />
                <Show when=move || !scripted.get()>
                    <button formmethod="get" formaction=page.get_value() formnovalidate>"Find"</button>
                </Show>
            </div>
            <div id="customer-results" aria-live="polite">{results}</div>
        </div>
    }
}

fn hint(text: &str) -> impl IntoView + use<> {
    view! { <p class="hint">{text.to_owned()}</p> }
}

impl Found {
    pub fn describe(&self) -> String {
        let parts = [&self.name, &self.email, &self.id]
            .into_iter()
            .chain(&self.bar);
        let parts: Vec<&str> = parts
            .map(String::as_str)
            .filter(|part| !part.is_empty())
            .collect();
        parts.join(" · ")
    }
}
