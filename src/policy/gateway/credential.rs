//! A `[[apps.NAME.gateway.credentials]]` table: where the app hands its pages a token.

use regex::bytes::Regex;
use serde::Deserialize;
use serde_json_path::JsonPath;

use super::Header;
use crate::policy::{
    Route, Target,
    mask::Mask,
    route::{self, Verb},
};

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Written")]
pub struct Credential {
    route: Route,
    /// The response header that holds it. Without one, it is in the body.
    pub header: Option<Header>,
    pub finder: Finder,
    /// `json` as a mask, which follows aliases and envelopes.
    pub mask: Option<Mask>,
    /// The route also gives successful answers that have no token.
    pub optional: bool,
    /// More headers, parameters and fields in which the page sends it back.
    pub sent_as: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Finder {
    Whole,
    Json(JsonPath),
    Pattern(Regex),
}

impl Credential {
    /// As forgiving as a forbidden route, so that another spelling of the address gets no token.
    pub fn is_given_at(&self, method: &str, address: &str) -> bool {
        let (Some(verb), Ok(target)) = (Verb::of(method), Target::parse(address)) else {
            return true;
        };
        self.route.verb.reaches(verb)
            && self.route.resembles_path(&route::loosely(&target))
            && self.route.resembles_pins(&target)
    }

    /// The same for GraphQL or tRPC, where the browser chooses the method, batches calls with commas,
    /// or opens a WebSocket at the endpoint.
    pub fn may_be_given_by_protocol(&self, path: &str) -> bool {
        let (method, own) = self.route.example("1");
        let (endpoint, calls) = path.rsplit_once('/').unwrap_or_default();
        own.starts_with(&format!("{}/", path.trim_end_matches('/')))
            || calls
                .split(',')
                .any(|call| self.is_given_at(method, &format!("{endpoint}/{call}")))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    route: Route,
    json: Option<String>,
    header: Option<Header>,
    pattern: Option<String>,
    #[serde(default)]
    optional: bool,
    #[serde(default)]
    sent_as: Vec<String>,
}

impl TryFrom<Written> for Credential {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        let route = written.route.to_string();
        let path = route.split_whitespace().nth(1).unwrap_or_default();
        if route.starts_with("WS") || !path.starts_with('/') {
            return Err(format!(
                "a credential is looked for in HTTP answers, so `{route}` cannot be its route. \
                 Give a method and a path, such as \"POST /graphql\" with optional = true"
            ));
        }
        let finder = match (&written.json, &written.pattern, &written.header) {
            (None, None, Some(_)) => Finder::Whole,
            (Some(text), None, None) => Finder::Json(JsonPath::parse(text).map_err(|error| {
                format!("`{text}` is not a JSON path ({error}). Write it like `$.accessToken`")
            })?),
            (None, Some(text), _) => Finder::Pattern(
                Regex::new(text).map_err(|error| format!("the pattern is not valid: {error}"))?,
            ),
            _ => {
                return Err(
                    "say where the token is: give `json`, `header`, `pattern`, or a `header` with a `pattern`"
                        .into(),
                );
            }
        };
        Ok(Self {
            route: written.route,
            header: written.header,
            finder,
            mask: written
                .json
                .map(|path| Mask::at_path("credential", &path))
                .transpose()?,
            optional: written.optional,
            sent_as: written.sent_as,
        })
    }
}
