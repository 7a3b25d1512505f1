//! A route, and how it fits a request: exactly, or as a forgiving app might read it.

mod claim;
mod parse;
mod segment;
mod verb;

use std::fmt;

use self::segment::Segment;
pub(super) use self::verb::Verb;
use super::{Operation, OperationKind, Protocol, Target};
use crate::text::fold;

#[derive(Clone, Debug)]
pub struct Route {
    text: String,
    pub(super) verb: Verb,
    segments: Vec<Segment>,
    parameters: Vec<Parameter>,
    /// The query ends in `*`.
    any_other: bool,
    cache_buster: Option<CacheBuster>,
    /// The only form or JSON fields that the request may carry.
    pub fields: Option<Vec<String>>,
    /// Marks a GET that writes.
    pub writes: bool,
    /// The fields that must go back as the app served them.
    pub keep: Vec<String>,
    /// Marks housekeeping, which is neither sensitive nor counted.
    pub background: bool,
    /// Present in place of a method and an address.
    operation: Option<Operation>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Parameter {
    name: String,
    wants: Wants,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Wants {
    AnyValue,
    AnyValues,
    Value(String),
    Customer,
}

/// A parameter without a value, whose name changes so that no cache has the address.
#[derive(Clone, Copy, Debug)]
enum CacheBuster {
    Digits,
    WithDigit,
}

impl CacheBuster {
    fn fits(self, name: &str) -> bool {
        let plain = |c: char| match self {
            Self::Digits => c.is_ascii_digit(),
            Self::WithDigit => c.is_ascii_alphanumeric() || ".-_".contains(c),
        };
        name.chars().all(plain) && name.contains(|c: char| c.is_ascii_digit())
    }
}

impl Parameter {
    fn is_pinned(&self) -> bool {
        matches!(self.wants, Wants::Value(_) | Wants::Customer)
    }
}

/// A path as the most forgiving router sees it.
pub(super) fn loosely(target: &Target) -> Vec<String> {
    let segments = target.segments.iter().filter(|segment| !segment.is_empty());
    segments.map(|segment| fold(segment.trim())).collect()
}

impl Route {
    pub fn operation(&self) -> Option<&Operation> {
        self.operation.as_ref()
    }

    pub fn has_wildcard(&self) -> bool {
        self.segments.last() == Some(&Segment::Rest)
    }

    /// The segments without a trailing slash.
    fn stem(&self) -> impl Iterator<Item = &Segment> {
        let is_slash = |segment: &Segment| matches!(segment, Segment::Literal(l) if l.is_empty());
        self.segments
            .iter()
            .filter(move |segment| !is_slash(segment))
    }

    /// Higher is more specific, compared from the left. A path that ends beats one that may go on.
    pub(super) fn rank(&self) -> Vec<usize> {
        self.stem().map(Segment::rank).chain([1]).collect()
    }

    pub(super) fn fits_path(&self, target: &Target) -> bool {
        let (wanted, given) = (self.segments.len(), target.segments.len());
        (given == wanted || (self.has_wildcard() && given > wanted))
            && self
                .segments
                .iter()
                .zip(&target.segments)
                .all(|(s, given)| s.fits(given))
    }

    pub(super) fn resembles_path(&self, loose: &[String]) -> bool {
        let (wanted, given) = (self.stem().count(), loose.len());
        (given == wanted || (self.has_wildcard() && given + 1 >= wanted))
            && self.stem().zip(loose).all(|(s, given)| s.resembles(given))
    }

    pub(super) fn pins(&self) -> usize {
        self.parameters.iter().filter(|p| p.is_pinned()).count()
    }

    /// Whether the query has each required parameter with its value.
    pub(super) fn fits_pins(&self, target: &Target) -> bool {
        self.parameters.iter().filter(|p| p.is_pinned()).all(|pin| {
            target.query.iter().any(|(name, value)| {
                *name == pin.name && !matches!(&pin.wants, Wants::Value(v) if v != value)
            })
        })
    }

    pub(super) fn resembles_pins(&self, target: &Target) -> bool {
        self.parameters.iter().filter(|p| p.is_pinned()).all(|pin| {
            target.query.iter().any(|(name, value)| {
                Target::loose_name(name) == Target::loose_name(&pin.name)
                    && !matches!(&pin.wants, Wants::Value(v) if fold(v.trim()) != fold(value.trim()))
            })
        })
    }

    /// The first parameter that this route does not list, or that comes more often than it may.
    pub(super) fn stray_parameter<'t>(&self, target: &'t Target) -> Option<&'t str> {
        let times = |name: &str| target.query.iter().filter(|(n, _)| n == name).count();
        let listed = |name: &str| self.parameters.iter().find(|p| p.name == name);
        let cache_buster = target.query.iter().find(|(name, value)| {
            let fits = self.cache_buster.is_some_and(|it| it.fits(name));
            fits && value.is_empty() && listed(name).is_none()
        });
        let is_stray = |name: &&str| match listed(name) {
            Some(listed) => listed.wants != Wants::AnyValues && times(name) > 1,
            None if cache_buster.is_some_and(|it| it.0 == *name) && times(name) == 1 => false,
            None if self.any_other => self.parameters.iter().any(|listed| {
                listed.is_pinned() && Target::loose_name(&listed.name) == Target::loose_name(name)
            }),
            None => true,
        };
        target
            .query
            .iter()
            .map(|(name, _)| name.as_str())
            .find(is_stray)
    }

