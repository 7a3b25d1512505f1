//! Next.js's server actions. Any of them can be posted to any page, and the answer draws that page.

use serde_json::Value;

use super::{Content, Incoming, decide, refused, unreadable};
use crate::{
    Code, Error, Result,
    policy::{Actions, App, Operation, Protocol, Resolution},
};

pub const HEADER: &str = "next-action";
/// Begins the names of React's hidden fields, by which a form works without scripts.
const FIELD: &str = "$ACTION_";

pub fn is_action(request: &Incoming) -> bool {
    request.headers.contains_key(HEADER)
        || match &request.content {
            Content::Parts(parts) => parts.iter().any(|(name, _)| name.starts_with(FIELD)),
            Content::Bytes(bytes) if request.is_form() => {
                url::form_urlencoded::parse(bytes).any(|(name, _)| name.starts_with(FIELD))
            }
            _ => false,
        }
}

pub(super) fn resolve(app: &App, request: &Incoming, by_path: Resolution) -> Resolution {
    let Some(manifest) = &app.protocols.next_actions else {
        return by_path;
    };
    if by_path.forbidden.is_some() {
        return by_path;
    } else if request.method != "POST" {
        return refused(by_path, unclear("it is not a POST"));
    }
    let mut page = app.resolve_with("GET", request.address, Vec::new());
    if page.forbidden.is_none() && page.rules.is_err() {
        page = by_path.clone();
        // The action is the write, and is not to be counted twice.
        let rules = page.rules.iter_mut().flatten();
        rules.for_each(|rule| rule.background = true);
    }
    page.only_reads = false;
    let operations = manifest
        .read()
        .and_then(|actions| operations(request, &actions));
    Resolution::of_all([decide(app, operations, by_path), page.into_condition()])
}

fn operations(request: &Incoming, actions: &Actions) -> Result<Vec<Operation>> {
    let Mentions { called, strings } = Mentions::of(request)?;
    let unknown = || {
        Code::Unmapped.because(
            "This server action is not in the manifest of the app's build. Load the page again.",
        )
    };
    if called.iter().any(|id| actions.get(id).is_none()) {
        return Err(unknown());
    }
    // An argument can be another action, which the one that is called may then run.
    let mut found: Vec<Operation> = Vec::new();
    for action in called
        .iter()
        .chain(&strings)
        .filter_map(|id| actions.get(id))
    {
        if !found.contains(action) {
            found.push(action.clone());
        }
    }
    Ok(found)
}

/// Where a request could name an action.
#[derive(Default)]
pub struct Mentions {
    /// The ids of the actions that it calls.
    pub called: Vec<String>,
    /// Every string among its arguments.
    strings: Vec<String>,
}

impl Mentions {
    pub fn of(request: &Incoming) -> Result<Self> {
        let mut mentions = Self::default();
        for id in request.headers.get_all(HEADER) {
            mentions
                .called
                .push(String::from_utf8_lossy(id.as_bytes()).into());
        }
        match &request.content {
            Content::Parts(parts) => mentions.add_fields(parts)?,
            _ if request.is_form() && !request.headers.contains_key(HEADER) => {
                let fields = url::form_urlencoded::parse(request.text()?.as_bytes());
                let fields: Vec<_> = fields.collect();
                let fields = fields.iter().map(|(name, value)| (&**name, Some(&**value)));
                mentions.add_fields(&fields.collect::<Vec<_>>())?;
            }
            _ => mentions.add_arguments(request.text()?)?,
        }
        if mentions.called.is_empty() {
            return Err(unclear("it names no action"));
        }
        Ok(mentions)
    }

    /// `$ACTION_ID_x` calls `x`. `$ACTION_REF_1` calls the one that `$ACTION_1:0` describes, with the
    /// arguments that are bound to it in `$ACTION_1:1` and so on.
    fn add_fields(&mut self, fields: &[(&str, Option<&str>)]) -> Result<()> {
        let too_long = || Code::TooLarge.because("The action's arguments are too long.");
        // A script sends its arguments in numbered fields.
        let by_script = !self.called.is_empty();
        let is_number = |name: &str| name.parse::<f64>().is_ok();
        for &(name, value) in fields {
            let own = name.strip_prefix(FIELD);
            if let Some(id) = own.and_then(|it| it.strip_prefix("ID_")) {
                self.called.push(id.to_owned());
            } else if let Some(number) = own.and_then(|it| it.strip_prefix("REF_")) {
                let described = format!("{FIELD}{number}:0");
                let mut descriptions = fields.iter().filter(|(name, _)| *name == described);
                let id = match (descriptions.next(), descriptions.next()) {
                    (Some((_, Some(text))), None) => {
                        super::json::Object::with_only(text, &["id", "bound"])
                    }
                    _ => None,
                };
                let id = id.and_then(|it| it.text("id"));
                self.called
                    .push(id.ok_or_else(|| unclear("a bound action has no id"))?);
            } else if own.is_some_and(|it| it.contains(':')) || (by_script && is_number(name)) {
                self.add_arguments(value.ok_or_else(too_long)?)?;
            }
        }
        Ok(())
    }

    fn add_arguments(&mut self, json: &str) -> Result<()> {
        if json.is_empty() {
            return Ok(());
        }
        let root = serde_json::from_str(json).map_err(|_| unclear("its arguments are not JSON"))?;
        let mut pending: Vec<Value> = vec![root];
        while let Some(value) = pending.pop() {
            match value {
                Value::String(text) => self.strings.push(text),
                Value::Array(items) => pending.extend(items),
                Value::Object(members) => pending.extend(members.into_values()),
                _ => {}
            }
        }
        Ok(())
    }
}

fn unclear(why: &str) -> Error {
    unreadable(Protocol::NextActions, why)
}
