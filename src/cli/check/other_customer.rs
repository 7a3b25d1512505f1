//! `check --other-customer`: the policy must fit a second customer, and assets must be the same for both.

use std::collections::BTreeSet;

use axum::http::HeaderMap;
use url::Url;

use super::{
    Bench,
    reads::Read,
    replay::{self, Replayed},
    report::{Report, all_of},
    tab::{Answer, Tab},
};
use crate::{
    Result,
    cli::routes::{
        Content, Purpose, Visit, address, ids,
        text::{key, quoted},
    },
    policy::{Effect, Scope},
    text::{count, url_part},
};

struct Comparison<'a> {
    bench: &'a Bench<'a>,
    other: &'a str,
    /// The paths that the first customer's pages link to.
    first_links: BTreeSet<String>,
    faults: BTreeSet<String>,
}

pub async fn check(
    bench: &Bench<'_>,
    other: &str,
    reads: &[Read],
    replayed: &[Replayed<'_>],
    report: &mut Report,
) -> Result<()> {
    let first_links = replayed
        .iter()
        .flat_map(|it| links(bench, &it.read.address, &it.answer));
    let mut comparison = Comparison {
        bench,
        other,
        first_links: first_links.map(|link| link.path().to_owned()).collect(),
        faults: BTreeSet::new(),
    };
    for scope in &bench.app.scopes {
        let own = replayed.iter().filter(|it| it.scope.id == scope.id);
        let their_links = comparison.scope(scope, &own.collect::<Vec<_>>()).await?;
        for read in reads {
            comparison.spelled_out(scope, read, &their_links);
        }
    }
    let compared = replayed
        .iter()
        .filter(|it| it.answer.status.is_success())
        .count();
    let finding = match comparison.faults.is_empty() {
        true if compared == 0 => Err("The app answered no read, so nothing was compared.".into()),
        true => Ok(format!("{} compared", count(compared as i64, "read"))),
        false => Err(all_of(&Vec::from_iter(comparison.faults))),
    };
    report.add(
        "other_customer",
        "The routes fit another customer, and assets are the same for both",
        finding,
    );
    Ok(())
}

/// Where a page's links lead. Data names its records by id, which the drill cannot turn into addresses.
fn links(bench: &Bench, address: &str, answer: &Answer) -> BTreeSet<Url> {
    let Ok(url) = Url::parse(&bench.app.link(address)) else {
        return BTreeSet::new();
    };
    let redirect = answer.location().and_then(|to| url.join(to).ok());
    let found = answer
        .has_banner()
        .then(|| Content::of(&url, "text/html", &answer.text).links);
    found.into_iter().flatten().chain(redirect).collect()
}

/// The place of the one segment in which two paths differ, unless that is the first.
fn sole_difference(one: &str, other: &str) -> Option<usize> {
    let pairs = one.split('/').zip(other.split('/')).enumerate();
    let differing: Vec<usize> = pairs
        .filter(|(_, (a, b))| a != b)
        .map(|(at, _)| at)
        .collect();
    let is_alike = one.split('/').count() == other.split('/').count();
    match differing.as_slice() {
        [at] if is_alike && *at > 1 => Some(*at),
        _ => None,
    }
}

impl Comparison<'_> {
    /// Gives the links on the other customer's pages.
    async fn scope(&mut self, scope: &Scope, replayed: &[&Replayed<'_>]) -> Result<BTreeSet<Url>> {
        let bench = self.bench;
        let mut tab = replay::open(bench, self.other, scope).await?;
        let home = scope.home(self.other);
        let mut their_links = BTreeSet::new();
        if let Some(answer) = self.visit(scope, &mut tab, &home).await? {
            their_links = links(bench, &home, &answer);
            if answer.status.is_client_error() {
                let at = format!("[apps.{}.scopes.{}]", key(&bench.app.id), quoted(&scope.id));
                let (other, status) = (self.other, answer.status.as_u16());
                self.faults.insert(format!("For {other}, GET {home} answers {status}. Change home under {at} to a page that every customer has."));
            }
        }
        for first in replayed.iter().filter(|it| it.answer.status.is_success()) {
            match first.effect {
                Effect::Asset => self.asset(first, &mut tab).await?,
                Effect::Export => self.literal_id(first, false),
                _ if first.read.visit.protocol.is_some() => {}
                _ => self.read(first, &mut tab, &mut their_links).await?,
            }
        }
        Ok(their_links)
    }

    /// A route with a record's id in it, even if the app answers it for anyone.
    fn spelled_out(&mut self, scope: &Scope, read: &Read, their_links: &BTreeSet<Url>) {
        let (resolution, path) = (read.resolve(self.bench.app), read.visit.url.path());
        let Ok(rule) = resolution.decide(&[scope], self.bench.customer) else {
            return;
        };
        if rule.effect == Effect::Asset
            || read.visit.protocol.is_some()
            || read.visit.purpose == Purpose::Code
            || their_links.iter().any(|link| link.path() == path)
            || self
                .faults
                .iter()
                .any(|it| it.starts_with(&quoted(&rule.route)) && it.contains(&quoted(&scope.id)))
        {
            return;
        }
        let route = rule.route.split('?').next().unwrap_or_default();
        let general = ids::generalise(path, Some(self.bench.customer));
        let (mut wider, mut before): (Vec<&str>, _) = (route.split('/').collect(), "");
        for (segment, general) in wider.iter_mut().zip(general.split('/')).skip(1) {
            // A number straight after `api` is its version.
            let is_id = segment.contains(|c: char| c.is_ascii_digit() || c == '@')
                && !matches!(before, "api" | "rest");
            before = *segment;
            if is_id && !segment.contains('{') && general.starts_with('{') && !general.contains('*')
            {
                *segment = general;
            }
        }
        if wider.join("/") != route {
            self.change(scope, &rule.route, &wider.join("/"), "it names one record");
        }
    }

    /// Opens a page as the other customer, if the policy says that this only reads.
    async fn visit(&self, scope: &Scope, tab: &mut Tab, address: &str) -> Result<Option<Answer>> {
        let resolution = self.bench.app.resolve("GET", address);
        let effect = resolution
            .decide(&[scope], self.other)
            .map(|rule| rule.effect);
        let url = Url::parse(&self.bench.app.link(address));
        let (Ok(Effect::Read | Effect::MayWrite), Ok(url)) = (effect, url) else {
            return Ok(None);
        };
        let mut visit = Visit::new("GET", url, HeaderMap::new());
        visit.purpose = Purpose::Page;
        replay::send(self.bench, tab, &visit, address)
            .await
            .map(Some)
    }

    async fn asset(&mut self, first: &Replayed<'_>, tab: &mut Tab) -> Result<()> {
        let answer = replay::send(self.bench, tab, &first.read.visit, &first.read.address).await?;
        // A page's banner differs anyway, and no page should be an asset.
        if answer.bytes != first.answer.bytes {
            self.faults.insert(format!(
                "{} differs between the two customers, so it is no asset. Remove or narrow {} in assets under [apps.{}], and add the file to the scopes that need it.",
                first.read.in_words(),
                quoted(&first.route),
                key(&self.bench.app.id)
            ));
        }
        Ok(())
    }

    async fn read(
        &mut self,
        first: &Replayed<'_>,
        tab: &mut Tab,
        their_links: &mut BTreeSet<Url>,
    ) -> Result<()> {
        let (bench, scope, visit) = (self.bench, first.scope, &first.read.visit);
        let allows = |address: &str| {
            bench
                .app
                .resolve("GET", address)
                .decide(&[scope], self.other)
                .is_ok()
        };
        let own = match first.route.contains("{customer") {
            true => with_id(&first.read.address, bench.customer, self.other),
            false => first.read.address.clone(),
        };
        let path = own.split('?').next().unwrap_or_default();
        // Where the first customer had a link to this, the other has one to their own.
        let is_counterpart = |link: &&Url| {
            !self.first_links.contains(link.path()) && sole_difference(path, link.path()).is_some()
        };
        let has_same = their_links.iter().any(|link| link.path() == path);
        let has_link = self.first_links.contains(path) && !has_same;
        let counterparts: Vec<Url> = their_links
            .iter()
            .filter(is_counterpart)
            .filter(|_| has_link)
            .cloned()
            .collect();
        if let Some(link) = counterparts
            .iter()
            .find(|link| allows(address(link)) || allows(link.path()))
        {
            // Only a page of the very same route is known to be as harmless as the recorded one.
            let resolution = bench.app.resolve("GET", link.path());
            let is_same_route = resolution
                .decide(&[scope], self.other)
                .is_ok_and(|it| it.route == first.route);
            if is_same_route && let Some(answer) = self.visit(scope, tab, link.path()).await? {
                their_links.extend(links(bench, link.path(), &answer));
            }
        } else if let Some(link) = counterparts.first() {
            let at = sole_difference(path, link.path());
            let segments = first
                .route
                .split('?')
                .next()
                .unwrap_or_default()
                .split('/')
                .enumerate();
            let wider: Vec<&str> = segments
                .map(|(n, it)| if Some(n) == at { "{id}" } else { it })
                .collect();
            self.change(
                scope,
                &first.route,
                &wider.join("/"),
                &format!("{} links to {}", self.other, link.path()),
            );
        } else if allows(&own) {
            let answer = replay::send(bench, tab, visit, &own).await?;
            their_links.extend(links(bench, &own, &answer));
            self.literal_id(first, !answer.status.is_success());
        }
        Ok(())
    }

    /// A route that spells out the first customer's id, or an id of theirs that the other is `denied`.
    fn literal_id(&mut self, first: &Replayed, denied: bool) {
        let customer = Some(self.bench.customer);
        let route = first.route.split('?').next().unwrap_or_default();
        let general = ids::generalise(first.read.visit.url.path(), customer);
        let mut wider: Vec<&str> = route.split('/').collect();
        for (segment, general) in wider.iter_mut().zip(general.split('/')).skip(1) {
            let is_id = general.contains("{customer}") || (denied && general.contains('{'));
            if is_id && !segment.contains('{') && !general.contains("{*") {
                *segment = general;
            }
        }
        let why = format!("it names what is {}'s", self.bench.customer);
        let pinned = format!("={}", url_part(self.bench.customer));
        let is_pinned = first
            .route
            .split(['?', '&'])
            .skip(1)
            .any(|it| it.ends_with(&pinned));
        if wider.join("/") != route || is_pinned {
            self.change(first.scope, &first.route, &wider.join("/"), &why);
        } else if denied && !first.route.contains('{') {
            self.faults.insert(format!(
                "{} fits only {}: the app does not answer it for {}. In [apps.{}.scopes.{}], put a parameter such as {{id}} where it names a record.",
                quoted(&first.route), self.bench.customer, self.other, key(&self.bench.app.id), quoted(&first.scope.id)
            ));
        }
    }

    /// `wider` is the route without its query.
    fn change(&mut self, scope: &Scope, route: &str, wider: &str, why: &str) {
        let query = route.find('?').and_then(|at| route.get(at..));
        let query = with_id(query.unwrap_or_default(), self.bench.customer, "\0")
            .replace("%00", "{customer}");
        self.faults.insert(format!(
            "{} fits only {}: {why}. Change it to {} under [apps.{}.scopes.{}].",
            quoted(route),
            self.bench.customer,
            quoted(&format!("{wider}{query}")),
            key(&self.bench.app.id),
            quoted(&scope.id)
        ));
    }
}

/// The address with one customer's id, as a whole segment or value, replaced by another's.
fn with_id(address: &str, first: &str, other: &str) -> String {
    let is_mark = |c| "/?&=".contains(c);
    let parts = address.split_inclusive(is_mark).map(|part| {
        let text = part.trim_end_matches(is_mark);
        match (text == first || text == url_part(first)) && !part.ends_with('=') {
            true => part.replacen(text, &url_part(other), 1),
            false => part.to_owned(),
        }
    });
    parts.collect()
}
