//! A learning session as a HAR file that can be committed: addresses and names, with no cookie, no
//! answer's body and no value of a form. Ids stay, or no read could be sent again, unless they look
//! like an email address, a phone number or a token.

use std::sync::LazyLock;

use axum::http::HeaderMap;
use percent_encoding::percent_decode_str;
use regex::Regex;
use serde_json::{Value, json};
use url::Url;

use crate::cli::routes::{
    Visit, assets, chooses, header_text, ids, is_cache_buster, private, protocols, words,
};

/// They say what kind of request it is, and nothing of who makes it.
const REQUEST_HEADERS: &str = "accept content-type sec-fetch-dest x-requested-with rsc next-action \
    hx-request hx-boosted turbo-frame x-inertia x-pjax trpc-accept";
/// Parameters that pick a record, or a part or form of the answer.
const SELECTING: &str = "id ids uuid slug page limit offset size sort order format lang locale \
    version v w transport eio batch hash sha256hash operationname";
/// These may hold a customer's own word, so they keep only a number or a word that apps use.
const CLASSING: &str = "first last tab view type content";
const CLASSES: &str = "file directory notebook text grid table open closed active notes properties";
/// These look like tokens, and are none.
const DIGESTS: &str = "v version hash sha256hash";

pub fn without_values(visits: &[Visit], origin: &Url, customer: &str) -> Value {
    let entries: Vec<Value> = visits
        .iter()
        // With a part replaced, a read could not be sent again.
        .filter(|it| it.method != "GET" || is_asset(it) || path(&it.url, customer) == it.url.path())
        .map(|it| entry(it, origin, customer))
        .collect();
    let creator = json!({ "name": "understudy learn", "version": env!("CARGO_PKG_VERSION") });
    json!({ "log": { "version": "1.2", "creator": creator, "entries": entries } })
}

fn is_asset(visit: &Visit) -> bool {
    assets::route(visit, None).is_some()
}

/// With a stand-in for each private part.
fn path(url: &Url, customer: &str) -> String {
    let segments = url.path().split('/').map(|raw| {
        let text = percent_decode_str(raw).decode_utf8_lossy();
        let stem = text.rsplit_once('.').map_or(&*text, |(stem, _)| stem);
        let stand_in = private::stand_in(&text).or(private::stand_in(stem));
        stand_in
            .filter(|_| text != customer && stem != customer)
            .unwrap_or(raw)
    });
    segments.collect::<Vec<_>>().join("/")
}

fn entry(visit: &Visit, origin: &Url, customer: &str) -> Value {
    let link = |url: &Url| address(url, None, origin, customer);
    let mut headers = kept(&visit.headers, REQUEST_HEADERS);
    headers.extend(
        visit
            .referrer
            .iter()
            .map(|page| pair("referer", &link(page))),
    );
    let is_socket = visit.method == "WS";
    let mut request = json!({
        "method": if is_socket { "GET" } else { &visit.method },
        "url": address(&visit.url, Some(visit), origin, customer),
        "headers": headers,
    });
    let kind = header_text(&visit.headers, "content-type");
    let query = serde_json::from_str(&visit.body)
        .ok()
        .filter(|_| protocols::only_reads(visit));
    if let Some(query) = query {
        request["postData"] =
            json!({ "mimeType": kind, "text": blank("", query, customer).to_string() });
    } else if let Some(fields) = &visit.fields {
        let names: Vec<Value> = fields.iter().map(|(name, _)| pair(name, "")).collect();
        request["postData"] = json!({ "mimeType": kind, "params": names });
    }
    let mut headers = kept(&visit.answer_headers, "cache-control");
    headers.extend(visit.redirect().map(|to| pair("location", &link(&to))));
    if header_text(&visit.answer_headers, "content-disposition").starts_with("attachment") {
        headers.push(pair("content-disposition", "attachment"));
    }
    let content = json!({ "mimeType": visit.media_type });
    json!({
        "_task": visit.task,
        "_personal": visit.is_personal,
        "_operations": visit.operations,
        "request": request,
        "response": { "status": visit.status, "headers": headers, "content": content },
    })
}

