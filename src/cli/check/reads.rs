//! The requests of a recording that only read, and which pages need them.

use std::collections::BTreeSet;

use axum::http::HeaderMap;
use url::Url;

use crate::{
    banner::tab::Claim,
    cli::routes::{
        Context, Findings, Purpose, Sort, Visit, address, assets, chooses, gather, protocols, sort,
        text::{key, quoted},
        words::{self, DEEDS, DELETION},
    },
    policy::{self, App, Effect, Resolution, Scope},
};

/// In a page's path these lead to a form. In a script's call or in a query they may do the deed.
const CHANGES: &str = "add create save update rename send refund pay buy seen pause resume";

pub struct Read {
    pub visit: Visit,
    pub address: String,
    /// What a draft would make of it.
    pub sort: Sort,
    pub asset: Option<String>,
    routes: Vec<String>,
    /// The address of the page that loaded it. Absent for a page itself.
    page: Option<String>,
    /// The tasks in which that page loaded it.
    tasks: BTreeSet<Option<String>>,
}

fn matched(url: &Url) -> String {
    Claim::read(address(url), &HeaderMap::new()).address
}

/// Each once, in the order of the recording.
pub fn of(visits: &[Visit], context: Context) -> Vec<Read> {
    let own = visits
        .iter()
        .filter(|it| context.is_own(&it.url) && it.counts());
    let pages: BTreeSet<&str> = visits
        .iter()
        .filter_map(Visit::page)
        .map(Url::path)
        .collect();
    // A strict referrer policy leaves only the origin, which then reads as the root page.
    let has_root = own.clone().any(|it| it.url.path() == "/");
    let (mut reads, mut open) = (Vec::<Read>::new(), None);
    for visit in own {
        let mut placed = visit.clone();
        if visit.is_page() {
            open = Some(visit.url.clone());
        } else if visit
            .page()
            .is_none_or(|page| page.path() == "/" && !has_root)
        {
            placed.referrer.clone_from(&open);
        }
        let Some(mut read) = Read::new(placed, context) else {
            continue;
        };
        // A page that a script fetched is still a page of its own.
        read.page
            .take_if(|_| visit.is_html() && pages.contains(visit.url.path()));
        let is_same = |it: &&mut Read| {
            (&it.address, &it.page, &it.visit.body) == (&read.address, &read.page, &read.visit.body)
                && it.visit.purpose == read.visit.purpose
        };
        match reads.iter_mut().find(is_same) {
            Some(earlier) => earlier.tasks.append(&mut read.tasks),
            None => reads.push(read),
        }
    }
    reads
}

impl Read {
    /// Nothing for a request that is plainly no read.
    fn new(visit: Visit, context: Context) -> Option<Self> {
        let mut found = Findings::default();
        let alone = Visit {
            referrer: None,
            content: Default::default(),
            ..visit.clone()
        };
        gather(&[alone], context, &mut found);
        let sorts = found.routes.iter().map(|(key, seen)| sort(key, seen));
        let sort = sorts.max().unwrap_or(Sort::Read);
        let reads = match &visit.protocol {
            Some(_) => protocols::only_reads(&visit) && visit.method != "WS",
            None => visit.method == "GET" || (visit.method == "POST" && sort == Sort::Unclear),
        };
        let page = visit
            .page()
            .filter(|page| visit.is_load() && context.is_own(page));
        reads.then(|| Self {
            address: matched(&visit.url),
            asset: assets::route(&visit, context.customer),
            routes: found
                .routes
                .iter()
                .map(|(key, seen)| key.route(&seen.query))
                .collect(),
            page: page.map(matched),
            tasks: [visit.task.clone()].into(),
            sort,
            visit: visit.clone(),
        })
    }

    /// A script or style that the page at `page` names.
    pub fn of_file(app: &App, customer: &str, page: &str, file: &str) -> Option<Self> {
        let mut visit = Visit::new("GET", Url::parse(&app.link(file)).ok()?, HeaderMap::new());
        (visit.purpose, visit.referrer) = (Purpose::Code, Url::parse(&app.link(page)).ok());
        let (origins, customer) = (&[policy::origin(&app.url)], Some(customer));
        Self::new(visit, Context { origins, customer })
    }

    pub fn resolve(&self, app: &App) -> Resolution {
        protocols::resolve(app, &self.visit)
    }

    /// Without its query, which may hold what somebody typed.
    pub fn in_words(&self) -> String {
        match self.visit.operations.as_slice() {
            [] => format!("{} {}", self.visit.method, self.visit.url.path()),
            operations => operations.join(" and "),
        }
    }

    /// With the parameters that choose what it does.
    pub fn with_choices(&self) -> String {
        let pairs = self.visit.url.query_pairs();
        let chosen: Vec<String> = pairs
            .filter(|(name, value)| chooses(name, value))
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        match chosen.is_empty() {
            true => self.in_words(),
            false => format!("{}?{}", self.in_words(), chosen.join("&")),
        }
    }

