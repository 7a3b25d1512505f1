//! Reading `METHOD /path?query`.

use std::{fmt, str::FromStr};

use percent_encoding::percent_decode_str;
use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, Visitor, value::MapAccessDeserializer},
};

use super::{CacheBuster, Parameter, Route, Segment, Verb, Wants};
use crate::policy::{Operation, Target, target};

impl FromStr for Route {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse(text.trim()).map_err(|mend| format!("\"{text}\" is not a route: {mend}"))
    }
}

fn parse(text: &str) -> Result<Route, String> {
    let mut route = Route {
        text: text.to_owned(),
        verb: Verb::Operation,
        segments: Vec::new(),
        parameters: Vec::new(),
        any_other: false,
        cache_buster: None,
        fields: None,
        writes: false,
        keep: Vec::new(),
        background: false,
        operation: None,
    };
    if Operation::begins(text) {
        route.operation = Some(text.parse()?);
        return Ok(route);
    }
    let (method, address) = text
        .split_once(' ')
        .ok_or("write a method, a space and a path, as in \"GET /orders/\"")?;
    route.verb = match method {
        "*" => Verb::Any,
        "HEAD" => return Err("write GET, which includes HEAD".into()),
        _ => Verb::of(method).ok_or(
            "use GET, POST, PUT, PATCH, DELETE, OPTIONS, WS or * as the method, or one of WebDAV's",
        )?,
    };
    let address = address.trim_start();
    let (path, query) = address.split_once('?').unwrap_or((address, ""));
    let path = path.strip_prefix('/').ok_or("start the path with /")?;
    if path.starts_with('/') || path.contains("//") {
        return Err("remove the doubled slash".into());
    }
    if path.split('/').next() == Some("_understudy") {
        return Err("/_understudy/ is reserved. Remove this route".into());
    }
    let segments: Vec<Segment> = path.split('/').map(segment).collect::<Result<_, _>>()?;
    if segments.iter().rev().skip(1).any(|s| *s == Segment::Rest) {
        return Err("{*name} takes the rest of the path, so put it last".into());
    }
    route.segments = segments;
    for part in query.split('&').filter(|part| !part.is_empty()) {
        if part == "*" {
            route.any_other = true;
        } else if part.starts_with('{') {
            let kind = match segment(part) {
                Ok(Segment::Int) => CacheBuster::Digits,
                Ok(Segment::Any) => CacheBuster::WithDigit,
                _ => return Err("write a cache-buster as {name} or {name:int}".into()),
            };
            if route.cache_buster.replace(kind).is_some() {
                return Err("list one cache-buster at most".into());
            }
        } else {
            let parameter = parameter(part)?;
            if route.parameters.iter().any(|p| p.name == parameter.name) {
                return Err(format!(
                    "list {} once, or write a route for each value",
                    parameter.name
                ));
            }
            route.parameters.push(parameter);
        }
    }
    Ok(route)
}

fn segment(text: &str) -> Result<Segment, String> {
    if !text.contains('{') {
        return literal(text, "");
    }
    // A dot is fine beside a parameter, though not as a whole segment.
    let beside = |text: &str| (!text.is_empty()).then(|| literal(text, "x")).transpose();
    let (mut pieces, mut rest) = (Vec::new(), text);
    while let Some((before, after)) = rest.split_once('{') {
        if before.is_empty() && !pieces.is_empty() {
            return Err("put some text between two parameters".into());
        }
        let (inner, after) = after.split_once('}').ok_or(UNPAIRED)?;
        pieces.extend(beside(before)?);
        pieces.push(placeholder(inner)?);
        rest = after;
    }
    pieces.extend(beside(rest)?);
    let parameters = pieces
        .iter()
        .filter(|it| !matches!(it, Segment::Literal(_)));
    if let [only] = pieces.as_slice() {
        Ok(only.clone())
    } else if pieces.contains(&Segment::Rest) {
        Err("make {*name} a whole segment".into())
    } else if pieces.contains(&Segment::Customer) && parameters.count() > 1 {
        Err("make {customer} the only parameter in its segment".into())
    } else {
        Segment::mixed(pieces).map_err(|_| "shorten the segment".into())
    }
}

const UNPAIRED: &str = "close each { with a }";