fn pair(name: &str, value: &str) -> Value {
    json!({ "name": name, "value": value })
}

fn kept(headers: &HeaderMap, names: &str) -> Vec<Value> {
    let present = names
        .split_whitespace()
        .filter(|name| headers.contains_key(*name));
    present
        .map(|name| pair(name, header_text(headers, name)))
        .collect()
}

/// Under the app's own origin, since the port of a learning session means nothing afterwards.
/// `visit` is the request for this address, as opposed to one that mentions it.
fn address(url: &Url, visit: Option<&Visit>, origin: &Url, customer: &str) -> String {
    let (is_asset, is_embedded) = (
        visit.is_some_and(is_asset),
        visit.is_some_and(Visit::is_embedded),
    );
    // A file's query says which file, and in what size.
    let picks_file = |name: &str, value: &str| {
        let is_plain = |part| private::stand_in(part).is_none();
        (is_asset || (is_embedded && (value.starts_with('/') || value.parse::<u16>().is_ok())))
            && !words::has(name, words::CREDENTIALS)
            && (value.starts_with("/_next/static/")
                || value.split(['/', '?', '&', '=']).all(is_plain))
    };
    let pairs = url.query_pairs().filter(|(name, _)| name != "_understudy");
    let pairs = pairs.map(|(name, value)| {
        let value = match serde_json::from_str::<Value>(&value) {
            _ if is_cache_buster(&name, &value) => return name.into_owned(),
            _ if picks_file(&name, &value) => value.to_string(),
            Ok(input) if input.is_object() => blank(&name, input, customer).to_string(),
            _ => blank_text(&name, &value, customer),
        };
        format!(
            "{}={}",
            crate::text::url_part(&private::plain_name(&name)),
            crate::text::url_part(&value)
        )
    });
    let query = pairs.collect::<Vec<_>>().join("&");
    let mark = if query.is_empty() { "" } else { "?" };
    format!(
        "{}{}{mark}{query}",
        crate::policy::origin(origin),
        if is_asset {
            url.path().to_owned()
        } else {
            path(url, customer)
        }
    )
}

fn blank_text(name: &str, value: &str, customer: &str) -> String {
    static STRINGS: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r#"(?s)""".*?"""|"(?:[^"\\]|\\.)*""#).ok());
    let is_document = name == "query" && value.contains('{') && value.trim_end().ends_with('}');
    if let Some(strings) = STRINGS.as_ref().filter(|_| is_document) {
        return strings.replace_all(value, "\"\"").into_owned();
    }
    let is_one_of = |list| {
        words::among(list, &name.to_lowercase())
            || words::split(name)
                .last()
                .is_some_and(|word| words::among(list, word))
    };
    let is_common = value.parse::<u16>().is_ok()
        || words::among(CLASSES, value)
        || words::among(words::SCREENS, value);
    let is_private = private::stand_in(value).is_some() && !is_one_of(DIGESTS);
    let is_selecting = (is_one_of(SELECTING) && !is_private) || (is_one_of(CLASSING) && is_common);
    let is_kept = chooses(name, value)
        || ids::is_customer(name, value, Some(customer))
        || matches!(value, "true" | "false")
        || (value.len() <= 2 && value.parse::<u8>().is_ok())
        || (is_selecting && !value.contains([' ', '@']));
    if is_kept {
        value.to_owned()
    } else {
        String::new()
    }
}

fn blank(name: &str, value: Value, customer: &str) -> Value {
    match value {
        Value::String(text) => blank_text(name, &text, customer).into(),
        Value::Number(number) if blank_text(name, &number.to_string(), customer).is_empty() => {
            0.into()
        }
        Value::Array(items) => items
            .into_iter()
            .map(|it| blank(name, it, customer))
            .collect(),
        Value::Object(members) => {
            let member = |(key, value): (String, Value)| {
                (private::plain_name(&key), blank(&key, value, customer))
            };
            Value::Object(members.into_iter().map(member).collect())
        }
        plain => plain,
    }
}
