//! Reading `METHOD /path?query`.

use std::{fmt, str::FromStr};

use percent_encoding::percent_decode_str;
use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, Visitor, value::MapAccessDeserializer},
};

use super::{Parameter, Route, Segment, Verb, Wants};
use crate::policy::{Target, target};

impl FromStr for Route {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse(text.trim()).map_err(|mend| format!("\"{text}\" is not a route: {mend}"))
    }
}

fn parse(text: &str) -> Result<Route, String> {
    let (method, address) = text
        .split_once(' ')
        .ok_or("write a method, a space and a path, as in \"GET /orders/\"")?;
    let verb = match method {
        "*" => Verb::Any,
        "HEAD" => return Err("write GET, which includes HEAD".into()),
        _ => Verb::of(method)
            .ok_or("use GET, POST, PUT, PATCH, DELETE, OPTIONS, WS or * as the method")?,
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
    let listed = query.split('&').filter(|part| !part.is_empty());
    let (others, listed): (Vec<&str>, Vec<&str>) = listed.partition(|part| *part == "*");
    let mut parameters: Vec<Parameter> = Vec::new();
    for part in listed {
        let parameter = parameter(part)?;
        if parameters.iter().any(|p| p.name == parameter.name) {
            return Err(format!(
                "list {} once, or write a route for each value",
                parameter.name
            ));
        }
        parameters.push(parameter);
    }
    Ok(Route {
        text: text.to_owned(),
        verb,
        segments,
        parameters,
        any_other: !others.is_empty(),
        fields: None,
        writes: false,
    })
}

fn segment(text: &str) -> Result<Segment, String> {
    let Some(inner) = text
        .strip_prefix('{')
        .and_then(|rest| rest.strip_suffix('}'))
    else {
        if text.contains(['{', '}']) {
            return Err("make each {parameter} a whole segment".into());
        }
        if text.contains('*') {
            return Err("write {name} for one segment or {*name} for the rest, not *".into());
        }
        return target::segment(text).map(Segment::Literal).map_err(|_| {
            format!("a request for \"{text}\" is always refused as ambiguous. Remove it")
        });
    };
    let (name, kind) = inner.split_once(':').unwrap_or((inner, ""));
    let bare = name.strip_prefix('*').unwrap_or(name);
    if bare.is_empty()
        || !bare
            .chars()
            .all(|c| c.is_alphanumeric() || c == '_' || c == '-')
    {
        return Err(format!("give {text} a plain name, as in {{id}}"));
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
        Ok(Route {
            fields: table.fields,
            writes: table.writes,
            ..self.visit_str::<A::Error>(&table.route)?
        })
    }
}

impl<'de> Deserialize<'de> for Route {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextOrTable)
    }
}
