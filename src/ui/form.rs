//! Plain HTML forms that post to server functions, and keep what was typed after an error.

use leptos::{context::Provider, prelude::*};

use crate::web::{Fields, Visit};

/// What was typed into the enclosing form, if it has just been refused.
#[derive(Clone)]
struct Typed(Option<Fields>);

/// `about` becomes the `id` field, and tells apart several forms for one endpoint.
#[component]
pub fn Form(
    action: &'static str,
    #[prop(optional, into)] about: Option<String>,
    #[prop(optional)] class: Option<&'static str>,
    children: Children,
) -> impl IntoView {
    let visit = Visit::current().ok();
    let back = visit.as_ref().and_then(|visit| visit.uri.path_and_query());
    let back = back.map(ToString::to_string).unwrap_or_default();
    let typed = visit.as_ref().and_then(|visit| visit.typed(action));
    let typed = Typed(
        typed
            .filter(|typed| typed.get("id") == about.as_deref())
            .cloned(),
    );
    view! {
        <form method="post" action=action class=class>
            <Hidden name="back" value=back/>
            {about.map(|id| view! { <Hidden name="id" value=id/> })}
            <Provider value=typed>{children()}</Provider>
        </form>
    }
}

#[component]
pub fn Hidden(#[prop(into)] name: String, #[prop(into)] value: String) -> impl IntoView {
    view! { <input type="hidden" name=name value=value/> }
}

/// A labelled one-line input. There is no textarea: Leptos does not escape its content.
#[component]
pub fn Field(
    #[prop(into)] label: String,
    #[prop(into)] name: String,
    #[prop(optional, into)] value: String,
    #[prop(optional, into)] hint: Option<String>,
    /// The input's `type`.
    #[prop(default = "text")]
    kind: &'static str,
    #[prop(optional)] required: bool,
    #[prop(optional)] autofocus: bool,
    #[prop(default = "off")] autocomplete: &'static str,
    /// The greatest number, for a number.
    #[prop(optional)]
    max: Option<i64>,
) -> impl IntoView {
    let typed = use_context::<Typed>().and_then(|typed| typed.0);
    let value = typed
        .and_then(|typed| typed.get(&name).map(String::from))
        .unwrap_or(value);
    view! {
        <label class="field">
            <span class="label">{label}</span>
            <input
                type=kind
                name=name
                value=value
                required=required
                autofocus=autofocus
                autocomplete=autocomplete
                min=max.map(|_| 1)
                max=max
            />
            {hint.map(|hint| view! { <span class="hint">{hint}</span> })}
        </label>
    }
}