/// `padding` stands before the text while it is checked.
fn literal(text: &str, padding: &str) -> Result<Segment, String> {
    if text.contains('}') {
        return Err(UNPAIRED.into());
    }
    if text.contains('*') {
        return Err("write {name} for one segment or {*name} for the rest, not *".into());
    }
    let mut decoded = target::segment(&format!("{padding}{text}")).map_err(|_| {
        format!("a request for \"{text}\" is always refused as ambiguous. Remove it")
    })?;
    Ok(Segment::Literal(decoded.split_off(padding.len())))
}

fn placeholder(inner: &str) -> Result<Segment, String> {
    let (name, kind) = inner.split_once(':').unwrap_or((inner, ""));
    let bare = name.strip_prefix('*').unwrap_or(name);
    if bare.is_empty()
        || !bare
            .chars()
            .all(|c| c.is_alphanumeric() || c == '_' || c == '-')
    {
        return Err(format!("give {{{inner}}} a plain name, as in {{id}}"));
    }
    match (name, kind) {
        ("customer", "" | "int" | "uuid") => Ok(Segment::Customer),
        (_, "") if name != bare => Ok(Segment::Rest),
        (_, "") => Ok(Segment::Any),
        (_, "int") if name == bare => Ok(Segment::Int),
        (_, "uuid") if name == bare => Ok(Segment::Uuid),
        _ => Err(format!(
            "write {{{bare}}}, {{{bare}:int}}, {{{bare}:uuid}} or {{*{bare}}}"
        )),
    }
}

fn parameter(text: &str) -> Result<Parameter, String> {
    let decode = |text: &str| {
        let text = text.replace('+', " ");
        percent_decode_str(&text).decode_utf8_lossy().into_owned()
    };
    let (name, wants) = match text.split_once('=') {
        Some((name, "{customer}")) => (name, Wants::Customer),
        Some((name, value)) if value.contains(['{', '}']) || value == "*" => {
            return Err(format!("write just {name} to allow any value"));
        }
        Some((name, value)) => (name, Wants::Value(decode(value))),
        None => match text.strip_suffix("...") {
            Some(name) => (name, Wants::AnyValues),
            None if text.ends_with("[]") => (text, Wants::AnyValues),
            None => (text, Wants::AnyValue),
        },
    };
    let name = decode(name);
    match Target::loose_name(&name).as_str() {
        "" => Err("give each query parameter a name".into()),
        "_method" => Err("_method is always refused. Name the real method instead".into()),
        _ => Ok(Parameter { name, wants }),
    }
}

/// The longer way to write a route.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    route: String,
    fields: Option<Vec<String>>,
    #[serde(default)]
    writes: bool,
    #[serde(default)]
    keep: Vec<String>,
    #[serde(default)]
    background: bool,
}

impl Table {
    fn into_route(self) -> Result<Route, String> {
        let mut route = Route {
            fields: self.fields,
            writes: self.writes,
            keep: self.keep,
            background: self.background,
            ..self.route.parse()?
        };
        let has_no_body = matches!(route.verb, Verb::Get | Verb::Options | Verb::WebSocket);
        let is_unclear = |name: &String| name.trim().is_empty() || name.contains(['=', '*']);
        let mend =
            if route.operation.is_some() && (route.fields.is_some() || !route.keep.is_empty()) {
                "is an operation, whose arguments are not read. Remove fields and keep"
            } else if has_no_body && !route.keep.is_empty() {
                "has no body. Put keep on the route that saves the form"
            } else if route.keep.iter().any(is_unclear) {
                "must give each kept field's whole name, as in keep = [\"email\"]"
            } else if route.writes && route.background {
                "cannot be both counted as a write and left uncounted. Remove writes or background"
            } else {
                // A kept field is one that the request may carry.
                if let Some(fields) = &mut route.fields {
                    fields.extend(route.keep.iter().cloned());
                }
                return Ok(route);
            };
        Err(format!("\"{route}\" {mend}"))
    }
}

struct TextOrTable;

// Failing inside a visitor is what makes the error carry this route's own line.
impl<'de> Visitor<'de> for TextOrTable {
    type Value = Route;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a route such as \"GET /orders/\", or { route = \"...\", fields = [...] }")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Route, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Route, A::Error> {
        let table = Table::deserialize(MapAccessDeserializer::new(map))?;
        table.into_route().map_err(de::Error::custom)
    }
}

impl<'de> Deserialize<'de> for Route {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextOrTable)
    }
}
