//! What is the customer's in an asset, which no mask reaches, and tokens that the page would keep.

use std::{collections::BTreeSet, sync::LazyLock};

use regex::Regex;
use serde_json::Value;

use super::{
    canaries::Got,
    page,
    replay::Replayed,
    report::{Report, all_of},
};
use crate::{
    cli::routes::{
        Content, Sort, Visit, assets, protocols,
        text::{key, quoted},
        words,
    },
    people::customers::Customer,
    policy::{App, Effect},
};

/// The last word of an address that hands out a token.
const GIVES_TOKENS: &str = "session token tokens auth authenticate oauth jwt";

pub fn check(
    app: &App,
    customer: &Customer,
    got: &[Got],
    replayed: &[Replayed],
    report: &mut Report,
) {
    let (id, mut faults) = (key(&app.id), BTreeSet::new());
    for each in got.iter().filter(|it| it.is_asset) {
        if let Some(what) = personal(app, customer, each) {
            let rules = app.resolve("GET", each.address).rules.unwrap_or_default();
            faults.insert(format!(
                "{} shows {what}, and no mask reaches an asset. Remove or narrow {} in assets under [apps.{id}].",
                each.request,
                quoted(rules.first().map_or("", |rule| &rule.route)),
            ));
        }
    }
    let is_suspect = |it: &&Replayed| it.read.sort == Sort::Forbidden && it.effect != Effect::Asset;
    for each in replayed.iter().filter(is_suspect) {
        if let Some(what) = page::secrets(&each.answer.text).first() {
            faults.insert(format!(
                "{} shows {what}. Move {} from [apps.{id}.scopes.{}] to a forbidden action.",
                each.read.in_words(),
                quoted(&each.route),
                quoted(&each.scope.id)
            ));
        }
    }
    if !faults.is_empty() {
        let title = "No asset is the customer's, and no route hands out a secret";
        report.add("exposure", title, Err(all_of(&Vec::from_iter(faults))));
    }
}

/// What an asset shows that is not for every session.
fn personal(app: &App, customer: &Customer, got: &Got) -> Option<String> {
    // A build's files hold publishable keys and much that only resembles a secret or a name.
    static SECRET_KEY: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r"(?:[sr]k_live_|whsec_|ghp_|github_pat_|glpat-|xox[bp]-)[0-9A-Za-z_-]{16,}")
            .ok()
    });
    let (text, path) = (&got.answer.text, got.address.split('?').next()?);
    let is_built = assets::route_by_address(path, Some(&customer.id)).is_some();
    let has = |value: &str| {
        let is_whole = |(at, _): (usize, &str)| {
            let (before, after) = (text.get(..at), text.get(at + value.len()..));
            !before.is_some_and(|it| it.ends_with(char::is_alphanumeric))
                && !after.is_some_and(|it| it.starts_with(char::is_alphanumeric))
        };
        value.len() >= 3 && text.match_indices(value).any(is_whole)
    };
    if has(&customer.email) {
        return Some("the customer's email address".into());
    } else if (!is_built || customer.name.contains(' ')) && has(&customer.name) {
        return Some("the customer's name".into());
    } else if SECRET_KEY.as_ref().is_some_and(|it| it.is_match(text)) {
        return Some("an API key".into());
    } else if is_built {
        return None;
    }
    if let Some(kind) = page::secrets(text).first() {
        return Some((*kind).into());
    }
    // A file of translations has such fields too.
    let is_data = words::ending(path).is_empty() && text.trim_start().starts_with(['{', '[']);
    let content = is_data.then(|| Content::of(&app.url, "application/json", text))?;
    let field = content.masks.first()?;
    Some(format!("what looks like a {}", field.name))
}

/// Warns of tokens that no entry under `credentials` keeps from the page.
pub fn tokens(app: &App, got: &[Got], recorded: &[Visit], report: &mut Report) {
    let is_open = |method: &str, address: &str| {
        let mut credentials = app.gateway.credentials.iter();
        !credentials.any(|it| it.is_given_at(method, address))
    };
    let mut lines = BTreeSet::new();
    let mut holds = |method: &str, address: &str, json: &str| {
        let path = address.split('?').next().unwrap_or_default();
        lines.insert(format!("{method} {path} answers with a token at {json}."));
    };
    for each in got.iter().filter(|it| is_open(it.method, it.address)) {
        let Ok(document) = serde_json::from_str::<Value>(&each.answer.text) else {
            continue;
        };
        for json in Content::of(&app.url, "application/json", &each.answer.text).tokens {
            let value = document.pointer(&json.trim_start_matches('$').replace('.', "/"));
            if !value.is_some_and(|it| it.to_string().contains('•')) {
                holds(each.method, each.address, &json);
            }
        }
    }
    for visit in recorded.iter().filter(|it| it.method != "GET") {
        let address = protocols::matched_address(visit);
        if is_open(&visit.method, &address) && protocols::resolve(app, visit).rules.is_ok() {
            let found = visit.content.tokens.iter();
            found.for_each(|json| holds(&visit.method, &address, json));
        }
    }
    for route in app.scopes.iter().flat_map(|scope| &scope.routes) {
        let (text, (_, address)) = (route.to_string(), route.example("1"));
        let path = address.split('?').next().unwrap_or_default();
        let last = words::split(path).pop().unwrap_or_default();
        let is_refresh = last == "refresh" && words::has(path, GIVES_TOKENS);
        if (text.starts_with("POST ") || text.starts_with("* "))
            && (words::among(GIVES_TOKENS, &last) || is_refresh)
            && is_open("POST", &address)
        {
            lines.insert(format!("{} looks as if it hands one out.", quoted(&text)));
        }
    }
    if !lines.is_empty() {
        let detail = format!(
            "{}\nA token would work without the gateway, and after the session. Add a \
             [[apps.{}.gateway.credentials]] with the route and the token's place, such as json = \"$.accessToken\".",
            all_of(&Vec::from_iter(lines)),
            key(&app.id)
        );
        report.warn("credentials", "A token may reach the agent", &detail);
    }
}
