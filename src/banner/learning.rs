//! The banner's controls in a session that `understudy learn` opened.

use leptos::prelude::*;

use crate::{access::drill::LEARNING, policy::App};

/// Only `learn`'s own listener answers here.
pub const LEARN_PATH: &str = "/_understudy/learn";

/// How far the person has got.
#[derive(Clone, Debug)]
pub struct Progress {
    task: String,
    never_allowed: Vec<String>,
    masked: Vec<String>,
}

impl Progress {
    /// Nothing under any policy but the one that `learn` keeps in memory.
    pub fn of(app: &App) -> Option<Self> {
        let marked = app.forbidden.iter().filter(|it| it.id == LEARNING);
        let routes = marked.flat_map(|it| &it.routes).map(ToString::to_string);
        let mut masked: Vec<String> = app.masks.iter().map(|it| it.name.clone()).collect();
        masked.dedup();
        Some(Self {
            task: app.scope(LEARNING)?.title.clone(),
            never_allowed: routes.map(|it| it.replacen("* ", "", 1)).collect(),
            masked,
        })
    }

    pub fn in_words(&self) -> String {
        let mut text = match self.task.as_str() {
            "" => "Name a task, then do it.".to_owned(),
            task => format!("Recording “{task}”."),
        };
        for (label, items) in [
            ("Never allowed", &self.never_allowed),
            ("Masked", &self.masked),
        ] {
            if !items.is_empty() {
                text += &format!(" {label}: {}.", items.join(", "));
            }
        }
        text + " Changes are real. Exit to get the draft."
    }
}

#[component]
pub fn Controls(origin: String, progress: Progress) -> impl IntoView {
    let form = |control: &'static str, inner: AnyView| {
        view! {
            <form method="post" action=format!("{origin}{LEARN_PATH}") target="_top" accept-charset="utf-8">
                <input type="hidden" name="do" value=control />
                {inner}
            </form>
        }
    };
    let task = view! {
        <label>
            "Task"
            <input name="title" required maxlength="100" placeholder="See invoices" autocomplete="off" />
        </label>
        <button>"Start task"</button>
    };
    let mask = view! {
        <button type="button" id="understudy-point">"Point at it on the page"</button>
        <label>"Value to hide" <input name="value" required autocomplete="off" /></label>
        <label>
            "What it is"
            <input name="name" required maxlength="60" placeholder="phone number" autocomplete="off" />
        </label>
        <button>"Mask it"</button>
    };
    let has_marks = !progress.never_allowed.is_empty() || !progress.masked.is_empty();
    view! {
        <div class="understudy-learn">
            {form("task", task.into_any())}
            {form("forbid", view! { <button>"Never allow this page"</button> }.into_any())}
            <details>
                <summary>"Mask a value…"</summary>
                {form("mask", mask.into_any())}
            </details>
            {has_marks.then(|| form("undo", view! { <button>"Undo last mark"</button> }.into_any()))}
        </div>
    }
}