    /// Whether a GET's words, or the answer that was recorded, suggest that it changed something.
    fn may_have_written(&self) -> bool {
        let visit = &self.visit;
        let changes = |text: &str| {
            [DEEDS, DELETION, CHANGES]
                .iter()
                .any(|it| words::has(text, it))
        };
        let last = words::literals(visit.url.path()).next_back();
        let mut query = visit.url.query_pairs();
        // `?sort=default` and `?next=/orders/add` do nothing.
        let is_deed = |it: &str| it != "default" && !it.contains('/') && changes(it);
        let is_call = !visit.is_html() && !visit.is_embedded() && !visit.is_client_navigation();
        let by_words = (is_call && last.is_some_and(is_deed))
            || (!visit.is_embedded() && words::path_has(visit.url.path(), DELETION))
            || query.any(|(name, value)| is_deed(&name) || is_deed(&value));
        matches!(visit.status, 201..=204 | 302 | 303) || (self.asset.is_none() && by_words)
    }

    /// Whether nothing suggests that sending it again changes anything. `effect` is what the policy
    /// says of it, and `home` is the scope's.
    pub fn is_safe(&self, effect: Effect, home: &str) -> bool {
        let showed_something = matches!(self.visit.status, 200 | 304);
        let is_query = self.visit.protocol.is_some();
        match (effect, self.sort) {
            _ if self.visit.method != "GET" && !is_query => false,
            _ if !is_query && self.address != home && self.may_have_written() => false,
            (Effect::Write, _) | (_, Sort::Write) => false,
            (Effect::MayWrite, Sort::Forbidden) => false,
            (Effect::MayWrite, _) | (_, Sort::Forbidden) => showed_something || is_query,
            _ => true,
        }
    }

    /// Whether a page that this scope allows loads it.
    pub fn is_needed_by(&self, app: &App, scope: &Scope, customer: &str, all: &[Self]) -> bool {
        let Some(page) = &self.page else {
            return false;
        };
        let is_in_scope = (app.resolve("GET", page).decide(&[scope], customer))
            .is_ok_and(|rule| rule.effect != Effect::Asset);
        // Under one address, a single-page app loads other data for each task.
        let uses = all
            .iter()
            .filter(|it| it.page.as_ref() == Some(page) || it.address == *page);
        let mut named = uses.flat_map(|it| &it.tasks).filter(|task| task.is_some());
        let is_for_scope = self.asset.is_some()
            || self.tasks.contains(&Some(scope.title.clone()))
            || named.all(|task| self.tasks.contains(task));
        is_in_scope && is_for_scope && !matches!(self.sort, Sort::Export | Sort::Write)
    }

    /// Whether it is data that every recorded page of this scope fetches, so that none can do without.
    pub fn is_vital_to(&self, app: &App, scope: &Scope, customer: &str, all: &[Self]) -> bool {
        let is_data = self.visit.purpose == Purpose::Data
            || (self.visit.purpose == Purpose::Unknown && self.visit.media_type.ends_with("json"));
        let opened = all.iter().filter(|it| it.visit.is_page());
        let pages: BTreeSet<&String> = opened
            .map(|it| &it.address)
            .chain(all.iter().flat_map(|it| &it.page))
            .collect();
        let same = all.iter().filter(|it| it.in_words() == self.in_words());
        let fetching: BTreeSet<&String> = same.flat_map(|it| &it.page).collect();
        let is_outside =
            |page: &&String| app.resolve("GET", page).decide(&[scope], customer).is_err();
        // What one page of several fetches is that page's own matter, such as the key that it shows.
        is_data
            && self.sort != Sort::Forbidden
            && fetching.len() >= pages.len().min(2)
            && pages.difference(&fetching).all(is_outside)
    }

    /// The line of policy that would allow it.
    pub fn mend(&self, app: &App, scope: &Scope) -> String {
        let id = key(&app.id);
        if let Some(route) = &self.asset {
            return format!("Add {} to assets under [apps.{id}].", quoted(route));
        }
        let routes: Vec<String> = self.routes.iter().map(|it| quoted(it)).collect();
        let undeclared = self
            .visit
            .protocol
            .as_ref()
            .filter(|it| !app.protocols.declares(it.0));
        let declare = undeclared.map(|(protocol, path)| {
            format!(
                ", and {} = {} under [apps.{id}.protocols]",
                protocol.key(),
                quoted(path)
            )
        });
        format!(
            "Add {} to routes under [apps.{id}.scopes.{}]{}.",
            routes.join(", "),
            quoted(&scope.id),
            declare.unwrap_or_default()
        )
    }
}
