//! The foot of the request form: what submitting will lead to, asked of the rule that decides it.

use leptos::{
    ev, form::FromFormData, html::Button, prelude::*, task::spawn_local, web_sys::FormData,
};
use serde::{Deserialize, Serialize};

use crate::Error;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outlook {
    pub sentence: String,
    pub button: String,
}

#[server(endpoint = "preview_request")]
async fn preview_request(
    #[server(default)] app: String,
    #[server(default)] scopes: Vec<String>,
    #[server(default)] minutes: String,
    #[server(default)] notify: String,
) -> Result<Outlook, Error> {
    let visit = crate::web::Visit::current()?;
    visit.prove::<crate::people::Agent>().await?;
    let policy = &visit.understudy.policy;
    Ok(crate::console::screens::new_request::outlook(
        policy, &app, &scopes, &minutes, &notify,
    ))
}

#[island]
pub fn Preview(initial: Outlook) -> impl IntoView {
    let outlook = RwSignal::new(initial);
    let button = NodeRef::<Button>::new();
    let latest = StoredValue::new(0_u32);
    let refresh = move || {
        let form = button.get_untracked().and_then(|button| button.form());
        let data = form.and_then(|form| FormData::new_with_form(&form).ok());
        let Some(asked) = data.and_then(|data| PreviewRequest::from_form_data(&data).ok()) else {
            return;
        };
        latest.update_value(|turn| *turn += 1);
        let turn = latest.get_value();
        spawn_local(async move {
            let answer =
                preview_request(asked.app, asked.scopes, asked.minutes, asked.notify).await;
            if let Some(answer) = answer.ok().filter(|_| latest.get_value() == turn) {
                outlook.set(answer);
            }
        });
    };
    Effect::new(move || {
        refresh();
        window_event_listener(ev::change, move |_| refresh());
    });
    view! {
        <div class="outlook">
            <p role="status">{move || outlook.get().sentence}</p>
            <button class="primary" node_ref=button>{move || outlook.get().button}</button>
        </div>
    }
}
