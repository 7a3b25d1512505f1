//! Components that screens share. `style/console/` has their look.

mod form;

pub use form::{Field, Form, Hidden};
use leptos::prelude::*;

use crate::{clock::Moment, policy::Access, web::Visit};

/// UTC as served; a script turns it into local time and keeps UTC for hover.
#[component]
pub fn When(at: Moment, #[prop(optional)] seconds: bool) -> impl IntoView {
    let precision = if seconds { "seconds" } else { "minutes" };
    view! { <time datetime=at.rfc3339() title=at.plain() data-local=precision>{at.plain()}</time> }
}

/// "in 4 minutes", kept current by a script that does not trust the browser's clock.
#[component]
pub fn Relative(at: Moment) -> impl IntoView {
    let now = Visit::current().map_or(at, |visit| visit.understudy.now());
    view! {
        <time datetime=at.rfc3339() title=at.plain() data-ahead=at.0 - now.0>
            {at.relative_to(now)}
        </time>
    }
}

/// Amber and red belong to the banner, so no tone uses them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tone {
    #[default]
    Plain,
    Accent,
    Good,
    Risk,
}

#[component]
pub fn Badge(#[prop(into)] text: String, #[prop(optional)] tone: Tone) -> impl IntoView {
    let class = match tone {
        Tone::Plain => "badge",
        Tone::Accent => "badge accent",
        Tone::Good => "badge good",
        Tone::Risk => "badge risk",
    };
    view! { <span class=class>{text}</span> }
}

#[component]
pub fn Mode(mode: Access) -> impl IntoView {
    let tone = if mode == Access::View {
        Tone::Plain
    } else {
        Tone::Risk
    };
    view! { <Badge text=mode.in_words() tone/> }
}

/// What a list shows when it has nothing: why, and what to do next.
#[component]
pub fn Empty(#[prop(into)] title: String, children: Children) -> impl IntoView {
    view! {
        <div class="empty">
            <p class="empty-title">{title}</p>
            <p>{children()}</p>
        </div>
    }
}

/// One row of a `<dl class="facts">`.
#[component]
pub fn Fact(#[prop(into)] label: String, children: Children) -> impl IntoView {
    view! {
        <div>
            <dt>{label}</dt>
            <dd>{children()}</dd>
        </div>
    }
}

/// `children` are the rows. On a narrow screen it scrolls, by keyboard too.
#[component]
pub fn Table(
    #[prop(into)] label: String,
    columns: &'static [&'static str],
    children: Children,
) -> impl IntoView {
    let heads = columns
        .iter()
        .map(|&column| view! { <th scope="col">{column}</th> });
    view! {
        <div class="table" role="group" aria-label=label tabindex="0">
            <table>
                <thead><tr>{heads.collect_view()}</tr></thead>
                <tbody>{children()}</tbody>
            </table>
        </div>
    }
}
