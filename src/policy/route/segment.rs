//! One segment of a route's path.

use regex::Regex;

use crate::text::{fold, url_part};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Segment {
    Literal(String),
    Mixed(Mixed),
    Customer,
    Int,
    Uuid,
    Any,
    Rest,
}

/// Text beside parameters, as in `issue{n:int}`.
#[derive(Clone, Debug)]
pub(super) struct Mixed {
    pieces: Vec<Segment>,
    exact: Regex,
    loose: Regex,
}

impl PartialEq for Mixed {
    fn eq(&self, other: &Self) -> bool {
        self.pieces == other.pieces
    }
}

impl Eq for Mixed {}

impl Segment {
    pub fn mixed(pieces: Vec<Self>) -> Result<Self, regex::Error> {
        let (mut exact, mut loose) = (String::new(), String::new());
        for piece in &pieces {
            let (strictly, loosely) = match piece {
                Self::Literal(text) => (regex::escape(text), regex::escape(&fold(text.trim()))),
                Self::Int => ("[0-9]+".into(), r"\s*[+-]?\d.*".into()),
                Self::Uuid => (
                    "[[:xdigit:]]{8}(?:-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}".into(),
                    r"\s*(?:urn:uuid:)?[[:xdigit:]{}-]{32,38}\s*".into(),
                ),
                _ => ("(.+)".into(), ".+".into()),
            };
            exact += &strictly;
            loose += &loosely;
        }
        Ok(Self::Mixed(Mixed {
            pieces,
            exact: Regex::new(&format!("^{exact}$"))?,
            loose: Regex::new(&format!(r"^{loose}(?:\s*\..*)?$"))?,
        }))
    }

    pub fn fits(&self, segment: &str) -> bool {
        match self {
            Self::Literal(literal) => literal == segment,
            Self::Mixed(mixed) => mixed.exact.is_match(segment),
            Self::Int => !segment.is_empty() && segment.bytes().all(|b| b.is_ascii_digit()),
            Self::Uuid => segment.len() == 36 && uuid::Uuid::try_parse(segment).is_ok(),
            Self::Customer | Self::Any => !segment.is_empty(),
            Self::Rest => true,
        }
    }

    /// `folded` is the segment without case, width or padding. A suffix such as `.json` is ignored.
    pub fn resembles(&self, folded: &str) -> bool {
        match self {
            Self::Literal(literal) => folded
                .strip_prefix(&fold(literal.trim()))
                .is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('.')),
            Self::Mixed(mixed) => mixed.loose.is_match(folded),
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

    /// Higher is more specific. Between mixed segments, more literal text wins.
    pub fn rank(&self) -> usize {
        match self {
            Self::Literal(_) => usize::MAX,
            Self::Mixed(mixed) => {
                let weight = |piece: &Self| match piece {
                    Self::Literal(text) => text.len() * 16,
                    parameter => parameter.rank(),
                };
                mixed.pieces.iter().map(weight).sum()
            }
            Self::Customer => 3,
            Self::Int | Self::Uuid => 2,
            Self::Any => 1,
            Self::Rest => 0,
        }
    }

    pub fn names_customer(&self) -> bool {
        match self {
            Self::Mixed(mixed) => mixed.pieces.contains(&Self::Customer),
            other => *other == Self::Customer,
        }
    }

    /// The part of a fitting segment that must be the session's customer.
    pub fn customer<'a>(&self, given: &'a str) -> Option<&'a str> {
        match self {
            Self::Customer => Some(given),
            Self::Mixed(mixed) if self.names_customer() => {
                Some(mixed.exact.captures(given)?.get(1)?.as_str())
            }
            _ => None,
        }
    }

    pub fn example(&self, customer: &str) -> String {
        match self {
            Self::Literal(literal) => url_part(literal),
            Self::Mixed(mixed) => mixed.pieces.iter().map(|it| it.example(customer)).collect(),
            Self::Customer => url_part(customer),
            Self::Int => "0".to_owned(),
            Self::Uuid => uuid::Uuid::nil().to_string(),
            Self::Any | Self::Rest => "example".to_owned(),
        }
    }
}
