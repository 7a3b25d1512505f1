//! Which rule decides a request, and what it decides for a given session.

use super::{
    Access, App, Route, Scope, Target,
    route::{self, Verb},
};
use crate::{Code, Error, Result, store::text_enum};

/// Stated limits, which also bound the work of matching.
const LONGEST_ADDRESS: usize = 8192;
const MOST_PARAMETERS: usize = 200;

text_enum! {
    /// What an allowed request does, as far as the policy can tell.
    pub enum Effect {
        Asset = "asset",
        Read = "read",
        /// A GET that only an act scope allows. A proxy cannot see whether it writes.
        MayWrite = "may_write",
        Write = "write",
        Export = "export",
    }
}

/// What the policy says of a request, before any session is known.
#[derive(Clone, Debug)]
pub struct Resolution {
    /// The method and path, for the log. The query may hold personal data, so it is left out.
    pub object: String,
    /// The names in the query.
    pub parameters: Vec<String>,
    /// The forbidden action that the request falls under.
    pub forbidden: Option<String>,
    /// The routes that own the request, or why none does.
    pub rules: Result<Vec<Rule>>,
}

/// A route that owns a request.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Absent for an asset.
    pub scope: Option<String>,
    pub route: String,
    pub effect: Effect,
    pub fields: Option<Vec<String>>,
    /// Set by the door that read the body, if it does not keep to `fields`.
    pub objection: Option<Error>,
    /// The values that stood where the route has `{customer}`.
    customers: Vec<String>,
}

#[derive(Clone, Copy)]
struct Owned<'a> {
    scope: Option<&'a Scope>,
    route: &'a Route,
}

impl Owned<'_> {
    fn owner(&self) -> Option<&str> {
        self.scope.map(|scope| scope.id.as_str())
    }
}

impl App {
    /// `method` is `WS` for a WebSocket.
    pub fn resolve(&self, method: &str, path_and_query: &str) -> Resolution {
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
        let mut resolution = Resolution {
            object: crate::text::printable(&format!("{method} {path}"), 512),
            parameters: Vec::new(),
            forbidden: None,
            rules: Ok(Vec::new()),
        };
        resolution.rules = read(method, path_and_query).and_then(|(verb, target)| {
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
                route.verb.reaches(verb)
                    && route.resembles_path(&loose)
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
            (None, Some(scope)) => Ok(vec![Rule {
                scope: Some(scope.id.clone()),
                route: String::new(),
                effect: match scope.access {
                    Access::View => Effect::Read,
                    Access::Export => Effect::Export,
                    Access::Act => Effect::Write,
                },
                fields: None,
                objection: None,
                customers: Vec::new(),
            }]),
        };
        Resolution {
            object,
            parameters: Vec::new(),
            forbidden: forbidden.map(|forbidden| forbidden.id.clone()),
            rules,
        }
    }

    fn owners(
        &self,
        verb: Verb,
        target: &Target,
        loose: &[String],
        merged: &Target,
    ) -> Result<Vec<Rule>> {
        let assets = self.assets.iter().map(|route| Owned { scope: None, route });
        let scoped = self.scopes.iter().flat_map(|scope| {
            let scope = Some(scope);
            scope
                .into_iter()
                .flat_map(|s| &s.routes)
                .map(move |route| Owned { scope, route })
        });
        let near: Vec<Owned> = assets
            .chain(scoped)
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
            return Err(Code::Ambiguous.because(format!(
                "The app might read this address as \"{}\", which has its own rule.",
                rival.route
            )));
        }

        let stray = owners.iter().find_map(|o| o.route.stray_parameter(target));
        let viewable = owners
            .iter()
            .any(|o| o.scope.is_some_and(|s| s.access == Access::View));
        owners.retain(|o| o.route.stray_parameter(target).is_none());
        if let (Some(name), []) = (stray, owners.as_slice()) {
            return Err(Code::Unmapped.because(format!(
                "The policy does not allow the parameter \"{name}\" here, or not more than once."
            )));
        }
        // Of two granted scopes, the one with less power is the one used.
        owners.sort_by_key(|o| o.scope.map(|scope| scope.access));
        let rule = |owned: &Owned| Rule {
            scope: owned.owner().map(String::from),
            route: owned.route.to_string(),
            effect: effect(owned, verb, viewable),
            fields: owned.route.fields.clone(),
            objection: None,
            customers: owned.route.customers(target),
        };
        Ok(owners.iter().map(rule).collect())
    }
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

/// `viewable` says that a view scope owns the same request, which shows that it only reads.
fn effect(owned: &Owned, verb: Verb, viewable: bool) -> Effect {
    let safe_method = matches!(verb, Verb::Get | Verb::Options);
    match owned.scope.map(|scope| scope.access) {
        None => Effect::Asset,
        Some(Access::View) => Effect::Read,
        Some(Access::Act) if owned.route.writes || !safe_method => Effect::Write,
        Some(_) if viewable && safe_method => Effect::Read,
        Some(Access::Act) => Effect::MayWrite,
        Some(Access::Export) => Effect::Export,
    }
}

fn unmapped() -> Error {
    Code::Unmapped.because("The policy does not name this address, so no scope allows it.")
}

impl Resolution {
    /// The scopes that would allow the request.
    pub fn scopes(&self) -> Vec<String> {
        let mut scopes: Vec<String> = self.owners().filter_map(|r| r.scope.clone()).collect();
        scopes.dedup();
        scopes
    }

    pub fn is_asset(&self) -> bool {
        self.owners().any(|rule| rule.scope.is_none())
    }

    fn owners(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().flatten()
    }

    /// Decides for a session with these scopes and this customer.
    pub fn decide(&self, granted: &[&Scope], customer: &str) -> Result<&Rule> {
        let holds = |rule: &&Rule| {
            let held = |id: &String| granted.iter().any(|scope| scope.id == *id);
            rule.scope.as_ref().is_none_or(held)
        };
        let mut refusal = Code::OutOfScope.because("This is outside the session's scopes.");
        for rule in self
            .rules
            .as_ref()
            .map_err(Error::clone)?
            .iter()
            .filter(holds)
        {
            if rule.customers.iter().any(|named| named != customer) {
                refusal = other_customer();
            } else if let Some(objection) = &rule.objection {
                refusal = objection.clone();
            } else {
                return Ok(rule);
            }
        }
        Err(refusal)
    }
}

pub fn other_customer() -> Error {
    Code::OtherCustomer.because("This does not belong to the session's customer.")
}
