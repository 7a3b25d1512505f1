//! Which rule decides a request, and what it decides for a given session.

mod decision;
mod operations;

pub use self::decision::{Allowed, Effect, Resolution, Rule, other_customer};
use super::{
    Access, App, Operation, Route, Scope, Target,
    route::{self, Verb},
};
use crate::{Code, Error, Result};

/// Stated limits, which also bound the work of matching.
const LONGEST_ADDRESS: usize = 8192;
const MOST_PARAMETERS: usize = 200;

#[derive(Clone, Copy)]
struct Owned<'a> {
    scope: Option<&'a Scope>,
    route: &'a Route,
}

impl Owned<'_> {
    fn owner(&self) -> Option<&str> {
        self.scope.map(|scope| scope.id.as_str())
    }

    fn access(&self) -> Option<Access> {
        self.scope.map(|scope| scope.access)
    }

    /// What a request does under this route, if no view scope shows that it only reads.
    fn effect(&self, verb: Verb) -> Effect {
        match self.access() {
            None => Effect::Asset,
            Some(Access::View) => Effect::Read,
            Some(Access::Export) => Effect::Export,
            Some(Access::Act) if self.route.writes || !verb.is_safe() => Effect::Write,
            Some(Access::Act) if verb == Verb::Get || verb == Verb::Options => Effect::MayWrite,
            Some(Access::Act) => Effect::Read,
        }
    }

    fn rule(&self, effect: Effect) -> Rule {
        let background = self.route.background;
        Rule {
            scope: self.owner().map(String::from),
            route: self.route.to_string(),
            effect: match effect {
                Effect::MayWrite | Effect::Export if background => Effect::Read,
                effect => effect,
            },
            fields: self.route.fields.clone(),
            keep: self.route.keep.clone(),
            background,
            objection: None,
            customers: Vec::new(),
        }
    }
}

impl App {
    /// `method` is `WS` for a WebSocket. An operation is given as its first word and the rest.
    pub fn resolve(&self, method: &str, path_and_query: &str) -> Resolution {
        if Operation::begins(method)
            && let Ok(mut operation) = format!("{method} {path_and_query}").parse::<Operation>()
        {
            if operation.kind.protocol() == super::Protocol::Graphql {
                operation.fields.push(operation.name.clone());
            }
            return self.resolve_operations(&[operation]);
        }
        self.resolve_with(method, path_and_query, Vec::new())
    }

    /// Many apps merge a body's fields into the query, so a field can select a route as well.
    pub fn resolve_with(
        &self,
        method: &str,
        path_and_query: &str,
        fields: Vec<(String, String)>,
    ) -> Resolution {
        let path = path_and_query.split('?').next().unwrap_or_default();
        let mut resolution = Resolution::new(&format!("{method} {path}"), Ok(Vec::new()));
        resolution.rules = read(method, path_and_query).and_then(|(verb, target)| {
            resolution.only_reads = verb.is_safe() || verb == Verb::WebSocket;
            let names = target.query.iter().take(20);
            resolution.parameters = names
                .map(|(name, _)| crate::text::printable(name, 64))
                .collect();
            let loose = route::loosely(&target);
            let merged = Target {
                segments: Vec::new(),
                query: [target.query.clone(), fields].concat(),
            };
            let takes = |route: &Route| {
                route.verb.forbids(verb)
                    && (route.resembles_path(&loose) || route.resembles_path(page_of(&loose)))
                    && route.resembles_pins(&merged)
            };
            if let Some(forbidden) = self.forbidden.iter().find(|f| f.routes.iter().any(takes)) {
                resolution.forbidden = Some(forbidden.id.clone());
                return Err(forbidden.refusal());
            }
            self.owners(verb, &target, &loose, &merged)
        });
        resolution
    }

    /// For an app that names a scope or a forbidden action, rather than an address.
    pub fn resolve_named(&self, name: &str, object: String) -> Resolution {
        let forbidden = self.forbidden.iter().find(|forbidden| forbidden.id == name);
        let rules = match (forbidden, self.scope(name)) {
            (Some(forbidden), _) => Err(forbidden.refusal()),
            (None, None) => Err(Code::Unmapped.because("The policy has no scope by this name.")),
            (None, Some(scope)) => {
                let effect = match scope.access {
                    Access::View => Effect::Read,
                    Access::Export => Effect::Export,
                    Access::Act => Effect::Write,
                };
                Ok(vec![Rule::of(scope, effect)])
            }
        };
        Resolution {
            forbidden: forbidden.map(|forbidden| forbidden.id.clone()),
            ..Resolution::new(&object, rules)
        }
    }

