//! An OpenAPI 3 or Swagger 2 document.

use serde_json::Value;

use super::{
    content::{Proposal, json_path, kind_of},
    gather::{chooses, pin},
    ids::names_owner,
    seen::{Findings, Key},
    visit::is_taken_away,
};
use crate::{gateway::protocols::detect_route, policy::Protocol, text::url_part};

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
            let key = Key::new(&method.to_uppercase(), path);
            let answer = follow(document, &operation["responses"]["200"], found);
            let kinds = answer["content"]
                .as_object()
                .into_iter()
                .flat_map(|it| it.keys());
            let produced = operation["produces"].as_array().into_iter().flatten();
            let kinds = kinds
                .map(String::as_str)
                .chain(produced.filter_map(Value::as_str));
            add(key, &kinds.collect::<Vec<_>>(), &parameters, found);
        }
    }
    propose_masks(document, found);
    Ok(())
}

/// `kinds` are the media types of its answer.
fn add(key: Key, kinds: &[&str], parameters: &[Parameter], found: &mut Findings) {
    let protocol = key
        .route([])
        .parse()
        .ok()
        .and_then(|route| detect_route(&route));
    if let Some((protocol, path)) = protocol.filter(|it| it.0 != Protocol::NextActions) {
        let title = protocol.title();
        found.notes.insert(format!(
            "The {title} operations at {path}. `understudy learn` finds them."
        ));
        found.protocols.insert(protocol, path);
        return;
    }
    let query = || parameters.iter().filter(|each| each.place == "query");
    // With `format=json|csv`, each value gets a route, so that the export is set apart.
    let chooser = query().find(|it| it.choices().any(|value| chooses(it.name, value)));
    let mut keys = Vec::from_iter(
        chooser
            .is_none_or(|it| !it.is_required)
            .then(|| key.clone()),
    );
    for (name, value) in chooser
        .iter()
        .flat_map(|it| it.choices().map(|value| (it.name, value)))
    {
        keys.push(Key {
            pins: [pin(name, value)].into(),
            ..key.clone()
        });
    }
    for key in keys {
        let seen = found.route(key);
        seen.is_page |= kinds.contains(&"text/html");
        seen.is_json |= kinds.iter().any(|kind| kind.contains("json"));
        seen.is_download |= !kinds.is_empty() && kinds.iter().all(|kind| is_taken_away(kind));
        for each in query().filter(|each| chooser.is_none_or(|it| it.name != each.name)) {
            seen.parameter(
                each.name,
                each.schema["type"] == "array",
                names_owner(each.name),
            );
        }
    }
}

/// For the properties of any schema in the document.
fn propose_masks(value: &Value, found: &mut Findings) {
    for (name, schema) in value["properties"].as_object().into_iter().flatten() {
        let mask = kind_of(name).filter(|_| schema["type"] != "boolean");
        found
            .masks
            .extend(mask.map(|mask| Proposal::new(mask, "json", json_path(name))));
    }
    let members = value.as_object().into_iter().flat_map(|it| it.values());
    for inner in members.chain(value.as_array().into_iter().flatten()) {
        propose_masks(inner, found);
    }
}

struct Parameter<'a> {
    name: &'a str,
    place: &'a str,
    is_required: bool,
    schema: &'a Value,
}

impl<'a> Parameter<'a> {
    fn choices(&self) -> impl Iterator<Item = &'a str> {
        let listed = self.schema["enum"].as_array().into_iter().flatten();
        listed.filter_map(Value::as_str)
    }

    fn of(document: &'a Value, written: &'a Value, found: &mut Findings) -> Self {
        let written = follow(document, written, found);
        Self {
            name: written["name"].as_str().unwrap_or_default(),
            place: written["in"].as_str().unwrap_or_default(),
            is_required: written["required"] == true,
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

/// Text may stand beside a parameter, as in `{id}.json`.
fn segment(part: &str, parameters: &[Parameter]) -> String {
    let literal = |text: &str| match text.contains([' ', '*']) {
        true => url_part(text),
        false => text.to_owned(),
    };
    let inner = part
        .split_once('{')
        .and_then(|(before, rest)| Some((before, rest.split_once('}')?)));
    let Some((before, (name, after))) = inner else {
        return literal(part);
    };
    let plain = name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    let declared = parameters
        .iter()
        .find(|p| p.name == name && p.place == "path");
    let parameter = match declared.map(|parameter| parameter.schema) {
        _ if names_owner(name) && !after.contains('{') => "{customer}".to_owned(),
        Some(schema) if schema["type"] == "integer" => format!("{{{plain}:int}}"),
        Some(schema) if schema["format"] == "uuid" => format!("{{{plain}:uuid}}"),
        _ => format!("{{{plain}}}"),
    };
    format!(
        "{}{parameter}{}",
        literal(before),
        segment(after, parameters)
    )
}
