//! The frame of every page: the banner, then the app as its customer sees it.

use axum::{
    http::header,
    response::{Html, IntoResponse, Response},
};
use leptos::prelude::*;

use super::{
    data::Download,
    operation::{self, Verdict},
};
use crate::{
    Error, Result,
    banner::{self, Facts},
    policy,
    text::url_part,
    web::{self, Visit, assets},
};

const SECTIONS: [(&str, &str); 8] = [
    ("/billing", "Billing"),
    ("/integrations", "Integrations"),
    ("/messages", "Messages"),
    ("/files", "Files"),
    ("/team", "Team"),
    ("/settings", "Settings"),
    ("/security", "Security"),
    ("/api-keys", "API keys"),
];

/// Call this after the page's server function, whose permit the banner describes.
pub fn page(
    visit: &Visit,
    title: &'static str,
    body: impl FnOnce() -> Vec<AnyView>,
) -> Result<Response> {
    let (app, session) = (operation::app(visit)?, Verdict::of(visit)?.session()?);
    let facts = Facts::new(
        app,
        &session,
        operation::pass(visit)?,
        Some(visit.uri.path()),
    );
    let content = visit.html(|| frame(visit, title, body()));
    let html = format!(
        "<!doctype html><html lang=\"en\"><head><meta charset=\"utf-8\">{head}\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>{mark}{title} · Larkspur</title><link rel=\"icon\" href=\"data:,\">\
         <link rel=\"stylesheet\" href=\"{assets}/sample.css\"></head><body>{banner}{content}</body></html>",
        head = banner::head_html(&policy::origin(&app.url), None),
        mark = banner::title_mark(session.session.mode),
        assets = assets::root(),
        banner = facts.into_html(),
    );
    Ok(Html(html).into_response())
}

/// Shows the app's own "no" as the customer would see it. The guard's refusals go on to the door.
pub fn trouble(visit: &Visit, title: &'static str, error: Error) -> Result<Response> {
    if error.cause.is_some() || Verdict::of(visit)?.refusal().is_some() {
        return Err(error);
    }
    let status = web::status(&error);
    let back = || view! { <p><a href="/">"Back to the account"</a></p> }.into_any();
    Ok((
        status,
        page(visit, title, || vec![problem(error.message), back()])?,
    )
        .into_response())
}

pub fn attachment(file: &Download) -> Response {
    let disposition = format!("attachment; filename*=UTF-8''{}", url_part(&file.name));
    let headers = [
        (header::CONTENT_TYPE, "text/plain; charset=utf-8".to_owned()),
        (header::CONTENT_DISPOSITION, disposition),
    ];
    (headers, file.content.clone()).into_response()
}

fn frame(visit: &Visit, title: &'static str, body: Vec<AnyView>) -> AnyView {
    let link = |(path, label): (&'static str, &'static str)| {
        let current = visit.uri.path().starts_with(path).then_some("page");
        view! { <a href=path aria-current=current>{label}</a> }
    };
    view! {
        <div class="app">
            <header class="side">
                <p class="logo">"Larkspur"</p>
                <p class="tagline">"Sample app"</p>
                <nav aria-label="Account">{SECTIONS.into_iter().map(link).collect_view()}</nav>
            </header>
            <main>
                <h1>{title}</h1>
                {notice(visit)}
                {body}
            </main>
        </div>
    }
    .into_any()
}

fn notice(visit: &Visit) -> Option<AnyView> {
    let text = match (&visit.rejected, visit.uri.query()) {
        (Some(rejected), _) => return Some(problem(rejected.error.message.clone())),
        (None, Some("saved")) => "Done. The change is saved.",
        (None, Some("unchanged")) => "Nothing was different, so nothing was changed.",
        _ => return None,
    };
    Some(view! { <p class="notice" role="status">{text}</p> }.into_any())
}

fn problem(message: String) -> AnyView {
    view! { <p class="notice trouble" role="alert">{message}</p> }.into_any()
}
