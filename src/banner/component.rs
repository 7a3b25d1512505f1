//! The banner: the one component that the sample app and the gateway both show.

use leptos::prelude::*;

use super::{
    learning::{Controls, Progress},
    paths, tab,
};
use crate::{
    access::SessionView,
    clock::Moment,
    policy::{self, Access, App},
};

/// All that the banner says.
#[derive(Clone, Debug)]
pub struct Facts {
    origin: String,
    tab: String,
    pub(super) mode: Access,
    agent: String,
    customer: String,
    why: String,
    watermark: String,
    now: Moment,
    deadline: Moment,
    revealable: Vec<String>,
    revealed: Option<(String, Moment)>,
    /// Where to return after revealing.
    back: String,
    /// Whether `back` is the page itself.
    reloads: bool,
    learning: Option<Progress>,
}

impl Facts {
    /// `here` is the page's own path and query, if asking for it again would change nothing.
    pub fn new(app: &App, view: &SessionView, pass: &str, here: Option<&str>) -> Self {
        let session = &view.session;
        let scopes: Vec<&str> = session
            .scopes
            .iter()
            .map(|id| app.scope_title(id))
            .collect();
        Self {
            origin: policy::origin(&app.url),
            tab: tab::mark(pass),
            mode: session.mode,
            agent: view.agent_name.clone(),
            customer: format!(
                "{} ({}) in {}",
                view.customer_name, session.customer, app.name
            ),
            why: format!(
                "{} · Ticket {}: {}",
                scopes.join(", "),
                session.ticket,
                session.reason
            ),
            watermark: format!("{} · Ticket {}", view.agent_email, session.ticket),
            now: view.now,
            deadline: session.deadline,
            revealable: view.revealable(app).into_iter().map(String::from).collect(),
            revealed: view
                .revealed()
                .map(|(mask, until)| (mask.to_owned(), until)),
            back: here.map_or_else(|| view.home(app), String::from),
            reloads: here.is_some(),
            learning: Progress::of(app),
        }
    }

    /// The banner as text, for a page that is not rendered by Leptos.
    pub fn into_html(self) -> String {
        view! { <Banner facts=self /> }.to_html()
    }
}

/// What stands before the page's own title in the tab.
pub fn title_mark(mode: Access) -> &'static str {
    match mode {
        Access::View => "[VIEWING] ",
        Access::Export => "[EXPORTING] ",
        Access::Act => "[ACTING] ",
    }
}

/// Goes first in the body. The head needs [`head_html`](super::head_html).
#[component]
pub fn Banner(facts: Facts) -> impl IntoView {
    let Facts {
        origin,
        tab,
        mode,
        now,
        deadline,
        revealed,
        ..
    } = &facts;
    let remaining = (deadline.0 - now.0).max(0);
    let seconds = (remaining + 999) / 1000;
    let verb = if *mode == Access::Act {
        " is acting as "
    } else {
        " is viewing as "
    };
    let (colour, label, why) = match &facts.learning {
        Some(progress) => ("learn", "Learning", progress.in_words()),
        None if *mode == Access::View => ("view", mode.in_words(), facts.why.clone()),
        None => ("act", mode.in_words(), facts.why.clone()),
    };
    let controls = facts
        .learning
        .clone()
        .map(|progress| view! { <Controls origin=origin.clone() progress /> });
    let lifted = revealed.as_ref().map(|(mask, until)| {
        format!(
            "Revealed and recorded: {mask}. It is masked again {}.",
            until.relative_to(*now)
        )
    });
    let reveal = (!facts.revealable.is_empty()).then(|| view! { <Reveal facts=facts.clone() /> });
    view! {
        <aside
            id="understudy-banner"
            aria-label="Support session"
            lang="en"
            translate="no"
            data-mode=colour
            data-tab=tab.clone()
            data-now=now.0
            data-remaining=remaining
            data-title=title_mark(*mode)
            data-watermark=facts.watermark.clone()
            data-revealed=revealed.clone().map(|(mask, _)| mask)
            data-back=(!facts.reloads).then(|| facts.back.clone())
        >
            <strong class="understudy-mode">{label}</strong>
            <div class="understudy-facts">
                <p>
                    <b>{facts.agent.clone()}</b>
                    {verb}
                    <b>{facts.customer.clone()}</b>
                </p>
                <p class="understudy-why" title=why.clone()>
                    {why.clone()}
                </p>
            </div>
            <span class="understudy-clock" role="timer" title=format!("Ends at {}", deadline.plain())>
                {format!("{}:{:02} left", seconds / 60, seconds % 60)}
            </span>
            {reveal}
            <form method="post" action=format!("{origin}{}", paths::EXIT) target="_top">
                <input type="hidden" name="tab" value=tab.clone() />
                <button>"Exit session"</button>
            </form>
            {controls}
            {lifted.map(|text| view! { <p class="understudy-note">{text}</p> })}
            <p class="understudy-note understudy-refusal" role="status"></p>
            <div
                class="understudy-watermark"
                aria-hidden="true"
                data-text=format!("{} · {}", facts.watermark, now.plain())
            ></div>
        </aside>
    }
}

#[component]
fn Reveal(facts: Facts) -> impl IntoView {
    let option = |mask: String| {
        let value = mask.clone();
        view! { <option value=value>{mask}</option> }
    };
    view! {
        <details>
            <summary>"Reveal…"</summary>
            <form method="post" action=format!("{}{}", facts.origin, paths::REVEAL) target="_top" accept-charset="utf-8">
                <input type="hidden" name="tab" value=facts.tab />
                <input type="hidden" name="back" value=facts.back />
                <label>
                    "Masked value"
                    <select name="mask">{facts.revealable.into_iter().map(option).collect_view()}</select>
                </label>
                <label>
                    "Why you need to see it"
                    <input name="reason" required maxlength="500" autocomplete="off" />
                </label>
                <p>"It shows briefly, and your reason goes into the audit log."</p>
                <button>"Reveal and record"</button>
            </form>
        </details>
    }
}
