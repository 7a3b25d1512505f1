//! The ways in which a server takes a document: in the address, as JSON, as a form, or bare.

use super::{
    super::{
        Content, Incoming, MOST_OPERATIONS,
        json::{self, Object},
        too_many,
    },
    unclear,
};
use crate::{Code, Result, policy::Target, text::printable};

/// The names under which clients send the id of a persisted query.
const IDS: [&str; 6] = [
    "documentId",
    "doc_id",
    "id",
    "queryId",
    "operationId",
    "hash",
];
const KEYS: [&str; 4] = ["query", "operationName", "variables", "extensions"];
/// Frameworks add these to every form.
const CSRF_TOKENS: [&str; 3] = ["_token", "authenticity_token", "csrfmiddlewaretoken"];

/// One document to run. A batch has several.
#[derive(Clone, Default)]
pub struct Call {
    pub text: Option<String>,
    pub operation_name: Option<String>,
    pub id: Option<String>,
}

pub struct Calls {
    pub all: Vec<Call>,
    pub is_batch: bool,
}

impl Calls {
    pub fn of(request: &Incoming) -> Result<Self> {
        let mut calls = match (request.method, &request.content) {
            ("GET", Content::Unread(why)) => return Err(why.clone()),
            ("GET", _) => Self::one(Call::default()),
            ("POST", Content::Parts(parts)) => Self::of_parts(parts)?,
            ("POST", _) => Self::of_body(request)?,
            _ => return Err(unclear("it is neither a GET nor a POST")),
        };
        // Many servers merge the address into the body, and they differ on which wins.
        for (name, value) in request.parameters() {
            for call in &mut calls.all {
                let chooses = request.method == "GET" || call.operation_name.is_some();
                if is_near_a_key(&name) && (name != "operationName" || chooses) {
                    call.set(&name, &value)?;
                }
            }
        }
        Ok(calls)
    }

    fn one(call: Call) -> Self {
        Self {
            all: vec![call],
            is_batch: false,
        }
    }

    fn of_body(request: &Incoming) -> Result<Self> {
        let (text, mut call) = (request.text()?, Call::default());
        if request.is_type("application/graphql") || text.is_empty() {
            call.set("query", text)?;
        } else if request.is_form() {
            for (name, value) in url::form_urlencoded::parse(text.as_bytes()) {
                call.set(&name, &value)?;
            }
        } else {
            return Self::of_json(text);
        }
        Ok(Self::one(call))
    }

    fn of_json(text: &str) -> Result<Self> {
        if !text.trim_start().starts_with('[') {
            return Call::of_json(text).map(Self::one);
        }
        let batch = json::array(text).filter(|batch| !batch.is_empty());
        let batch = batch.ok_or_else(|| unclear("the batch is empty or not valid"))?;
        if batch.len() > MOST_OPERATIONS {
            return Err(too_many());
        }
        Ok(Self {
            all: batch
                .into_iter()
                .map(Call::of_json)
                .collect::<Result<_>>()?,
            is_batch: true,
        })
    }

    /// A file upload, or else a plain form.
    fn of_parts(parts: &[(&str, Option<&str>)]) -> Result<Self> {
        let (mut operations, mut call) = (None, Call::default());
        for &(name, value) in parts {
            let value = value.ok_or_else(|| Code::TooLarge.because("The form is too long."))?;
            match name {
                "operations" if operations.is_none() => operations = Some(Self::of_json(value)?),
                "map" if fills_only_variables(value) => {}
                "map" => return Err(unclear("its map puts a file outside the variables")),
                // A file has no value here, but some servers would read it.
                _ if value.is_empty() && (name == "query" || name == "operations") => {
                    return Err(unclear("its document is empty or is a file"));
                }
                _ if value.is_empty() && !is_near_a_key(name) => {}
                _ => call.set(name, value)?,
            }
        }
        match operations {
            None => Ok(Self::one(call)),
            Some(calls) if call.text.or(call.id).or(call.operation_name).is_none() => Ok(calls),
            Some(_) => Err(unclear("it has a query beside its operations")),
        }
    }
}

impl Call {
    pub fn of_json(text: &str) -> Result<Self> {
        let object = Object::parse(text).ok_or_else(|| unclear("it is not a JSON object"))?;
        let (mut call, mut seen) = (Self::default(), Vec::new());
        for (name, value) in &object.0 {
            if seen.contains(&name) {
                return Err(unclear("it repeats a key"));
            }
            seen.push(name);
            match (name.as_str(), value.get()) {
                ("variables", _) => {}
                (_, "null") => call.set(name, "")?,
                (_, raw) if raw.starts_with('"') => {
                    let text = json::text(raw).ok_or_else(|| unclear("a string is broken"))?;
                    call.set(name, &text)?;
                }
                ("query" | "operationName", _) => return Err(unclear("its query is not text")),
                (_, raw) => call.set(name, raw)?,
            }
        }
        Ok(call)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let place = match name {
            "query" => &mut self.text,
            "operationName" => &mut self.operation_name,
            "extensions" if !value.is_empty() && value != "null" => return self.extend(value),
            _ if IDS.contains(&name) => &mut self.id,
            _ if KEYS.contains(&name) || CSRF_TOKENS.contains(&name) => return Ok(()),
            _ => {
                let name = printable(name, 64);
                return Err(unclear(&format!("it has the unknown key \"{name}\"")));
            }
        };
        match place {
            Some(earlier) if earlier != value => Err(unclear("it names two things to run")),
            _ => {
                *place = (!value.is_empty()).then(|| value.to_owned());
                Ok(())
            }
        }
    }

    fn extend(&mut self, extensions: &str) -> Result<()> {
        let broken = || unclear("its extensions are not valid");
        let extensions = Object::parse(extensions).ok_or_else(broken)?;
        let mut ids = extensions.resembling("operationid");
        ids.extend(extensions.resembling("documentid"));
        for persisted in extensions.resembling("persistedquery") {
            let persisted = Object::with_only(persisted, &["version", "sha256Hash"]);
            ids.push(
                persisted
                    .and_then(|it| it.get("sha256Hash"))
                    .ok_or_else(broken)?,
            );
        }
        for id in ids {
            self.set("id", &json::text(id).ok_or_else(broken)?)?;
        }
        Ok(())
    }
}

/// Whether some server could take this name for one that chooses what runs.
fn is_near_a_key(name: &str) -> bool {
    let plain = |name: &str| Target::loose_name(name).replace(['_', '-'], "");
    // Rails reads a batch from `_json`.
    let mut keys = KEYS.iter().chain(&IDS).chain(&["operations", "_json"]);
    let name = plain(name);
    name != "variables" && keys.any(|key| plain(key) == name)
}

/// A server writes each file to the paths in the map, which could as well lead to the query.
fn fills_only_variables(map: &str) -> bool {
    let is_variable = |path: &str| {
        let path = json::text(path).unwrap_or_default();
        let within = path.trim_start_matches(|c: char| c.is_ascii_digit());
        within.trim_start_matches('.').starts_with("variables.")
    };
    Object::parse(map).is_some_and(|map| {
        let mut lists = map.0.iter().map(|(_, paths)| json::array(paths.get()));
        lists.all(|paths| paths.is_some_and(|paths| paths.into_iter().all(is_variable)))
    })
}
