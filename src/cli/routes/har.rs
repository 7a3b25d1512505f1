//! A browser's HAR file. It holds cookies and pages, of which nothing is kept but names.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;
use url::{Url, form_urlencoded};

use super::{
    Suggest,
    seen::{Findings, Seen, generalise, is_customer},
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

#[derive(Deserialize)]
struct Entry {
    request: Request,
    response: Option<Response>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    method: String,
    url: String,
    headers: Option<Vec<Pair>>,
    post_data: Option<Posted>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Posted {
    mime_type: Option<String>,
    text: Option<String>,
    params: Option<Vec<Pair>>,
}

/// Browsers leave out, or write null for, whatever a failed or cached request lacks.
#[derive(Deserialize)]
struct Response {
    status: Option<i64>,
    headers: Option<Vec<Pair>>,
    content: Option<Content>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Content {
    mime_type: Option<String>,
}

#[derive(Deserialize)]
struct Pair {
    name: String,
    value: Option<String>,
}

impl Entry {
    /// With `ws://` as `http://`, so that a WebSocket has its page's origin.
    fn url(&self) -> Option<Url> {
        let url = self.request.url.trim();
        let url = url
            .strip_prefix("ws")
            .map_or(url.to_owned(), |rest| format!("http{rest}"));
        Url::parse(&url)
            .ok()
            .filter(|url| url.scheme().starts_with("http"))
    }

    fn status(&self) -> i64 {
        self.response.as_ref().and_then(|r| r.status).unwrap_or(0)
    }

    fn media_type(&self) -> &str {
        let content = self.response.as_ref().and_then(|r| r.content.as_ref());
        content
            .and_then(|c| c.mime_type.as_deref())
            .unwrap_or_default()
    }

    fn is_page(&self) -> bool {
        self.media_type().starts_with("text/html") && matches!(self.status(), 200 | 304)
    }

    /// The page that was open. In a single-page app, this alone shows the addresses of its views.
    fn referrer(&self) -> Option<Url> {
        let mut headers = self.request.headers.iter().flatten();
        let found = headers.find(|pair| pair.name.eq_ignore_ascii_case("referer"))?;
        Url::parse(found.value.as_ref()?).ok()
    }

    fn is_download(&self) -> bool {
        let mut headers = self
            .response
            .iter()
            .flat_map(|r| r.headers.iter().flatten());
        headers.any(|Pair { name, value }| {
            name.eq_ignore_ascii_case("content-disposition")
                && value
                    .as_ref()
                    .is_some_and(|it| it.starts_with("attachment"))
        })
    }
}

pub fn read(log: &Log, app: &App, args: &Suggest, found: &mut Findings) -> Result<(), String> {
    let entries = log.entries.iter();
    let entries: Vec<(Url, &Entry)> = entries.filter_map(|e| Some((e.url()?, e))).collect();
    let own = own_origins(&entries, app, args.origin.as_ref())?;
    let customer = args.customer.as_deref();
    for (url, entry) in &entries {
        let origin = policy::origin(url);
        if !own.contains(&origin) {
            let why = format!("Requests to {origin}. If that is the app, name it with --origin.");
            found.notes.insert(why);
            continue;
        }
        if url.path().starts_with("/_understudy/") || entry.status() == 404 {
            continue;
        }
        let fields = entry.request.post_data.as_ref().and_then(fields);
        let method = method(entry, fields.as_deref().unwrap_or_default());
        let is_data = method == "GET" && entry.media_type().contains("json");
        let page = entry
            .referrer()
            .filter(|page| is_data && own.contains(&policy::origin(page)));
        let page = page.filter(|page| !page.path().starts_with("/_understudy/"));
        let page = page
            .map(|page| note(found, "GET", &page, customer))
            .map(|(path, seen)| {
                seen.is_page = true;
                path
            });
        let (_, seen) = note(found, &method, url, customer);
        seen.asked_by.extend(page);
        seen.is_page |= entry.is_page();
        seen.is_download |= entry.is_download();
        let kind = entry.media_type();
        seen.is_asset |= ["css", "javascript", "font", "wasm"]
            .iter()
            .any(|k| kind.contains(k));
        if let Some(fields) = fields {
            seen.fields.get_or_insert_default().extend(listed(&fields));
        }
    }
    Ok(())
}

/// Adds a request to the findings, and gives its route's path and what is known of it.
fn note<'a>(
    found: &'a mut Findings,
    method: &str,
    url: &Url,
    customer: Option<&str>,
) -> (String, &'a mut Seen) {
    let path = generalise(url.path(), customer);
    let seen = found.route(method, path.clone());
    for (name, value) in url.query_pairs() {
        let times = url
            .query_pairs()
            .filter(|(other, _)| *other == name)
            .count();
        seen.parameter(&name, times > 1, is_customer(&name, &value, customer));
    }
    (path, seen)
}

/// The origins in the recording that are the app's.
fn own_origins(
    entries: &[(Url, &Entry)],
    app: &App,
    named: Option<&Url>,
) -> Result<Vec<String>, String> {
    let all: BTreeSet<String> = entries.iter().map(|(url, _)| policy::origin(url)).collect();
    let aliases = app.gateway.aliases.iter().map(|alias| &alias.0);
    let known: Vec<&Url> = match named {
        Some(named) => vec![named],
        None => aliases.chain(&app.upstream).chain([&app.url]).collect(),
    };
    let mut own: Vec<String> = known.into_iter().map(policy::origin).collect();
    own.retain(|origin| all.contains(origin));
    if own.is_empty() && named.is_none() {
        let pages = entries
            .iter()
            .filter(|(_, entry)| entry.is_page() || all.len() == 1);
        let with_pages: BTreeSet<String> = pages.map(|(url, _)| policy::origin(url)).collect();
        own.extend(
            with_pages
                .first()
                .filter(|_| with_pages.len() == 1)
                .cloned(),
        );
    }
    match (own.is_empty(), all.is_empty()) {
        (false, _) => Ok(own),
        (true, true) => Err("The recording has no requests.".into()),
        (true, false) => Err(format!(
            "The recording has requests to {}. Name the app's with --origin.",
            all.into_iter().collect::<Vec<_>>().join(", ")
        )),
    }
}

/// The method that the gateway would match.
fn method(entry: &Entry, fields: &[(String, String)]) -> String {
    if entry.request.url.starts_with("ws") || entry.status() == 101 {
        return "WS".to_owned();
    }
    let tunnelled = fields.iter().find(|(name, _)| name == "_method");
    tunnelled
        .map_or(&entry.request.method, |(_, method)| method)
        .trim()
        .to_uppercase()
}

fn fields(posted: &Posted) -> Option<Vec<(String, String)>> {
    let kind = posted.mime_type.as_deref().unwrap_or_default();
    let text = posted.text.as_deref().filter(|text| !text.is_empty());
    if kind.contains("json") {
        let mut fields = Vec::new();
        flatten("", &serde_json::from_str(text?).ok()?, &mut fields);
        return Some(fields);
    }
    // Chrome leaves the names in `params` encoded and Firefox does not, so the text is surer.
    if let Some(text) = text.filter(|_| kind.contains("urlencoded")) {
        return Some(
            form_urlencoded::parse(text.as_bytes())
                .into_owned()
                .collect(),
        );
    }
    let pair = |pair: &Pair| (pair.name.clone(), pair.value.clone().unwrap_or_default());
    let params = posted.params.as_ref().filter(|params| !params.is_empty())?;
    Some(params.iter().map(pair).collect())
}

fn flatten(name: &str, value: &Value, into: &mut Vec<(String, String)>) {
    match value {
        Value::Object(members) if !members.is_empty() => {
            let dot = if name.is_empty() { "" } else { "." };
            for (key, value) in members {
                flatten(&format!("{name}{dot}{key}"), value, into);
            }
        }
        Value::Array(items) if !items.is_empty() => {
            for item in items {
                flatten(&format!("{name}[]"), item, into);
            }
        }
        _ => into.push((
            name.to_owned(),
            value.as_str().unwrap_or_default().to_owned(),
        )),
    }
}

/// The names as a route's `fields` lists them.
fn listed(fields: &[(String, String)]) -> impl Iterator<Item = String> {
    const UNLISTED: [&str; 4] = ["", "_method", "csrfmiddlewaretoken", "authenticity_token"];
    let names = || fields.iter().map(|(name, _)| name);
    // These signs would widen the list, so such a name is left for a person to add.
    let plain =
        |name: &&String| !UNLISTED.contains(&name.as_str()) && !name.contains(['*', '=', '+']);
    names().filter(plain).map(move |name| {
        let repeats = !name.contains("[]") && names().filter(|other| *other == name).count() > 1;
        format!("{name}{}", if repeats { "+" } else { "" })
    })
}
