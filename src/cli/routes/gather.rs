//! From recorded requests to findings.

use std::collections::BTreeSet;

use url::Url;

use super::{
    assets, fields,
    ids::{generalise, is_customer},
    protocols,
    seen::{Findings, Key, Seen, Task, is_cache_buster, written},
    visit::Visit,
    words::{self, CREDENTIALS, DEEDS, DELETION, EXPORTS, VERBS},
};
use crate::{banner::paths, policy};

/// Parameters whose value says what the app is to do.
const CHOOSERS: &str = "action do op operation cmd command intent format output";
/// Parameters that do so when their value is a verb.
const MAY_CHOOSE: &str = "action act op cmd task method mode event fn func function verb";
/// Below an id, these redirect to something to look at.
const SHORTCUTS: &str = "edit view show preview latest current open avatar";
/// Parameters that hold what a person typed or picked, which may be any word.
const FREE_TEXT: &str = "q query search term keyword keywords name tag tags filter text title";

/// What is the app's in a recording, and whose visit it was.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub origins: &'a [String],
    pub customer: Option<&'a str>,
}

impl Context<'_> {
    pub fn is_own(&self, url: &Url) -> bool {
        self.origins.contains(&policy::origin(url)) && !url.path().starts_with(paths::PREFIX)
    }

    pub fn key(&self, method: &str, url: &Url) -> Key {
        let pins = url
            .query_pairs()
            .filter(|(name, value)| chooses(name, value));
        Key {
            pins: pins.map(|(name, value)| pin(&name, &value)).collect(),
            ..Key::new(method, generalise(url.path(), self.customer))
        }
    }
}

pub fn pin(name: &str, value: &str) -> String {
    format!("{}={}", written(name), written(value))
}

fn is_keyword(value: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphabetic() || "_-./".contains(c);
    value.len() <= 40 && (value.chars().all(is_plain) || value == "1")
}

/// Whether a route should fix this value: with any other, the request could do something else.
pub fn chooses(name: &str, value: &str) -> bool {
    let bare = name.trim_start_matches(['@', '_', ':', '$']).to_lowercase();
    let is_risky = |text| {
        [EXPORTS, DELETION]
            .iter()
            .any(|list| words::has(text, list))
    };
    let is_deed = [VERBS, DEEDS, DELETION]
        .iter()
        .any(|list| words::begins(value, list));
    is_keyword(value)
        && (words::among(CHOOSERS, &bare)
            || (is_deed && words::has(name, MAY_CHOOSE))
            || is_risky(name)
            || (words::has(value, EXPORTS) && !words::among(FREE_TEXT, &bare)))
}

pub fn gather(visits: &[Visit], context: Context, found: &mut Findings) {
    let (own, others): (Vec<&Visit>, Vec<&Visit>) =
        visits.iter().partition(|visit| context.is_own(&visit.url));
    other_origins(&others, context, found);
    // An answer from the cache has no body to tell by.
    let personal = own.iter().filter(|it| it.is_personal);
    let personal: BTreeSet<&str> = personal.map(|it| it.url.path()).collect();
    protocols::expect_actions(&own, found);
    for visit in own.iter().filter(|visit| visit.counts()) {
        settings(visit, context, found);
        protocols::declare(visit, found);
        let asset = assets::route(visit, context.customer);
        if let Some(route) = asset.filter(|_| !personal.contains(visit.url.path())) {
            let examples = found.assets.entry(route).or_default();
            examples.insert(visit.url.path().to_owned());
            continue;
        }
        found.masks.extend(visit.content.masks.iter().cloned());
        let keys = note(visit, &own, context, found);
        if let Some(title) = &visit.task {
            add_to_task(found, title, keys);
        }
    }
    let links: BTreeSet<&Url> = own.iter().flat_map(|it| &it.content.links).collect();
    for link in links.into_iter().filter(|link| context.is_own(link)) {
        follow(link, context, found);
    }
    // Next.js adds this when a click leads to a page, and the recording may have only loaded it.
    if found
        .routes
        .values()
        .any(|seen| seen.query.contains("_rsc"))
    {
        let pages = found.routes.values_mut().filter(|seen| seen.is_page);
        pages.for_each(|page| page.parameter("_rsc", false, false));
    }
    narrow_assets(found);
}

