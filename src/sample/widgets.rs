//! The few shapes that the sample app's screens are made of.

use leptos::prelude::*;
use time::macros::format_description;

use super::operation;
use crate::{banner::tab, clock::Moment, web::Visit};

pub fn text(text: impl Into<String>) -> AnyView {
    text.into().into_any()
}

pub fn note(text: impl Into<String>) -> AnyView {
    view! { <p class="soft">{text.into()}</p> }.into_any()
}

pub fn code(text: String) -> AnyView {
    view! { <code>{text}</code> }.into_any()
}

pub fn link(to: impl Into<String>, label: &'static str) -> AnyView {
    view! { <a href=to.into()>{label}</a> }.into_any()
}

/// A state in a word or two: `good` if `is_good`, and else `bad`.
pub fn pill(is_good: bool, good: &'static str, bad: &'static str) -> AnyView {
    let (class, text) = if is_good {
        ("pill", good)
    } else {
        ("pill trouble", bad)
    };
    view! { <span class=class>{text}</span> }.into_any()
}

pub fn day(at: Moment) -> AnyView {
    let format = format_description!("[day padding:none] [month repr:short] [year]");
    let shown = at.utc().format(format).unwrap_or_default();
    view! { <time datetime=at.rfc3339() title=at.plain()>{shown}</time> }.into_any()
}

pub fn card(title: &'static str, parts: Vec<AnyView>) -> AnyView {
    view! { <section class="card"><h2>{title}</h2>{parts}</section> }.into_any()
}

pub fn columns(cards: Vec<AnyView>) -> AnyView {
    view! { <div class="columns">{cards}</div> }.into_any()
}

pub fn facts(facts: Vec<(&'static str, AnyView)>) -> AnyView {
    let fact = |(label, value): (&'static str, AnyView)| view! { <dt>{label}</dt><dd>{value}</dd> };
    view! { <dl>{facts.into_iter().map(fact).collect_view()}</dl> }.into_any()
}

/// A card that holds one table. On a narrow screen each cell gets a line, and shows its head.
pub fn table(
    title: &'static str,
    heads: &'static [&'static str],
    rows: Vec<Vec<AnyView>>,
) -> AnyView {
    let cell = |(cell, &head): (AnyView, &&'static str)| view! { <td data-head=head>{cell}</td> };
    let row = |cells: Vec<AnyView>| view! { <tr>{cells.into_iter().zip(heads).map(cell).collect_view()}</tr> };
    let heads = heads
        .iter()
        .map(|&head| view! { <th scope="col">{head}</th> });
    let table = view! {
        <table>
            <thead><tr>{heads.collect_view()}</tr></thead>
            <tbody>{rows.into_iter().map(row).collect_view()}</tbody>
        </table>
    };
    card(title, vec![table.into_any()])
}

pub struct Input {
    kind: &'static str,
    label: &'static str,
    name: &'static str,
    value: String,
}

pub fn input(label: &'static str, name: &'static str, value: impl Into<String>) -> Input {
    Input {
        kind: "text",
        label,
        name,
        value: value.into(),
    }
}

pub fn password(label: &'static str) -> Input {
    Input {
        kind: "password",
        ..input(label, "password", "")
    }
}

pub fn hidden_id(id: String) -> Input {
    Input {
        kind: "hidden",
        ..input("", "id", id)
    }
}

/// A plain form for the server function at `endpoint`. It keeps what was typed after an error.
pub fn form(visit: &Visit, endpoint: &str, inputs: Vec<Input>, button: &'static str) -> AnyView {
    let mark = tab::mark(operation::pass(visit).unwrap_or_default());
    let field = |Input {
                     kind,
                     label,
                     name,
                     value,
                 }| {
        if kind == "hidden" {
            return view! { <input type=kind name=name value=value/> }.into_any();
        }
        let typed = visit.typed(endpoint).and_then(|typed| typed.get(name));
        let value = typed.map_or(value, String::from);
        view! { <label>{label}<input type=kind name=name value=value autocomplete="off"/></label> }
            .into_any()
    };
    view! {
        <form method="post" action=tab::in_address(endpoint, &mark, None)>
            <input type="hidden" name="back" value=visit.uri.path().to_owned()/>
            {inputs.into_iter().map(field).collect_view()}
            <button>{button}</button>
        </form>
    }
    .into_any()
}
