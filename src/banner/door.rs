//! `/_understudy/` on an app's origin, and the answer to any refused request there.

use std::time::Duration;

use axum::{
    Json,
    body::Body,
    extract::Request,
    http::{HeaderMap, HeaderValue, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use serde_json::json;

use super::{
    assets, browser,
    cookies::{self, Pass},
    pages, paths,
    refusals::Refusals,
    tab,
};
use crate::{
    Code, Error, Understudy,
    access::{
        SessionView,
        guard::{Denied, Guard},
    },
    audit::Client,
    clock::Moment,
    policy::{App, Effect},
    text,
};

const LARGEST_FORM: usize = 32 * 1024;
/// Nothing may keep an agent who is leaving waiting for longer.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct Door {
    u: Understudy,
    guard: Guard,
    pub(super) refusals: Refusals,
}

/// The fields of the banner's forms and links.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    token: String,
    since: i64,
    tab: Option<String>,
    mask: String,
    reason: String,
    back: String,
    unrecorded: bool,
}

impl Fields {
    fn of_query(parts: &Parts) -> Self {
        serde_urlencoded::from_str(parts.uri.query().unwrap_or_default()).unwrap_or_default()
    }

    async fn of_body(body: Body) -> Self {
        let read = tokio::time::timeout(PATIENCE, axum::body::to_bytes(body, LARGEST_FORM)).await;
        let bytes = read.ok().and_then(Result::ok).unwrap_or_default();
        serde_urlencoded::from_bytes(&bytes).unwrap_or_default()
    }

    fn is_from_old_tab(&self, pass: &str) -> bool {
        self.tab
            .as_ref()
            .is_some_and(|mark| *mark != tab::mark(pass))
    }
}

impl Door {
    pub fn new(u: &Understudy, guard: &Guard) -> Self {
        Self {
            u: u.clone(),
            guard: guard.clone(),
            refusals: Refusals::default(),
        }
    }

    /// Answers a request whose path begins with [`paths::PREFIX`].
    pub async fn handle(&self, app: &App, client: &Client, request: Request) -> Response {
        let (parts, body) = request.into_parts();
        let pass = cookies::pass(app, &parts.headers).unwrap_or_default();
        let not_found = || {
            Err(Code::NotFound
                .because("There is nothing at this address.")
                .into())
        };
        let answer = match (parts.method.as_str(), parts.uri.path()) {
            ("GET", paths::ENTER) => self.enter(app, client, &parts).await,
            ("GET", paths::STATUS) => self.status(app, pass, &parts).await,
            ("GET" | "HEAD", paths::ENDED) => Ok(self.ended(app, pass, &parts).await),
            ("POST", path @ (paths::EXIT | paths::REVEAL)) => {
                match browser::foreign(app, &parts.headers, true) {
                    Some(refusal) => Err(refusal.into()),
                    None if path == paths::EXIT => {
                        Ok(self.exit(app, client, pass, &parts, body).await)
                    }
                    None => self.reveal(app, client, pass, body).await,
                }
            }
            ("GET" | "HEAD", path) => assets::serve(path).map_or_else(not_found, Ok),
            _ => not_found(),
        };
        match answer {
            Ok(response) => response,
            Err(mut denied) => {
                if denied.view.is_none() && parts.uri.path() != paths::ENTER {
                    denied.view = self.guard.peek(&app.id, pass).await.ok();
                }
                self.refuse(app, &parts, &denied)
            }
        }
    }

    /// Has the session's banner show these words.
    pub fn tell(&self, view: &SessionView, words: String) {
        self.refusals.note(view, words);
    }

    /// The answer to a refused request: a page under the banner, the ended page, or JSON for a script.
    pub fn refuse(&self, app: &App, request: &Parts, denied: &Denied) -> Response {
        let (policy, error, headers) = (&self.u.policy, &denied.error, &request.headers);
        let pass = cookies::pass(app, headers);
        let object = text::cut(&format!("{} {}", request.method, request.uri.path()), 200);
        let is_over = error.code == Code::SessionEnded
            || denied
                .view
                .as_ref()
                .is_some_and(|it| it.session.end_cause.is_some());
        if browser::wants_json(headers) {
            if let Some(view) = denied.view.as_ref().filter(|_| !is_over) {
                let verb = if pages::status(error).is_server_error() {
                    "could not complete"
                } else {
                    "refused"
                };
                self.refusals.note(
                    view,
                    format!(
                        "Understudy {verb} a background request, {object}. {}",
                        error.message
                    ),
                );
            }
            let body = json!({ "code": error.code, "message": error.message });
            return protected((pages::status(error), Json(body)));
        }
        match &denied.view {
            view if is_over => {
                let page = pages::ended(
                    policy,
                    app,
                    view.as_deref(),
                    &error.message,
                    pages::status(error),
                );
                cleared(page, app, headers, Pass::Keep)
            }
            Some(view) => {
                pages::refusal(policy, app, view, pass.unwrap_or_default(), denied, &object)
            }
            None => pages::outside(policy, app, error, pass.is_some()),
        }
    }