/// Gives the routes that the request used, after that of the page that made it.
fn note(visit: &Visit, all: &[&Visit], context: Context, found: &mut Findings) -> Vec<Key> {
    let is_read = visit.method == "GET" && visit.operations.is_empty();
    let page = visit.page().filter(|page| context.is_own(page));
    // A link's page is noted by its own request. One that loads or posts may be a view without any.
    let page = page.map(|page| match visit.is_load() || !is_read {
        true => {
            let key = note_address(found, context.key("GET", page), page, context);
            found.route(key.clone()).is_page = true;
            key
        }
        false => context.key("GET", page),
    });
    let mut keys: Vec<Key> = visit
        .operations
        .iter()
        .map(|it| Key::of_operation(it))
        .collect();
    // A protocol's endpoint needs no route of its own, and one would let every operation through.
    if visit.protocol.is_none() {
        let mut key = context.key(&visit.method, &visit.url);
        if visit.is_download() && key.pins.is_empty() {
            key.pins = what_sets_apart(visit, all);
        }
        keys.push(note_address(found, key, &visit.url, context));
    }
    let redirect = visit.redirect().filter(|to| context.is_own(to));
    for key in &keys {
        let seen = found.route(key.clone());
        match visit.is_load() {
            true => seen.loaded_by.extend(page.clone()),
            false => seen.reached_from.extend(page.clone()),
        }
        if key.is_operation() {
            continue;
        }
        seen.redirects_to
            .extend(redirect.iter().map(|to| context.key("GET", to)));
        seen.is_page |= is_read && (visit.is_page() || visit.media_type == "text/x-component");
        seen.is_document |= is_read && visit.is_page();
        seen.sends_back |= redirect
            .as_ref()
            .is_some_and(|to| sends_back(key, &visit.url, to));
        seen.is_personal |= visit.is_personal;
        seen.is_download |= visit.is_download();
        seen.is_json |= visit.media_type.contains("json");
        seen.is_embedded |= visit.is_embedded();
        seen.saves_layout |= visit.body.contains("\"layout");
        seen.tokens.extend(visit.content.tokens.iter().cloned());
        if let Some(sent) = &visit.fields {
            let forms = all.iter().flat_map(|it| &it.content.forms);
            let listed = seen.fields.get_or_insert_default();
            listed.extend(fields::listed(sent));
            listed.extend(fields::listed(&fields::unticked(sent, forms)));
        }
    }
    let page = page.filter(|_| visit.is_load() || !is_read);
    page.into_iter().chain(keys).collect()
}

/// `/orders/17/pause` to `/orders`; but not to its own longer form, nor to the sign-in page.
fn sends_back(key: &Key, from: &Url, to: &Url) -> bool {
    let Some((_, below)) = key.path.rsplit_once('}') else {
        return false;
    };
    let (_, below) = below.split_once('/').unwrap_or_default();
    let (from, to) = (from.path().trim_end_matches('/'), to.path());
    let is_chosen = key.pins.iter().any(|pin| !pin.starts_with("format="));
    let is_named = !below.is_empty() && !words::has(below, SHORTCUTS) && !to.contains(from);
    (is_chosen || is_named) && !words::path_has(to, CREDENTIALS)
}

fn note_address(found: &mut Findings, key: Key, url: &Url, context: Context) -> Key {
    let seen = found.route(key.clone());
    let is_pinned = |name: &str| key.pins.iter().any(|it| it.starts_with(&pin(name, "")));
    for (name, value) in url.query_pairs().filter(|(name, _)| !is_pinned(name)) {
        if name.contains('@') && super::private::stand_in(&name).is_some() {
            continue;
        }
        if is_cache_buster(&name, &value) {
            seen.cache_buster(&name);
            continue;
        }
        let times = url
            .query_pairs()
            .filter(|(other, _)| *other == name)
            .count();
        seen.parameter(
            &name,
            times > 1,
            is_customer(&name, &value, context.customer),
        );
    }
    key
}

/// The parameters by which a download differs from the pages at the same path.
fn what_sets_apart(download: &Visit, all: &[&Visit]) -> BTreeSet<String> {
    let is_rival = |it: &&&Visit| it.url.path() == download.url.path() && !it.is_download();
    let rivals: Vec<&&Visit> = all.iter().filter(is_rival).collect();
    let pairs = download.url.query_pairs().filter(|pair| {
        let has_it = |rival: &&&Visit| rival.url.query_pairs().any(|other| other == *pair);
        let is_typed = words::among(FREE_TEXT, &pair.0) || pair.0 == "page";
        !rivals.is_empty() && is_keyword(&pair.1) && !is_typed && !rivals.iter().any(has_it)
    });
    pairs.map(|(name, value)| pin(&name, &value)).collect()
}

