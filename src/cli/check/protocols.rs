//! A route to an undeclared protocol lets all its operations through, and some data formats put
//! values beyond a selector's reach.

use std::{collections::BTreeMap, sync::LazyLock};

use regex::Regex;
use url::Url;

use super::{
    report::{Report, all_of},
    tab::Answer,
};
use crate::{
    cli::routes::{
        Visit,
        protocols::{declaration, matched_address},
        text::{key, quoted},
    },
    gateway::protocols::{detect_page, detect_route},
    policy::{App, Protocol, Route, mask::Target, origin},
};

/// Frameworks whose data has no markup, each with signs of it in a page or an address.
const WITHOUT_MARKUP: [(&str, &[&str]); 4] = [
    (
        "SvelteKit",
        &["__sveltekit", "data-sveltekit", "/_app/immutable/"],
    ),
    ("Nuxt", &["__NUXT_DATA__", "/_nuxt/"]),
    ("React Router", &["__reactRouterContext"]),
    ("Remix", &["__remixContext"]),
];

/// Where apps usually speak a protocol, and what a client adds to that path.
const USUAL: [(Protocol, &str, &str); 5] = [
    (Protocol::Graphql, "/graphql", ""),
    (Protocol::Graphql, "/api/graphql", ""),
    (Protocol::Trpc, "/trpc", "/example"),
    (Protocol::Trpc, "/api/trpc", "/example"),
    (Protocol::SocketIo, "/socket.io/", ""),
];

fn routes(app: &App) -> impl Iterator<Item = &Route> {
    let scoped = app.scopes.iter().flat_map(|scope| &scope.routes);
    scoped
        .chain(&app.assets)
        .filter(|route| route.operation().is_none())
}

/// Goes by the policy's routes, by the `answers` of the real app, and by what was recorded.
pub fn check(app: &App, answers: &[&Answer], recorded: &[Visit], report: &mut Report) {
    let mut faults = Vec::new();
    let undeclared = undeclared(app, answers, recorded);
    let unseen = USUAL.iter().filter(|it| !undeclared.contains_key(&it.0));
    within_reach(app, unseen, report);
    for (protocol, (route, path)) in undeclared {
        faults.push(format!(
            "{} lets {} through unread, whatever the operation. Add {} = {} under [apps.{}.protocols], and name each operation in its scope.",
            quoted(&route),
            protocol.title(),
            protocol.key(),
            quoted(declaration(protocol, &path)),
            key(&app.id),
        ));
    }
    let (actions, queries) = (
        &app.protocols.next_actions,
        &app.protocols.persisted_queries,
    );
    let errors = [
        actions.as_ref().and_then(|it| it.read().err()),
        queries.as_ref().and_then(|it| it.read().err()),
    ];
    faults.extend(
        errors
            .into_iter()
            .flatten()
            .map(|it| it.cause.unwrap_or(it.message)),
    );
    if !faults.is_empty() {
        report.add(
            "protocols",
            "Every operation that a scope lets through can be read",
            Err(all_of(&faults)),
        );
    }
    selectors_alone(app, answers, report);
}

/// Nothing shows that the app has these endpoints, but a wildcard would let them through.
fn within_reach<'a>(
    app: &App,
    endpoints: impl Iterator<Item = &'a (Protocol, &'static str, &'static str)>,
    report: &mut Report,
) {
    let mut lines = Vec::new();
    for (protocol, path, rest) in endpoints.filter(|it| !app.protocols.declares(it.0)) {
        let rules =
            ["POST", "WS"].map(|method| app.resolve(method, &format!("{path}{rest}")).rules);
        for rule in rules.into_iter().flatten().flatten() {
            lines.push(format!(
                "{} reaches {path}. If the app speaks {} there, add {} = {} under [apps.{}.protocols].",
                quoted(&rule.route), protocol.title(), protocol.key(), quoted(path), key(&app.id),
            ));
        }
    }
    lines.dedup();
    if !lines.is_empty() {
        let title = "A wildcard would let a protocol through unread";
        report.warn("protocols", title, &all_of(&lines));
    }
}

