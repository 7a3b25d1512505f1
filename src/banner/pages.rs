//! Whole pages on an app's origin: a refusal, a fault, the end of the session.

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{Html, IntoResponse, Response},
};
use leptos::prelude::*;

use super::{Facts, assets, browser, paths};
use crate::{
    Code, Error,
    access::{SessionView, guard::Denied},
    policy::{self, App, Policy},
};

const CSP: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src 'self' data:; media-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; \
    frame-ancestors 'self'";

/// A page of Understudy's own, under the banner if there is a live session.
pub fn page(
    app: &App,
    banner: Option<Facts>,
    status: StatusCode,
    title: &str,
    main: AnyView,
) -> Response {
    let (head, mark) = match &banner {
        Some(facts) => (
            super::head_html(&policy::origin(&app.url), None),
            super::title_mark(facts.mode),
        ),
        None => (String::new(), ""),
    };
    let html = format!(
        r#"<!doctype html><html lang="en"><head><meta charset="utf-8">{head}<meta name="viewport" content="width=device-width, initial-scale=1"><title>{mark}{}</title><link rel="icon" href="data:,"><link rel="stylesheet" href="{}?v={}"></head><body>{}{}</body></html>"#,
        htmlize::escape_text(title),
        paths::PAGE_STYLE,
        *assets::VERSION,
        banner.map(Facts::into_html).unwrap_or_default(),
        main.to_html(),
    );
    let mut response = (status, Html(html)).into_response();
    browser::protect(response.headers_mut());
    response.headers_mut().insert(
        header::CONTENT_SECURITY_POLICY,
        HeaderValue::from_static(CSP),
    );
    response
}

pub(super) fn status(error: &Error) -> StatusCode {
    StatusCode::from_u16(error.code.status()).unwrap_or(StatusCode::FORBIDDEN)
}

/// A heading, some sentences, and links to what to do next, the likeliest first.
struct Notice {
    title: &'static str,
    message: String,
    detail: Vec<String>,
    links: Vec<(String, String)>,
}

impl Notice {
    fn into_page(self, app: &App, banner: Option<Facts>, status: StatusCode) -> Response {
        let detail = self
            .detail
            .into_iter()
            .map(|text| view! { <p class="quiet">{text}</p> });
        let links = self
            .links
            .into_iter()
            .map(|(label, to)| view! { <a href=to>{label}</a> });
        let main = view! {
            <main>
                <h1>{self.title}</h1>
                <p>{self.message}</p>
                {detail.collect_view()}
                <nav aria-label="What next">{links.collect_view()}</nav>
            </main>
        };
        page(app, banner, status, self.title, main.into_any())
    }
}

/// Says why a live session's request got no answer, and which scope, if any, would allow it.
pub(super) fn refusal(
    policy: &Policy,
    app: &App,
    view: &SessionView,
    pass: &str,
    denied: &Denied,
    object: &str,
) -> Response {
    let (title, advice) = match denied.error.code {
        Code::Forbidden => (
            "Never allowed in a session",
            "The attempt is recorded. If the customer needs this, they can do it themselves, or you can ask for an admin action.",
        ),
        Code::OutOfScope | Code::Unmapped => (
            "Not part of this session",
            "This is Understudy's refusal, not a fault that the customer would see.",
        ),
        Code::BadGateway | Code::GatewayTimeout => (
            "The app is not answering",
            "Your session is still running, and you can exit it from the banner.",
        ),
        Code::Withheld => (
            "This page was withheld",
            "Understudy shows only what it can make safe. The customer is not affected.",
        ),
        Code::Limited => (
            "A limit was reached",
            "This is Understudy's limit. The customer is not affected.",
        ),
        Code::Unavailable => ("Understudy is unavailable", "Nothing reached the app."),
        _ => (
            "Refused",
            "This is Understudy's refusal, not a fault that the customer would see.",
        ),
    };
    let mut notice = Notice {
        title,
        message: denied.error.message.clone(),
        detail: vec![advice.to_owned(), object.to_owned()],
        links: vec![("Back to the session's start".into(), view.home(app))],
    };
    for scope in denied.scopes.iter().filter_map(|id| app.scope(id)) {
        let approval = if scope.needs_approval() {
            ", which needs approval,"
        } else {
            ""
        };
        notice.message += &format!(
            " The scope \"{}\" ({}){approval} would allow it.",
            scope.title, scope.id
        );
        notice.links.push((
            format!("Request \"{}\"", scope.title),
            view.ask_again_link(policy, Some(&scope.id)),
        ));
    }
    notice.into_page(
        app,
        Some(Facts::new(app, view, pass, None)),
        status(&denied.error),
    )
}

/// For a browser without a live session. It says nothing about the customer.
pub(super) fn ended(
    policy: &Policy,
    app: &App,
    view: Option<&SessionView>,
    message: &str,
    status: StatusCode,
) -> Response {
    let mut notice = Notice {
        title: "The support session has ended",
        message: message.to_owned(),
        detail: Vec::new(),
        links: vec![("Back to the console".into(), policy.console_link("/"))],
    };
    if let Some(live) = view.filter(|view| view.session.end_cause.is_none()) {
        notice
            .links
            .push(("Go to the session that is running".into(), live.home(app)));
    } else if let Some(view) = view {
        notice.detail.push(format!(
            "Going on with ticket {} takes a new request.",
            view.session.ticket
        ));
        notice.links = vec![
            ("Back to the console".into(), view.console_link(policy)),
            ("Request again".into(), view.ask_again_link(policy, None)),
        ];
    }
    notice.into_page(app, None, status)
}

/// For a refusal that comes before any session is known.
pub(super) fn outside(policy: &Policy, app: &App, error: &Error, has_pass: bool) -> Response {
    if error.code == Code::Unavailable && has_pass {
        return unavailable(app, error);
    }
    let notice = Notice {
        title: if error.code == Code::NoSession {
            "No support session"
        } else {
            "Refused"
        },
        message: error.message.clone(),
        detail: Vec::new(),
        links: vec![("Go to the console".into(), policy.console_link("/"))],
    };
    notice.into_page(app, None, status(error))
}

/// Without the records the banner has nothing to say, but its exit must still be there.
fn unavailable(app: &App, error: &Error) -> Response {
    let title = "Understudy is unavailable";
    let main = view! {
        <main>
            <h1>{title}</h1>
            <p>{error.message.clone()}</p>
            <form id="understudy-banner" method="post" action=paths::EXIT>
                <button>"Exit session"</button>
            </form>
        </main>
    };
    page(app, None, status(error), title, main.into_any())
}
