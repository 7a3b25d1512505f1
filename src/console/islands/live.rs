//! A list that keeps itself current. The server renders its parts; a part whose key is unchanged
//! is left alone, so a half-typed note survives.

use std::time::Duration;

use leptos::{prelude::*, task::spawn_local};
use serde::{Deserialize, Serialize};

use crate::{Code, Error};

/// Polling asks the database, so it works across instances and through any proxy.
const PAUSE: Duration = Duration::from_millis(1500);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    pub key: String,
    pub html: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Feed {
    Queue,
    Sessions,
    Request(String),
    Action(String),
}

#[server(endpoint = "watch_queue")]
async fn watch_queue() -> Result<Vec<Part>, Error> {
    crate::console::screens::queue::parts(&crate::web::Visit::current()?).await
}

#[server(endpoint = "watch_sessions")]
async fn watch_sessions() -> Result<Vec<Part>, Error> {
    crate::console::screens::live_sessions::parts(&crate::web::Visit::current()?).await
}

#[server(endpoint = "watch_request")]
async fn watch_request(#[server(default)] id: String) -> Result<Vec<Part>, Error> {
    crate::console::screens::request::parts(&crate::web::Visit::current()?, &id).await
}

#[server(endpoint = "watch_action")]
async fn watch_action(#[server(default)] id: String) -> Result<Vec<Part>, Error> {
    crate::console::screens::action::parts(&crate::web::Visit::current()?, &id).await
}

impl Feed {
    async fn read(self) -> Result<Vec<Part>, Error> {
        match self {
            Self::Queue => watch_queue().await,
            Self::Sessions => watch_sessions().await,
            Self::Request(id) => watch_request(id).await,
            Self::Action(id) => watch_action(id).await,
        }
    }
}

#[island]
pub fn Live(feed: Feed, initial: Vec<Part>) -> impl IntoView {
    let parts = RwSignal::new(initial);
    let trouble = RwSignal::new(None::<&'static str>);
    let started = RwSignal::new(false);
    Effect::new(move || {
        started.set(true);
        poll(feed.clone(), parts, trouble);
    });
    view! {
        <div class="stack" aria-live="polite" data-live=move || started.get()>
            {move || trouble.get().map(|why| view! { <p class="notice risk">{why}</p> })}
            <For each=move || parts.get() key=|part| part.key.clone() let:part>
                <div inner_html=part.html></div>
            </For>
        </div>
    }
}

fn poll(feed: Feed, parts: RwSignal<Vec<Part>>, trouble: RwSignal<Option<&'static str>>) {
    let ask = async move {
        let answer = feed.clone().read().await;
        let why = answer.as_ref().err().map(|error| match error.code {
            Code::Unavailable => "This page cannot reach Understudy, so it may be out of date.",
            _ => "You are signed out, or may no longer see this. Reload the page.",
        });
        if trouble.get_untracked() != why {
            trouble.set(why);
        }
        match answer {
            Ok(latest) => parts.set(latest),
            Err(error) if error.code != Code::Unavailable => return parts.set(Vec::new()),
            Err(_) => {}
        }
        poll(feed, parts, trouble);
    };
    set_timeout(move || spawn_local(ask), PAUSE);
}