/// Each with a route that lets it through, and its path.
fn undeclared(
    app: &App,
    answers: &[&Answer],
    recorded: &[Visit],
) -> BTreeMap<Protocol, (String, String)> {
    static MENTIONS: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r#"(?-u)["'`}]((?:http|ws)s?://[\w.:-]+)?((?:/[\w.-]+)*/(?:graphql|gql|trpc|socket\.io))[/"'`?]"#).ok()
    });
    let mut found = BTreeMap::new();
    let mut add = |protocol: Protocol, path: &str, method: &str, address: &str| {
        let rules = app.resolve(method, address).rules.unwrap_or_default();
        let is_declared = match protocol {
            Protocol::NextActions => app.protocols.declares(protocol),
            _ => app
                .protocols
                .endpoints()
                .any(|(_, it)| it.path.trim_end_matches('/') == path.trim_end_matches('/')),
        };
        if let Some(rule) = rules.first().filter(|_| !is_declared) {
            found
                .entry(protocol)
                .or_insert((rule.route.clone(), path.to_owned()));
        }
    };
    let mut is_next = answers
        .iter()
        .any(|it| detect_page(&it.headers, &it.bytes).is_some());
    for route in routes(app) {
        let (method, address) = route.example("1");
        match detect_route(route) {
            Some((Protocol::NextActions, _)) => is_next = true,
            Some((protocol, path)) => add(protocol, &path, method, &address),
            None => is_next |= address.starts_with("/_next/"),
        }
    }
    for visit in recorded {
        if let Some((protocol, path)) = &visit.protocol {
            add(*protocol, path, &visit.method, &matched_address(visit));
        }
    }
    // A wildcard may reach an endpoint that only the app's own scripts name.
    let mentions = answers
        .iter()
        .flat_map(|it| MENTIONS.iter().flat_map(|re| re.captures_iter(&it.text)));
    let is_own = |host: regex::Match| {
        let url = Url::parse(&host.as_str().replacen(
            "ws",
            "http",
            usize::from(host.as_str().starts_with("ws")),
        ));
        url.is_ok_and(|url| {
            let mut own = app.upstream.iter().chain([&app.url]);
            app.gateway.names(&url) || own.any(|it| origin(it) == origin(&url))
        })
    };
    let mentions = mentions.filter(|it| it.get(1).is_none_or(is_own));
    for path in mentions.filter_map(|it| it.get(2)).map(|it| it.as_str()) {
        let route = format!("POST {path}").parse().ok();
        if let Some((protocol, endpoint)) = route.and_then(|route| detect_route(&route)) {
            for address in [
                path.to_owned(),
                format!("{path}/"),
                format!("{path}/example"),
            ] {
                add(protocol, &endpoint, "POST", &address);
                add(protocol, &endpoint, "WS", &address);
            }
        }
    }
    // The older pages router has no server actions, and no manifest of them.
    let is_pages_router = !answers.is_empty()
        && answers
            .iter()
            .filter(|it| it.has_banner())
            .all(|it| it.text.contains("__NEXT_DATA__"));
    for route in routes(app).filter(|_| is_next && !is_pages_router) {
        let (_, address) = route.example("1");
        if !address.starts_with("/api/") {
            add(Protocol::NextActions, "", "POST", &address);
        }
    }
    found
}

fn selectors_alone(app: &App, answers: &[&Answer], report: &mut Report) {
    let shows = |sign: &&str| {
        answers
            .iter()
            .any(|it| it.has_banner() && it.text.contains(sign))
            || routes(app).any(|it| it.to_string().contains(sign))
    };
    let is_next = |it: &&Answer| detect_page(&it.headers, &it.bytes).is_some();
    let why = match WITHOUT_MARKUP
        .iter()
        .find(|(_, signs)| signs.iter().any(shows))
    {
        Some((framework, _)) => {
            format!("{framework} sends data without markup, so the value shows after a click.")
        }
        None if answers.iter().any(is_next) => {
            "Next.js sends the props of client components without markup, so a value in them shows."
                .to_owned()
        }
        None => return,
    };
    let has_only_selectors = |name: &&String| {
        let mut same = app.masks.iter().filter(|mask| mask.name == **name);
        same.all(|mask| matches!(*mask.target, Target::Selector(_)))
    };
    let names = app
        .masks
        .iter()
        .map(|mask| &mask.name)
        .filter(has_only_selectors);
    let mut lines: Vec<String> = names
        .map(|name| format!("The mask \"{name}\" has only a selector."))
        .collect();
    lines.dedup();
    if !lines.is_empty() {
        let mend = format!(
            "{why} Add a [[apps.{}.masks]] \
             of the same name with a path, such as json = \"$..phone\".",
            key(&app.id)
        );
        report.warn(
            "masks",
            "A selector cannot reach this app's data",
            &format!("{}\n{mend}", all_of(&lines)),
        );
    }
}
