//! A route, and how it fits a request: exactly, or as a forgiving app might read it.

mod parse;

use std::fmt;

use super::Target;
use crate::text::fold;

#[derive(Clone, Debug)]
pub struct Route {
    text: String,
    pub(super) verb: Verb,
    segments: Vec<Segment>,
    parameters: Vec<Parameter>,
    /// The query ends in `*`.
    any_other: bool,
    /// The only form or JSON fields that the request may carry.
    pub fields: Option<Vec<String>>,
    /// Marks a GET that writes.
    pub writes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verb {
    Any,
    Get,
    Post,
    Put,
    Patch,
    Delete,
    Options,
    WebSocket,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Segment {
    Literal(String),
    Customer,
    Int,
    Uuid,
    Any,
    Rest,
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

impl Verb {
    pub(super) fn of(method: &str) -> Option<Self> {
        Some(match method {
            "GET" | "HEAD" => Self::Get,
            "POST" => Self::Post,
            "PUT" => Self::Put,
            "PATCH" => Self::Patch,
            "DELETE" => Self::Delete,
            "OPTIONS" => Self::Options,
            "WS" => Self::WebSocket,
            _ => return None,
        })
    }

    /// A WebSocket has to be named: `*` does not open one.
    pub(super) fn allows(self, asked: Self) -> bool {
        self == asked || (self == Self::Any && asked != Self::WebSocket)
    }

    /// To the app a WebSocket begins as a GET.
    pub(super) fn reaches(self, asked: Self) -> bool {
        self == asked || self == Self::Any || (self, asked) == (Self::Get, Self::WebSocket)
    }
}

impl Segment {
    fn fits(&self, segment: &str) -> bool {
        match self {
            Self::Literal(literal) => literal == segment,
            Self::Int => !segment.is_empty() && segment.bytes().all(|b| b.is_ascii_digit()),
            Self::Uuid => segment.len() == 36 && uuid::Uuid::try_parse(segment).is_ok(),
            Self::Customer | Self::Any => !segment.is_empty(),
            Self::Rest => true,
        }
    }

    /// `folded` is the segment without case, width or padding. A suffix such as `.json` is ignored.
    fn resembles(&self, folded: &str) -> bool {
        match self {
            Self::Literal(literal) => folded
                .strip_prefix(&fold(literal.trim()))
                .is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('.')),
            // Rails reads 12-teapot as 12.
            Self::Int => folded
                .trim_start_matches(['+', '-'])
                .starts_with(char::is_numeric),
            Self::Uuid => {
                uuid::Uuid::try_parse(folded.split('.').next().unwrap_or_default()).is_ok()
            }
            Self::Customer | Self::Any | Self::Rest => true,
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Literal(_) => 4,
            Self::Customer => 3,
            Self::Int | Self::Uuid => 2,
            Self::Any => 1,
            Self::Rest => 0,
        }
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
    pub(super) fn rank(&self) -> Vec<u8> {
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
        let is_stray = |name: &&str| match self.parameters.iter().find(|p| p.name == *name) {
            Some(listed) => listed.wants != Wants::AnyValues && times(name) > 1,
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
        let in_path = in_path
            .filter(|(s, _)| **s == Segment::Customer)
            .map(|(_, given)| given);
        let in_query = target.query.iter().filter_map(|(name, value)| {
            let wanted = |p: &Parameter| p.name == *name && p.wants == Wants::Customer;
            self.parameters.iter().any(wanted).then_some(value)
        });
        in_path.chain(in_query).cloned().collect()
    }

    /// Whether it asks nothing of a request beyond its method and the shape of its path.
    pub(super) fn is_plain(&self) -> bool {
        self.fields.is_none()
            && !self.writes
            && self.pins() == 0
            && !self.segments.contains(&Segment::Customer)
    }

    /// Whether this route, as a forbidden one, takes every request that `other` names.
    pub(super) fn covers(&self, other: &Self) -> bool {
        let (wanted, given) = (self.stem().count(), other.stem().count());
        let segment = |(ours, theirs): (&Segment, &Segment)| match (ours, theirs) {
            (Segment::Rest, _) => true,
            (_, Segment::Rest) => false,
            (_, Segment::Literal(literal)) => ours.resembles(&fold(literal.trim())),
            (Segment::Any | Segment::Customer, _) => true,
            _ => ours == theirs,
        };
        self.verb.reaches(other.verb)
            && (given == wanted || (self.has_wildcard() && given + 1 >= wanted))
            && self.stem().zip(other.stem()).all(segment)
            && self
                .parameters
                .iter()
                .all(|p| !p.is_pinned() || other.parameters.contains(p))
    }

    /// A method and an address that this route names, with made-up values for its parameters.
    pub fn example(&self, customer: &str) -> (&str, String) {
        use crate::text::url_part;
        let segments = self.segments.iter().map(|segment| match segment {
            Segment::Literal(literal) => url_part(literal),
            Segment::Customer => url_part(customer),
            Segment::Int => "0".to_owned(),
            Segment::Uuid => uuid::Uuid::nil().to_string(),
            Segment::Any | Segment::Rest => "example".to_owned(),
        });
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