    async fn enter(&self, app: &App, client: &Client, parts: &Parts) -> Result<Response, Denied> {
        let (pass, view) = self
            .guard
            .enter(&app.id, &Fields::of_query(parts).token, client)
            .await?;
        Ok(cleared(
            redirect(&view.home(app)),
            app,
            &parts.headers,
            Pass::Give(&pass),
        ))
    }

    /// What the banner's script asks every moment. Only a fault is an error, so that a page can tell
    /// the end of its session from a passing outage.
    async fn status(&self, app: &App, pass: &str, parts: &Parts) -> Result<Response, Denied> {
        let status = match self.guard.peek(&app.id, pass).await {
            Ok(view) => json!({
                "tab": tab::mark(pass),
                "now": view.now.0,
                "remaining": view.session.deadline.0 - view.now.0,
                "revealed": view.revealed().map(|(mask, _)| mask),
                "refusal": self.refusals.since(&view.session.id, Moment(Fields::of_query(parts).since)),
            }),
            Err(denied) if denied.error.code == Code::Unavailable => return Err(denied),
            Err(_) => json!({ "tab": null }),
        };
        Ok(protected(Json(status)))
    }

    async fn exit(
        &self,
        app: &App,
        client: &Client,
        pass: &str,
        parts: &Parts,
        body: Body,
    ) -> Response {
        if Fields::of_body(body).await.is_from_old_tab(pass) {
            return redirect(paths::ENDED);
        }
        let exit = record_exit(
            self.guard.clone(),
            app.id.clone(),
            pass.to_owned(),
            client.clone(),
        );
        if let Ok(Ok(true)) = tokio::time::timeout(PATIENCE, tokio::spawn(exit)).await {
            return cleared(redirect(paths::ENDED), app, &parts.headers, Pass::Keep);
        }
        // The agent is out all the same: nobody else ever had the pass.
        cleared(
            redirect(&format!("{}?unrecorded=true", paths::ENDED)),
            app,
            &parts.headers,
            Pass::Take,
        )
    }

    async fn ended(&self, app: &App, pass: &str, parts: &Parts) -> Response {
        let page = |view, message| pages::ended(&self.u.policy, app, view, message, StatusCode::OK);
        let over = "This tab no longer shows the customer's account.";
        if pass.is_empty() {
            let unrecorded = "You are out of the session. Understudy cannot reach its records just \
                              now, and will record the exit as soon as it can.";
            let message = if Fields::of_query(parts).unrecorded {
                unrecorded
            } else {
                over
            };
            return cleared(page(None, message), app, &parts.headers, Pass::Keep);
        }
        match self.guard.peek(&app.id, pass).await {
            Err(Denied {
                view: Some(view),
                error,
                ..
            }) => cleared(
                page(Some(&view), &error.message),
                app,
                &parts.headers,
                Pass::Keep,
            ),
            // The cookies and storage may belong to a later session by now.
            live => page(live.as_deref().ok(), over),
        }
    }

    async fn reveal(
        &self,
        app: &App,
        client: &Client,
        pass: &str,
        body: Body,
    ) -> Result<Response, Denied> {
        let fields = Fields::of_body(body).await;
        if fields.is_from_old_tab(pass) {
            return Ok(redirect(paths::ENDED));
        }
        self.guard
            .reveal(&app.id, pass, client, &fields.mask, &fields.reason)
            .await?;
        let view = self.guard.peek(&app.id, pass).await?;
        let back = tab::Claim::read(&fields.back, &HeaderMap::new()).address;
        let resolution = app.resolve("GET", &back);
        let rule = resolution.decide(&view.scopes(app), &view.session.customer);
        let harmless =
            rule.is_ok_and(|rule| matches!(rule.effect, Effect::Read | Effect::MayWrite));
        Ok(redirect(&if harmless { back } else { view.home(app) }))
    }
}

/// Keeps trying through an outage, for as long as any session could last. Returns whether the
/// session is now over.
async fn record_exit(guard: Guard, app: String, pass: String, client: Client) -> bool {
    for _ in 0..3600 {
        match guard.exit(&app, &pass, &client).await {
            Err(Error {
                code: Code::Unavailable,
                ..
            }) => tokio::time::sleep(Duration::from_secs(1)).await,
            _ => return true,
        }
    }
    false
}

fn protected(response: impl IntoResponse) -> Response {
    let mut response = response.into_response();
    browser::protect(response.headers_mut());
    response
}

fn redirect(to: &str) -> Response {
    let to = percent_encoding::utf8_percent_encode(to, percent_encoding::CONTROLS).to_string();
    protected((StatusCode::SEE_OTHER, [(header::LOCATION, to)]))
}

/// Leaves the browser with nothing that the app stored in it.
fn cleared(mut response: Response, app: &App, browser: &HeaderMap, pass: Pass) -> Response {
    let what = if matches!(pass, Pass::Give(_)) {
        r#""storage""#
    } else {
        r#""cache", "storage""#
    };
    let headers = response.headers_mut();
    headers.insert("clear-site-data", HeaderValue::from_static(what));
    for line in cookies::reset(app, browser, pass) {
        headers.append(header::SET_COOKIE, line);
    }
    response
}
