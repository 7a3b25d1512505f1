//! `/_understudy/` in a learning session: the banner's forms, its script, and the last page.

use std::{collections::BTreeSet, net::IpAddr};

use axum::{
    body::{Body, to_bytes},
    extract::Request,
    http::{HeaderMap, HeaderValue, Method, StatusCode, header},
    response::{IntoResponse, Response},
};
use leptos::prelude::*;
use serde::Deserialize;
use url::Url;

use super::{recorder::Recorder, rules::Mark};
use crate::{
    Error, Result,
    banner::{Facts, LEARN_PATH, browser, pages, paths, tab},
    cli::routes::{Context, address, header_text, locate},
    clock::Moment,
    policy::App,
    server::Doors,
    text, web,
};

const LARGEST_FORM: usize = 32 * 1024;
const LARGEST_MESSAGE: usize = 256 * 1024;

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "snake_case")]
enum Control {
    Task { title: String },
    Forbid,
    Mask { name: String, value: String },
    Undo,
}

impl Recorder {
    pub(super) async fn control(
        &self,
        doors: &Doors,
        app: &App,
        pass: &str,
        peer: IpAddr,
        request: Request,
    ) -> Response {
        let path = request.uri().path().to_owned();
        let live = || doors.guard.peek(&app.id, pass);
        if path == LEARN_PATH
            && request.method() == Method::POST
            && let Ok(view) = live().await
        {
            let (parts, body) = request.into_parts();
            let form = to_bytes(body, LARGEST_FORM).await.unwrap_or_default();
            return match self.obey(doors, app, &parts.headers, &form) {
                Ok(next) => next,
                Err(error) => {
                    let status = StatusCode::from_u16(error.code.status()).unwrap_or_default();
                    let back = page_of(app, &parts.headers).map_or(view.home(app), |it| clean(&it));
                    let main = view! {
                        <main>
                            <h1>"Nothing was changed"</h1>
                            <p>{error.message}</p>
                            <nav aria-label="What next"><a href=back>"Back to the page"</a></nav>
                        </main>
                    };
                    let banner = Facts::new(app, &view, pass, None);
                    pages::page(
                        app,
                        Some(banner),
                        status,
                        "Nothing was changed",
                        main.into_any(),
                    )
                }
            };
        }
        if path == paths::STATUS && request.method() == Method::POST {
            let is_own = browser::foreign(app, request.headers(), true).is_none();
            if is_own && let Ok(message) = to_bytes(request.into_body(), LARGEST_MESSAGE).await {
                self.state()
                    .note_message(&String::from_utf8_lossy(&message));
            }
            return StatusCode::NO_CONTENT.into_response();
        }
        // The banner asks for its status every moment, and so tells which view is open.
        let since = request
            .uri()
            .query()
            .and_then(|it| it.strip_prefix("since=")?.parse().ok());
        if let Some((page, since)) = page_of(app, request.headers()).zip(since) {
            self.note_view(page, Moment(since));
        }
        let response = doors.handle(peer, request).await;
        match path.as_str() {
            // A page's Content Security Policy allows these two addresses, and no others.
            paths::SCRIPT => extended(response, include_str!("../../../public/learn.js"), "").await,
            paths::STYLE => extended(response, "", include_str!("../../../public/learn.css")).await,
            paths::ENDED if live().await.is_err() => {
                let page = self.last_page(app).into_body();
                response.map(|_| page)
            }
            _ => response,
        }
    }

    fn obey(&self, doors: &Doors, app: &App, headers: &HeaderMap, form: &[u8]) -> Result<Response> {
        if let Some(refusal) = browser::foreign(app, headers, true) {
            return Err(refusal);
        }
        let control = serde_urlencoded::from_bytes(form);
        let control = control
            .map_err(|error| Error::invalid(format!("The form cannot be read: {error}.")))?;
        let (mut state, page) = (self.state(), page_of(app, headers));
        let start = state.rules.start().to_owned();
        let mark = match control {
            Control::Task { title } => {
                let title = text::required("The task's name", &title, 100)?;
                state
                    .rules
                    .change(|learnt| learnt.task = Some(title.clone()))?;
                state.tasks.push((doors.understudy.now(), title));
                // An agent will begin there with nothing stored, so the way from there belongs to the task.
                let clear = [("clear-site-data", "\"storage\"")];
                return Ok((clear, web::see_other(&start)).into_response());
            }
            Control::Forbid => {
                let page = page
                    .as_ref()
                    .ok_or_else(|| Error::invalid("Open the page first."))?;
                let customer = Some(self.session().customer.as_str());
                let route = Context {
                    origins: &[],
                    customer,
                }
                .key("*", page)
                .route([]);
                route
                    .parse::<crate::policy::Route>()
                    .map_err(Error::invalid)?;
                Some(Mark::Forbidden(route))
            }
            Control::Mask { name, value } => {
                let name = text::required("The mask's name", &name, 60)?;
                let value = text::required("The value", &value, 2000)?;
                let masks = state
                    .recent
                    .iter()
                    .flat_map(|it| locate::masks_for(&name, &value, it));
                let masks: BTreeSet<_> = masks.collect();
                if masks.is_empty() {
                    return Err(Error::invalid(
                        "No mask was found for that value in the app's latest answers. If a script \
                         formats it, give it as the app sends it, or add the mask to the draft by hand.",
                    ));
                }
                Some(Mark::Masks(masks))
            }
            Control::Undo => None,
        };
        state.rules.change(|learnt| match mark {
            Some(mark) => learnt.marks.push(mark),
            None => drop(learnt.marks.pop()),
        })?;
        Ok(web::see_other(&page.map_or(start, |page| clean(&page))))
    }

    fn last_page(&self, app: &App) -> Response {
        let draft = self.files().draft.display().to_string();
        let main = view! {
            <main>
                <h1>"Learning has ended"</h1>
                <p>{format!("The draft goes to {draft}. Your terminal shows how to check it.")}</p>
                <p class="quiet">"You can close this tab."</p>
            </main>
        };
        pages::page(
            app,
            None,
            StatusCode::OK,
            "Learning has ended",
            main.into_any(),
        )
    }
}

/// The app's page on which the form was sent. The referrer follows a single-page app's navigation.
fn page_of(app: &App, headers: &HeaderMap) -> Option<Url> {
    let page = Url::parse(header_text(headers, "referer")).ok()?;
    let is_apps = !page.path().starts_with(paths::PREFIX) && !page.path().starts_with("//");
    (page.origin() == app.url.origin() && is_apps).then_some(page)
}

fn clean(page: &Url) -> String {
    tab::Claim::read(address(page), &HeaderMap::new()).address
}

/// One of the banner's files with more round it. No browser may keep it for an ordinary session.
async fn extended(response: Response, before: &str, after: &str) -> Response {
    let (mut parts, body) = response.into_parts();
    let own = to_bytes(body, usize::MAX).await.unwrap_or_default();
    parts
        .headers
        .insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Response::from_parts(
        parts,
        Body::from([before.as_bytes(), &own, after.as_bytes()].concat()),
    )
}
