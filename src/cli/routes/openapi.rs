//! An OpenAPI 3 or Swagger 2 document.

use serde_json::Value;

use super::seen::{Findings, names_owner};
use crate::text::url_part;

const METHODS: [&str; 6] = ["get", "head", "post", "put", "patch", "delete"];

pub fn read(document: &Value, found: &mut Findings) -> Result<(), String> {
    if document
        .get("openapi")
        .or(document.get("swagger"))
        .is_none()
    {
        return Err(
            "This is neither a HAR file (it has no \"log\") nor an OpenAPI document \
                    (it has no \"openapi\")."
                .into(),
        );
    }
    let paths = document["paths"]
        .as_object()
        .filter(|paths| !paths.is_empty());
    let paths = paths.ok_or("The OpenAPI document has no paths.")?;
    for (template, item) in paths.iter().filter(|(key, _)| key.starts_with('/')) {
        let item = follow(document, item, found);
        for (method, operation) in METHODS.iter().filter_map(|m| Some((m, item.get(m)?))) {
            let lists = [operation, item].map(|it| it["parameters"].as_array());
            let parameters = lists.into_iter().flatten().flatten();
            let parameters: Vec<Parameter> = parameters
                .map(|it| Parameter::of(document, it, found))
                .collect();
            let base = base_path(document, &[operation, item, document]);
            let segments = template.split('/').map(|part| segment(part, &parameters));
            let path = base + &segments.collect::<Vec<_>>().join("/");
            let seen = found.route(&method.to_uppercase(), path);
            seen.is_page |= operation["responses"]["200"]["content"]
                .get("text/html")
                .is_some();
            for each in parameters.iter().filter(|each| each.place == "query") {
                seen.parameter(
                    each.name,
                    each.schema["type"] == "array",
                    names_owner(each.name),
                );
            }
        }
    }
    Ok(())
}

struct Parameter<'a> {
    name: &'a str,
    place: &'a str,
    schema: &'a Value,
}

impl<'a> Parameter<'a> {
    fn of(document: &'a Value, written: &'a Value, found: &mut Findings) -> Self {
        let written = follow(document, written, found);
        Self {
            name: written["name"].as_str().unwrap_or_default(),
            place: written["in"].as_str().unwrap_or_default(),
            // Swagger 2 has the type on the parameter itself.
            schema: follow(document, written.get("schema").unwrap_or(written), found),
        }
    }
}

/// What a `$ref` within the document points to. Other files and addresses are never fetched.
fn follow<'a>(document: &'a Value, mut value: &'a Value, found: &mut Findings) -> &'a Value {
    const MOST_HOPS: usize = 16;
    for _ in 0..MOST_HOPS {
        let Some(target) = value["$ref"].as_str() else {
            break;
        };
        let Some(next) = target.strip_prefix('#').and_then(|at| document.pointer(at)) else {
            found
                .notes
                .insert(format!("{target}, which is not in the document."));
            break;
        };
        value = next;
    }
    value
}

/// The path of the first server that the innermost of `levels` names.
fn base_path(document: &Value, levels: &[&Value]) -> String {
    let server = levels.iter().find_map(|level| level["servers"].get(0));
    let server = server.unwrap_or(&Value::Null);
    let written = server["url"].as_str().or(document["basePath"].as_str());
    let mut url = written.unwrap_or_default().to_owned();
    for (name, variable) in server["variables"].as_object().into_iter().flatten() {
        let default = variable["default"].as_str().unwrap_or_default();
        url = url.replace(&format!("{{{name}}}"), default);
    }
    let path = match url.split_once("//") {
        Some((_, rest)) => rest.split_once('/').map_or("", |(_, path)| path),
        None => &url,
    };
    let segments = path.split('/').filter(|part| !matches!(*part, "" | "."));
    segments.map(|part| format!("/{part}")).collect()
}

fn segment(part: &str, parameters: &[Parameter]) -> String {
    let inner = part
        .split_once('{')
        .and_then(|(_, rest)| rest.split_once('}'));
    let Some((name, _)) = inner else {
        return if part.contains([' ', '*']) {
            url_part(part)
        } else {
            part.to_owned()
        };
    };
    let plain = name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    // A parameter is a whole segment here, so `{id}.json` has to take any text.
    if part != format!("{{{name}}}") {
        return format!("{{{plain}_part}}");
    }
    if names_owner(name) {
        return "{customer}".to_owned();
    }
    let declared = parameters
        .iter()
        .find(|p| p.name == name && p.place == "path");
    match declared.map(|parameter| parameter.schema) {
        Some(schema) if schema["type"] == "integer" => format!("{{{plain}:int}}"),
        Some(schema) if schema["format"] == "uuid" => format!("{{{plain}:uuid}}"),
        _ => format!("{{{plain}}}"),
    }
}
