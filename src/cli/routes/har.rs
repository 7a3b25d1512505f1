//! Reading a HAR file. It may hold cookies and pages, of which a draft keeps nothing but names.

use std::collections::BTreeSet;

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Deserialize;
use url::Url;

use super::{
    fields, protocols,
    visit::{Purpose, Visit, header_text},
};
use crate::policy::{self, App};

#[derive(Deserialize)]
pub struct File {
    pub log: Option<Log>,
}

#[derive(Deserialize)]
pub struct Log {
    entries: Vec<Entry>,
}

/// Browsers leave out, or write null for, whatever a failed or cached request lacks.
#[derive(Deserialize)]
struct Entry {
    request: Request,
    response: Option<Response>,
    pageref: Option<String>,
    #[serde(rename = "_resourceType")]
    resource_type: Option<String>,
    #[serde(rename = "_webSocketMessages")]
    messages: Option<Vec<Message>>,
    /// `learn` writes these three.
    #[serde(rename = "_task")]
    task: Option<String>,
    #[serde(rename = "_personal")]
    is_personal: Option<bool>,
    #[serde(rename = "_operations")]
    operations: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    method: String,
    url: String,
    headers: Option<Vec<Pair>>,
    post_data: Option<Body>,
}

#[derive(Default, Deserialize)]
struct Response {
    status: Option<i64>,
    headers: Option<Vec<Pair>>,
    content: Option<Body>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Body {
    mime_type: Option<String>,
    text: Option<String>,
    encoding: Option<String>,
    params: Option<Vec<Pair>>,
}

#[derive(Deserialize)]
struct Pair {
    name: String,
    value: Option<String>,
}

#[derive(Deserialize)]
struct Message {
    #[serde(rename = "type")]
    direction: Option<String>,
    data: Option<String>,
}

/// The requests of a HAR file, and which of their origins are the app's.
pub struct Recording {
    pub visits: Vec<Visit>,
    pub origins: Vec<String>,
}

impl Body {
    fn text(&mut self) -> String {
        let text = self.text.take().unwrap_or_default();
        if self.encoding.as_deref() != Some("base64") {
            return text;
        }
        String::from_utf8(STANDARD.decode(text).unwrap_or_default()).unwrap_or_default()
    }

    /// A header may say what the body's own entry does not.
    fn content_type(&self, headers: &HeaderMap) -> String {
        let own = self.mime_type.as_deref().filter(|kind| kind.contains('/'));
        own.unwrap_or(header_text(headers, "content-type"))
            .to_owned()
    }
}

fn headers(pairs: Option<Vec<Pair>>) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for Pair { name, value } in pairs.into_iter().flatten().take(1000) {
        // Firefox joins a header's repeats with line breaks.
        for line in value.unwrap_or_default().lines().take(20) {
            if let (Ok(name), Ok(line)) = (HeaderName::try_from(&name), HeaderValue::try_from(line))
            {
                headers.append(name, line);
            }
        }
    }
    headers
}