fn add_to_task(found: &mut Findings, title: &str, keys: Vec<Key>) {
    if !found.tasks.iter().any(|task| task.title == title) {
        let (title, routes) = (title.to_owned(), Vec::new());
        found.tasks.push(Task { title, routes });
    }
    for task in found.tasks.iter_mut().filter(|task| task.title == title) {
        for key in &keys {
            if !task.routes.contains(key) {
                task.routes.push(key.clone());
            }
        }
    }
}

/// A link that nobody followed still shows how a list is sorted and paged, or where the password is.
fn follow(link: &Url, context: Context, found: &mut Findings) {
    let key = context.key("GET", link);
    let is_risky = |name: &str| {
        [CREDENTIALS, DEEDS]
            .iter()
            .any(|list| words::has(name, list))
    };
    let is_harmless = !link.query_pairs().any(|(name, _)| is_risky(&name));
    if words::path_has(&key.path, CREDENTIALS) {
        found.linked_credentials.insert(key.path);
    } else if is_harmless && found.routes.get(&key).is_some_and(|seen| seen.is_page) {
        note_address(found, key, link, context);
    }
}

/// A wildcard that would also take something else that was seen gives way to the files themselves.
fn narrow_assets(found: &mut Findings) {
    for (route, files) in std::mem::take(&mut found.assets) {
        let (fixed, rest) = route.split_once('{').unwrap_or((&route, ""));
        let folder = fixed.trim_start_matches("GET ");
        let takes = |(key, seen): (&Key, &Seen)| {
            let same_kind =
                rest.starts_with('*') || rest.contains(&format!(".{}?", words::ending(&key.path)));
            let is_file = !words::ending(&key.path).is_empty();
            let is_built = rest.starts_with('*') && is_file && !key.path.contains('{');
            !rest.is_empty()
                && key.path.starts_with(folder)
                && (!is_built || seen.is_personal)
                && (same_kind || key.path.ends_with('}'))
        };
        if !found.routes.iter().any(takes) {
            found.assets.insert(route, files);
            continue;
        }
        for file in files {
            found.assets.insert(format!("GET {file}?*"), [file].into());
        }
    }
}

/// The cookies that the app's scripts need, and the header in which it names the customer.
fn settings(visit: &Visit, context: Context, found: &mut Findings) {
    let lines = visit.answer_headers.get_all("set-cookie").iter();
    let cookies = lines.filter_map(|line| cookie::Cookie::parse(line.to_str().ok()?).ok());
    for cookie in cookies.filter(|cookie| cookie.http_only() != Some(true)) {
        let name = cookie.name().to_lowercase();
        if name.contains("csrf") || name.contains("xsrf") {
            found.browser_cookies.insert(cookie.name().to_owned());
        }
    }
    let echoed = visit.answer_headers.iter().find(|(name, id)| {
        name.as_str().ends_with("-customer") && id.to_str().ok() == context.customer
    });
    if let Some((name, _)) = echoed {
        found.echo_header = Some(name.to_string());
    }
}

/// Only origins that served styles or fonts, and were told nothing, are proposed. A script from
/// elsewhere may be a chat or analytics widget, which would run as the customer.
fn other_origins(others: &[&Visit], context: Context, found: &mut Findings) {
    let proposed = found.other_origins.get_or_insert_default();
    let origin = |visit: &&Visit| policy::origin(&visit.url);
    let origins: BTreeSet<String> = others.iter().map(origin).collect();
    for each in origins
        .into_iter()
        .filter(|it| !context.origins.contains(it))
    {
        let is_look = |it: &&Visit| it.media_type == "text/css" || it.media_type.contains("font");
        if others.iter().filter(|it| origin(it) == each).all(is_look) {
            proposed.insert(each);
        } else {
            found.notes.insert(format!(
                "Requests to {each}. If that is the app, name it with --origin; if its pages need \
                 it, add it to other_origins, or to upstreams if it is the app's API."
            ));
        }
    }
}
