//! What stands in front of a learning session's gateway, and notes each request and its answer.

use std::{
    collections::{BTreeSet, VecDeque},
    net::IpAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use axum::{
    body::Body,
    extract::Request,
    http::{HeaderMap, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use futures::StreamExt;
use url::Url;

use super::{
    Files,
    bodies::{AnswerCopy, beginning},
    rules::{Mark, Rules},
};
use crate::{
    Result,
    access::{Session, drill::AppHeaders, sessions::Started},
    audit::{Entry, Outcome, kind},
    banner::{cookies, paths},
    cli::routes::{Findings, Proposal, Purpose, Visit, fields, header_text, ids, protocols},
    clock::Moment,
    policy::{App, Operation},
    server::{Doors, Handler},
    store::sql,
    web,
};

const MOST_VISITS: usize = 50_000;

#[derive(Clone)]
pub struct Recorder(Arc<Shared>);

struct Shared {
    session: Session,
    /// The customer's.
    email: String,
    /// The path and query of the session's link.
    link: String,
    files: Files,
    state: Mutex<State>,
}

pub(super) struct State {
    pub rules: Rules,
    /// When each task began.
    pub tasks: Vec<(Moment, String)>,
    pub recent: VecDeque<String>,
    pass: Option<String>,
    /// The path that the browser last loaded as a page.
    document: String,
    pub visits: Vec<Visit>,
    pub notes: BTreeSet<String>,
    /// Proposed for what came over WebSockets.
    pub masks: BTreeSet<Proposal>,
}

impl Handler for Recorder {
    async fn answer(&self, peer: IpAddr, request: Request) -> Response {
        let doors = self.state().rules.doors();
        let host = web::host(&request);
        let app = doors.understudy.policy.app(&self.0.session.app);
        // Neither the console nor the app API is served under this policy.
        let Some(app) = app.filter(|app| app.url.host_str() == host.as_deref()) else {
            return StatusCode::MISDIRECTED_REQUEST.into_response();
        };
        let (mut parts, body) = request.into_parts();
        // Browsers share cookies between ports, and any other session must be left to `serve`.
        let pass = cookies::pass(app, &parts.headers).map(String::from);
        let pass = pass.filter(|pass| self.state().pass.as_ref() == Some(pass));
        let path = parts.uri.path().to_owned();
        if path == paths::ENTER {
            return self.enter(&doors, app, peer, parts).await;
        }
        let Some(pass) = pass else {
            parts.headers.remove(header::COOKIE);
            return doors.handle(peer, Request::from_parts(parts, body)).await;
        };
        if path.starts_with(paths::PREFIX) {
            let request = Request::from_parts(parts, body);
            return self.control(&doors, app, &pass, peer, request).await;
        }
        self.record(app, peer, parts, body).await
    }
}

impl Recorder {
    pub(super) fn new(rules: Rules, started: &Started, email: String, files: Files) -> Self {
        let link = started
            .url
            .find(paths::ENTER)
            .and_then(|at| started.url.get(at..));
        Self(Arc::new(Shared {
            session: started.session.clone(),
            email,
            link: link.unwrap_or_default().to_owned(),
            files,
            state: Mutex::new(State {
                rules,
                tasks: Vec::new(),
                recent: VecDeque::new(),
                pass: None,
                document: String::new(),
                visits: Vec::new(),
                notes: BTreeSet::new(),
                masks: BTreeSet::new(),
            }),
        }))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn session(&self) -> &Session {
        &self.0.session
    }

    pub(super) fn email(&self) -> &str {
        &self.0.email
    }

    pub(super) fn files(&self) -> &Files {
        &self.0.files
    }

    async fn enter(&self, doors: &Doors, app: &App, peer: IpAddr, mut parts: Parts) -> Response {
        let address = parts.uri.path_and_query().map(|it| it.as_str());
        if address.map(crate::secret::digest) != Some(crate::secret::digest(&self.0.link)) {
            parts.uri = axum::http::Uri::from_static(paths::ENTER);
        }
        let response = doors
            .handle(peer, Request::from_parts(parts, Body::empty()))
            .await;
        let set = response.headers().get_all(header::SET_COOKIE).iter();
        let as_sent = set.map(|line| (header::COOKIE, line.clone())).collect();
        if let Some(pass) = cookies::pass(app, &as_sent) {
            self.state().pass = Some(pass.to_owned());
        }
        response
    }

    async fn record(&self, app: &App, peer: IpAddr, parts: Parts, body: Body) -> Response {
        let Ok(url) =
            Url::parse(&app.link(parts.uri.path_and_query().map_or("/", |it| it.as_str())))
        else {
            return StatusCode::BAD_REQUEST.into_response();
        };
        let is_socket = header_text(&parts.headers, "upgrade").eq_ignore_ascii_case("websocket");
        let method = if is_socket {
            "WS"
        } else {
            parts.method.as_str()
        };
        let mut visit = Visit::new(method, url, parts.headers.clone());
        let (start, body) = beginning(body).await;
        visit.body = String::from_utf8_lossy(&start).into_owned();
        protocols::recognise(app, &mut visit);
        visit.set_fields(fields::read(
            header_text(&parts.headers, "content-type"),
            &visit.body,
        ));
        let doors = {
            let mut state = self.state();
            visit.task = state.rules.learnt().task.clone();
            if let Err(error) = state
                .rules
                .prepare_for(app, &visit, &self.0.session.customer)
            {
                state.notes.insert(error.to_string());
            }
            state.rules.doors()
        };
        let response = doors.handle(peer, Request::from_parts(parts, body)).await;
        self.note(app, visit, response)
    }

    fn note(&self, app: &App, mut visit: Visit, response: Response) -> Response {
        let customer = Some(self.0.session.customer.as_str());
        let mut state = self.state();
        if visit.purpose == Purpose::Page {
            state.document = visit.url.path().to_owned();
        }
        if !visit.counts() {
            return response;
        }
        let Some(AppHeaders(headers)) = response.extensions().get() else {
            let is_meant = protocols::resolve(app, &visit).forbidden.is_some();
            if !is_meant && response.status() != StatusCode::NOT_FOUND && state.notes.len() < 50 {
                let path = ids::generalise(visit.url.path(), customer);
                let (method, status) = (&visit.method, response.status());
                state.notes.insert(format!(
                    "{method} {path}, which the gateway answered with {status}."
                ));
            }
            return response;
        };
        if state.visits.len() >= MOST_VISITS {
            state
                .notes
                .insert(format!("Requests after the first {MOST_VISITS}."));
            return response;
        }
        visit.status = response.status().as_u16();
        visit.set_media_type(header_text(headers, "content-type"));
        visit.answer_headers = headers.clone();
        let location = response.headers().get(header::LOCATION).cloned();
        visit
            .answer_headers
            .extend(location.map(|to| (header::LOCATION, to)));
        let shown_as = header_text(response.headers(), "content-type").to_owned();
        let is_text = ["text/", "json", "xml", "javascript"]
            .iter()
            .any(|kind| shown_as.contains(kind));
        let copy = is_text.then(|| AnswerCopy {
            recorder: self.clone(),
            place: state.visits.len(),
            shown_as,
            bytes: Vec::new(),
        });
        state.visits.push(visit);
        drop(state);
        match copy {
            None => response,
            Some(mut copy) => response.map(|body| {
                Body::from_stream(body.into_data_stream().inspect(move |chunk| {
                    chunk.iter().for_each(|chunk| copy.add(chunk));
                }))
            }),
        }
    }

    /// Notes a view of a single-page app, which may be shown without any request. `since` is when
    /// its document was served: a tab from before the task began is no part of the task.
    pub(super) fn note_view(&self, page: Url, since: Moment) {
        let mut state = self.state();
        let task = state.tasks.last().cloned();
        let (is_stale, task) = (
            task.as_ref().is_some_and(|it| since < it.0),
            task.map(|it| it.1),
        );
        let is_noted = |it: &Visit| it.task == task && it.url.path() == page.path() && it.is_page();
        if is_stale || state.document == page.path() || state.visits.iter().any(is_noted) {
            return;
        }
        let mut visit = Visit::new("GET", page, HeaderMap::new());
        (visit.task, visit.status) = (task, 200);
        visit.set_media_type("text/html");
        state.visits.push(visit);
    }

    /// What was recorded, and at which origin. The person's marks go into `found`.
    pub(super) async fn results(&self, found: &mut Findings) -> Result<(Vec<Visit>, Url)> {
        let doors = self.state().rules.doors();
        let bodies = sql("SELECT body FROM events WHERE request = $1 AND kind = $2 ORDER BY seq");
        let bodies = bodies.bind(&self.0.session.request).bind(kind::ACCESS);
        let bodies: Vec<(String,)> = bodies.all(doors.understudy.db()).await?;
        let mut state = self.state();
        let mut visits = state.visits.clone();
        // What a page sends on a WebSocket does not pass by here, but the log names it.
        for (body,) in bodies {
            let Entry { time, event, .. } = serde_json::from_str(&body)?;
            let task = state.tasks.iter().rfind(|(began, _)| *began <= time);
            let task = task.map(|(_, title)| title.clone());
            let operation = event.object.and_then(|it| it.parse::<Operation>().ok());
            let Some(operation) = operation.filter(|_| event.outcome == Outcome::Allowed) else {
                continue;
            };
            let (text, protocol) = (operation.to_string(), operation.kind.protocol());
            let carries = |it: &&Visit| {
                it.method == "WS" && it.protocol.as_ref().is_some_and(|it| it.0 == protocol)
            };
            let is_known = visits
                .iter()
                .any(|it| it.task == task && it.operations.contains(&text));
            if let Some(socket) = visits.iter().find(carries).filter(|_| !is_known) {
                visits.push(Visit {
                    task,
                    operations: vec![text],
                    ..socket.clone()
                });
            }
        }
        found.notes.append(&mut state.notes);
        found.masks.append(&mut state.masks);
        for mark in state.rules.learnt().marks.iter().cloned() {
            match mark {
                Mark::Forbidden(route) => drop(found.marked.insert(route)),
                Mark::Masks(masks) => found.masks.extend(masks),
            }
        }
        Ok((visits, state.rules.url().clone()))
    }
}