impl Entry {
    fn into_visit(self, app: &App) -> Option<Visit> {
        // With `ws://` as `http://`, so that a WebSocket has its page's origin.
        let written = self.request.url.trim();
        let socket = written.strip_prefix("ws").map(|rest| format!("http{rest}"));
        let url = Url::parse(socket.as_deref().unwrap_or(written)).ok();
        let url = url.filter(|url| url.scheme().starts_with("http"))?;
        let mut visit = Visit::new(&self.request.method, url, headers(self.request.headers));
        if visit.purpose == Purpose::Unknown {
            visit.purpose = Purpose::named(&self.resource_type.unwrap_or_default());
        }
        visit.task = self.task;

        let response = self.response.unwrap_or_default();
        let mut content = response.content.unwrap_or_default();
        visit.status = response
            .status
            .and_then(|it| it.try_into().ok())
            .unwrap_or(0);
        visit.answer_headers = headers(response.headers);
        visit.set_media_type(&content.content_type(&visit.answer_headers));
        visit.is_personal = self.is_personal == Some(true);
        visit.read_answer(&visit.media_type.clone(), &content.text(), None);
        if socket.is_some() || visit.status == 101 {
            (visit.method, visit.purpose) = ("WS".to_owned(), Purpose::Data);
        }

        let mut posted = self.request.post_data.unwrap_or_default();
        let kind = posted.content_type(&visit.headers);
        visit.body = posted.text();
        if let Ok(kind) = HeaderValue::try_from(&kind)
            && !kind.is_empty()
        {
            visit.headers.entry("content-type").or_insert(kind);
        }
        protocols::recognise(app, &mut visit);
        // Chrome leaves the names in `params` encoded and Firefox does not, so the text is surer.
        let params = posted.params.filter(|params| !params.is_empty());
        let pair = |pair: Pair| (pair.name, pair.value.unwrap_or_default());
        let params = params.map(|params| params.into_iter().map(pair).collect());
        visit.set_fields(fields::read(&kind, &visit.body).or(params));
        let messages = self.messages.into_iter().flatten();
        for sent in messages.filter(|it| it.direction.as_deref() == Some("send")) {
            protocols::recognise_message(&mut visit, &sent.data.unwrap_or_default());
        }
        if let Some(named) = self.operations.filter(|named| !named.is_empty()) {
            protocols::adopt(&mut visit, named);
        }
        Some(visit)
    }
}

/// `origin` is the app's at the time of recording, if someone named it.
pub fn read(log: Log, app: &App, origin: Option<&Url>) -> Result<Recording, String> {
    let (mut visits, mut open) = (Vec::new(), None::<(Option<String>, Url)>);
    for entry in log.entries {
        let tab = entry.pageref.clone();
        let Some(mut visit) = entry.into_visit(app) else {
            continue;
        };
        // A referrer policy, or a style sheet in between, hides which page loaded something.
        if visit.is_page() {
            open = Some((tab, visit.url.clone()));
        } else if let Some((of_page, page)) = open.as_ref().filter(|_| visit.page().is_none()) {
            let is_in_tab = tab.is_some() && tab == *of_page;
            if visit.is_embedded() || (is_in_tab && (visit.is_load() || visit.method != "GET")) {
                visit.referrer = Some(page.clone());
            }
        }
        visits.push(visit);
    }
    let origins = own_origins(&visits, app, origin)?;
    Ok(Recording { visits, origins })
}

fn own_origins(visits: &[Visit], app: &App, named: Option<&Url>) -> Result<Vec<String>, String> {
    let origins = |wanted: &dyn Fn(&Visit) -> bool| -> BTreeSet<String> {
        let chosen = visits.iter().filter(|visit| wanted(visit));
        chosen.map(|visit| policy::origin(&visit.url)).collect()
    };
    let is_at = |visit: &Visit, url: &Url| visit.url.origin() == url.origin();
    let all = origins(&|_| true);
    let mut own = match named {
        Some(named) => origins(&|visit| is_at(visit, named)),
        None => origins(&|visit| {
            app.upstream
                .iter()
                .chain([&app.url])
                .any(|url| is_at(visit, url))
        }),
    };
    let known = origins(&|visit| app.gateway.names(&visit.url));
    let with_pages = origins(&|visit| visit.is_page() || all.len() == 1);
    if own.is_empty() && named.is_none() && with_pages.len() == 1 {
        own = with_pages;
    }
    own.extend(known);
    match (own.is_empty(), all.is_empty()) {
        (false, _) => Ok(own.into_iter().collect()),
        (true, true) => Err("The recording has no requests.".into()),
        (true, false) => Err(format!(
            "The recording has requests to {}. Name the app's with --origin.",
            all.into_iter().collect::<Vec<_>>().join(", ")
        )),
    }
}