    /// The values in the request that must be the session's customer.
    pub(super) fn customers(&self, target: &Target) -> Vec<String> {
        let in_path = self.segments.iter().zip(&target.segments);
        let in_path = in_path.filter_map(|(segment, given)| segment.customer(given));
        let in_query = target.query.iter().filter_map(|(name, value)| {
            let wanted = |p: &Parameter| p.name == *name && p.wants == Wants::Customer;
            self.parameters.iter().any(wanted).then_some(value.as_str())
        });
        in_path.chain(in_query).map(String::from).collect()
    }

    /// Whether it asks nothing of a request beyond its method and the shape of its path.
    pub(super) fn is_plain(&self) -> bool {
        self.fields.is_none()
            && self.keep.is_empty()
            && !self.writes
            && self.pins() == 0
            && !self.segments.iter().any(Segment::names_customer)
    }

    /// Whether this route, as a forbidden one, takes every request that `other` names.
    pub(super) fn covers(&self, other: &Self) -> bool {
        match (&self.operation, &other.operation) {
            (None, None) => self.covers_address(other),
            (Some(ours), Some(theirs)) if ours.kind == OperationKind::GraphqlField => {
                theirs.kind.protocol() == Protocol::Graphql && ours.resembles(&theirs.name)
            }
            (Some(ours), Some(theirs)) => ours.forbids(theirs),
            _ => false,
        }
    }

    fn covers_address(&self, other: &Self) -> bool {
        let (wanted, given) = (self.stem().count(), other.stem().count());
        let segment = |(ours, theirs): (&Segment, &Segment)| match (ours, theirs) {
            (Segment::Rest, _) => true,
            (_, Segment::Rest) => false,
            (_, Segment::Literal(literal)) => ours.resembles(&fold(literal.trim())),
            (Segment::Any | Segment::Customer, _) => true,
            _ => ours == theirs,
        };
        self.verb.forbids(other.verb)
            && (given == wanted || (self.has_wildcard() && given + 1 >= wanted))
            && self.stem().zip(other.stem()).all(segment)
            && self
                .parameters
                .iter()
                .all(|p| !p.is_pinned() || other.parameters.contains(p))
    }

    /// A method and an address that this route names, with made-up values for its parameters.
    /// For an operation, its first word and the rest.
    pub fn example(&self, customer: &str) -> (&str, String) {
        use crate::text::url_part;
        if self.operation.is_some() {
            let (protocol, rest) = self.text.split_once(' ').unwrap_or_default();
            return (protocol, rest.replace('*', "example"));
        }
        let segments = self.segments.iter().map(|it| it.example(customer));
        let mut address: String = segments.map(|segment| format!("/{segment}")).collect();
        for pin in &self.parameters {
            let value = match &pin.wants {
                Wants::Value(value) => value,
                Wants::Customer => customer,
                Wants::AnyValue | Wants::AnyValues => continue,
            };
            address.push(if address.contains('?') { '&' } else { '?' });
            address += &format!("{}={}", url_part(&pin.name), url_part(value));
        }
        match self.text.split_whitespace().next() {
            Some("*") | None => ("GET", address),
            Some(method) => (method, address),
        }
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