    fn scoped(&self) -> impl Iterator<Item = Owned<'_>> {
        self.scopes.iter().flat_map(|scope| {
            scope.routes.iter().map(move |route| Owned {
                scope: Some(scope),
                route,
            })
        })
    }

    fn owners(
        &self,
        verb: Verb,
        target: &Target,
        loose: &[String],
        merged: &Target,
    ) -> Result<Vec<Rule>> {
        let assets = self.assets.iter().map(|route| Owned { scope: None, route });
        let mut near: Vec<Owned> = assets
            .chain(self.scoped())
            .filter(|o| o.route.verb.reaches(verb) && o.route.resembles_path(loose))
            .collect();

        // The path decides first, so that no query can step round a more specific route.
        let mut owners = near.clone();
        owners.retain(|o| o.route.verb.allows(verb) && o.route.fits_path(target));
        keep_highest(&mut owners, |route| route.rank());
        owners.retain(|o| o.route.fits_pins(target));
        keep_highest(&mut owners, |route| (route.pins(), route.verb != Verb::Any));
        let best = owners.first().ok_or_else(unmapped)?.route;

        let best = (best.rank(), best.pins());
        let outranks = |route: &Route| match route.rank().cmp(&best.0) {
            std::cmp::Ordering::Equal => route.pins() > best.1 && route.resembles_pins(merged),
            order => order.is_gt(),
        };
        let harmless = |rival: &Owned| {
            rival.route.is_plain()
                && rival.route.stray_parameter(target).is_none()
                && owners.iter().all(|o| o.owner() == rival.owner())
        };
        if let Some(rival) = near.iter().find(|o| outranks(o.route) && !harmless(o)) {
            return Err(ambiguous(rival.route));
        }

        let stray = owners.iter().find_map(|o| o.route.stray_parameter(target));
        owners.retain(|o| o.route.stray_parameter(target).is_none());
        if let (Some(name), []) = (stray, owners.as_slice()) {
            return Err(Code::Unmapped.because(format!(
                "The policy does not allow the parameter \"{name}\" here, or not more than once."
            )));
        }
        near.retain(|o| o.route.rank() == best.0);
        rules(owners, &near, verb, target, merged)
    }
}

/// The rules of the routes that fit a request. `equals` are all whose paths are as specific.
fn rules(
    mut owners: Vec<Owned>,
    equals: &[Owned],
    verb: Verb,
    target: &Target,
    merged: &Target,
) -> Result<Vec<Rule>> {
    let is_view = |o: &&Owned| o.access() == Some(Access::View);
    let reading: Vec<&Route> = equals.iter().filter(is_view).map(|o| o.route).collect();
    let claims = |rival: &Owned, owner: &Owned| {
        rival.effect(verb) != owner.effect(verb)
            && !matches!(rival.effect(verb), Effect::Asset | Effect::Read)
            && !rival.route.background
            && rival.route.claims(owner.route, &reading, merged)
    };

    // No other route may carry what makes a request a write or an export.
    let mut claimant = None;
    owners.retain(|owner| {
        let mut counted = equals.iter().filter(|o| o.effect(verb) != Effect::MayWrite);
        let rival = counted.find(|rival| claims(rival, owner));
        claimant = claimant.or(rival);
        rival.is_none()
    });
    if let (Some(rival), []) = (claimant, owners.as_slice()) {
        return Err(ambiguous(rival.route));
    }

    // Of two granted scopes, the one with less power is used, unless the other names more of it.
    let is_claimed = |owner: &Owned| owners.iter().any(|rival| claims(rival, owner));
    let viewable = verb.is_safe() && owners.iter().filter(is_view).any(|o| !is_claimed(o));
    let mut ordered: Vec<&Owned> = owners.iter().collect();
    ordered.sort_by_key(|o| (is_claimed(o), o.access()));
    let rule = |owned: &Owned| Rule {
        customers: owned.route.customers(target),
        ..owned.rule(match owned.effect(verb) {
            Effect::Asset => Effect::Asset,
            _ if viewable => Effect::Read,
            effect => effect,
        })
    };
    Ok(ordered.into_iter().map(rule).collect())
}

/// The page whose data this path fetches in SvelteKit or Next.js, or else the path itself.
fn page_of(loose: &[String]) -> &[String] {
    match loose {
        [page @ .., last] if last == "__data.json" => page,
        [next, data, _build, page @ ..] if next == "_next" && data == "data" => page,
        _ => loose,
    }
}

fn ambiguous(rival: &Route) -> Error {
    Code::Ambiguous.because(format!(
        "The app might read this address as \"{rival}\", which has its own rule."
    ))
}

fn read(method: &str, path_and_query: &str) -> Result<(Verb, Target)> {
    if path_and_query.len() > LONGEST_ADDRESS
        || path_and_query.matches('&').count() >= MOST_PARAMETERS
    {
        return Err(Code::TooLarge.because(format!(
            "An address may have {LONGEST_ADDRESS} bytes and {MOST_PARAMETERS} parameters at most."
        )));
    }
    Ok((
        Verb::of(method).ok_or_else(unmapped)?,
        Target::parse(path_and_query)?,
    ))
}

fn keep_highest<K: Ord>(owners: &mut Vec<Owned>, key: impl Fn(&Route) -> K) {
    let highest = owners.iter().map(|o| key(o.route)).max();
    owners.retain(|o| Some(key(o.route)) == highest);
}

fn unmapped() -> Error {
    Code::Unmapped.because("The policy does not name this address, so no scope allows it.")
}
