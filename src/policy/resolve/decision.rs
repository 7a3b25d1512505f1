//! What the policy says of a request, and what that means for a given session.

use crate::{Code, Error, Result, policy::Scope, store::text_enum};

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
    /// The method and path, or the operation, for the log. The query may hold personal data, so it
    /// is left out.
    pub object: String,
    /// The names in the query.
    pub parameters: Vec<String>,
    /// The forbidden action that the request falls under.
    pub forbidden: Option<String>,
    /// The routes that own the request, or why none does.
    pub rules: Result<Vec<Rule>>,
    /// Whether its method or its protocol says that it changes nothing.
    pub only_reads: bool,
    /// It must be allowed, but is no access of its own: the page that an action is posted to, say.
    pub is_condition: bool,
    /// The request's other operations and conditions. If one is refused, the request is.
    pub others: Vec<Resolution>,
}

/// A route that owns a request.
#[derive(Clone, Debug)]
pub struct Rule {
    /// Absent for an asset.
    pub scope: Option<String>,
    pub route: String,
    pub effect: Effect,
    pub fields: Option<Vec<String>>,
    /// The fields that must go back as the app served them.
    pub keep: Vec<String>,
    /// Housekeeping, which is recorded but is neither sensitive nor counted.
    pub background: bool,
    /// Set by the door that read the body, if it does not keep to `fields`.
    pub objection: Option<Error>,
    /// The values that stood where the route has `{customer}`.
    pub(super) customers: Vec<String>,
}

/// One thing that a request does, and the rule that allows it.
pub type Allowed<'a> = (&'a Resolution, &'a Rule);

impl Rule {
    /// A rule that comes from the scope as a whole.
    pub(super) fn of(scope: &Scope, effect: Effect) -> Self {
        Self {
            scope: Some(scope.id.clone()),
            route: String::new(),
            effect,
            fields: None,
            keep: Vec::new(),
            background: false,
            objection: None,
            customers: Vec::new(),
        }
    }

    /// Whether it uses up one of the agent's sensitive actions as soon as it is allowed.
    pub fn is_counted(&self) -> bool {
        matches!(self.effect, Effect::Write | Effect::Export) && !self.background
    }

    /// Of a request's rules, the highest says how the request as a whole is treated.
    pub fn gravity(&self) -> impl Ord + use<> {
        (self.is_counted(), self.effect == Effect::Write, self.effect)
    }
}

impl Resolution {
    pub fn new(object: &str, rules: Result<Vec<Rule>>) -> Self {
        Self {
            object: crate::text::printable(object, 512),
            parameters: Vec::new(),
            forbidden: None,
            rules,
            only_reads: false,
            is_condition: false,
            others: Vec::new(),
        }
    }

    /// One request made of these. It goes by its gravest refusal, or else by its first operation.
    pub fn of_all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Vec::new();
        for mut part in parts {
            let others = std::mem::take(&mut part.others);
            all.push(part);
            all.extend(others);
        }
        all.sort_by_key(|part| {
            let forbidden = part.forbidden.as_ref().map(|_| !part.only_reads);
            std::cmp::Reverse((forbidden, part.rules.is_err(), !part.is_condition))
        });
        let mut all = all.into_iter();
        let Some(first) = all.next() else {
            return Self::new("", Err(super::unmapped()));
        };
        Self {
            others: all.collect(),
            ..first
        }
    }

    pub fn into_condition(self) -> Self {
        Self {
            is_condition: true,
            ..self
        }
    }

    /// This and the others.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.others)
    }

    /// The scopes that would allow the request, or for several operations the first.
    pub fn scopes(&self) -> Vec<String> {
        let mut scopes: Vec<String> = self.owners().filter_map(|r| r.scope.clone()).collect();
        scopes.dedup();
        scopes
    }

    pub fn is_asset(&self) -> bool {
        !self.is_condition && self.owners().any(|rule| rule.scope.is_none())
    }

    fn owners(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().flatten()
    }

    /// Decides for a session with these scopes and this customer.
    pub fn decide(&self, granted: &[&Scope], customer: &str) -> Result<&Rule> {
        let allowed = self
            .decide_each(granted, customer)
            .map_err(|(_, why)| why)?;
        let rules = allowed.into_iter().map(|(_, rule)| rule);
        let gravest = rules.rev().max_by_key(|rule| rule.gravity());
        gravest.ok_or_else(super::unmapped)
    }

    /// All that the request does, with a repeated read given once. Or the first part that is refused.
    pub fn decide_each(
        &self,
        granted: &[&Scope],
        customer: &str,
    ) -> Result<Vec<Allowed<'_>>, (&Self, Error)> {
        let mut allowed: Vec<Allowed> = Vec::new();
        for part in self.parts() {
            let rule = part.choose(granted, customer).map_err(|why| (part, why))?;
            let is_repeat = rule.effect == Effect::Read
                && allowed.iter().any(|(seen, _)| seen.object == part.object);
            if !is_repeat && (!part.is_condition || rule.is_counted()) {
                allowed.push((part, rule));
            }
        }
        Ok(allowed)
    }

    fn choose(&self, granted: &[&Scope], customer: &str) -> Result<&Rule> {
        let holds = |rule: &&Rule| {
            let held = |id: &String| granted.iter().any(|scope| scope.id == *id);
            rule.scope.as_ref().is_none_or(held)
        };
        let mut refusal = None;
        let rules = self.rules.as_ref().map_err(Error::clone)?;
        for rule in rules.iter().filter(holds) {
            if rule.customers.iter().any(|named| named != customer) {
                refusal = Some(other_customer());
            } else if let Some(objection) = &rule.objection {
                refusal = Some(objection.clone());
            } else {
                return Ok(rule);
            }
        }
        Err(refusal
            .unwrap_or_else(|| Code::OutOfScope.because("This is outside the session's scopes.")))
    }
}

pub fn other_customer() -> Error {
    Code::OtherCustomer.because("This does not belong to the session's customer.")
}
