//! The policy file as a flat list of settings, to tell what differs between two starts.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// These say where one instance runs, and may differ between instances.
const OF_THE_INSTANCE: &[&str] = &[
    "server.listen",
    "server.metrics",
    "server.database",
    "server.keys",
];

/// Each key's full path, with its value. It may hold secrets until [`Settings::hiding`].
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings(BTreeMap<String, Value>);

impl std::fmt::Debug for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

impl Settings {
    pub(super) fn of(table: &toml::Table) -> Self {
        let mut settings = Self::default();
        settings.add("", serde_json::to_value(table).unwrap_or_default());
        settings
            .0
            .retain(|key, _| !OF_THE_INSTANCE.contains(&key.as_str()));
        settings
    }

    fn add(&mut self, path: &str, value: Value) {
        let under = |key: &str| {
            if path.is_empty() {
                key.to_owned()
            } else {
                format!("{path}.{key}")
            }
        };
        let is_route = |item: &Value| !item.is_object() || item.get("route").is_some();
        match value {
            Value::Object(table) => table
                .into_iter()
                .for_each(|(key, value)| self.add(&under(&key), value)),
            Value::Array(tables) if !tables.iter().all(is_route) => {
                for (index, table) in tables.into_iter().enumerate() {
                    // By name, so that removing one does not look like a change to all after it.
                    let name = table.get("name").and_then(Value::as_str).map(under);
                    let name = name.filter(|name| !self.0.contains_key(&format!("{name}.name")));
                    self.add(&name.unwrap_or_else(|| under(&index.to_string())), table);
                }
            }
            value => drop(self.0.insert(path.to_owned(), value)),
        }
    }

    /// With each secret and each email address replaced by what `hide` makes of it.
    pub fn hiding(&self, hide: impl Fn(&str) -> String) -> Self {
        let mut hidden = self.clone();
        for (key, value) in &mut hidden.0 {
            let last = key.rsplit('.').next().unwrap_or_default();
            let secret = last.contains("secret")
                || matches!(last, "password" | "smtp")
                || (key.starts_with("webhooks.") && last == "url");
            let items = match value {
                Value::Array(items) => items.as_mut_slice(),
                single => std::slice::from_mut(single),
            };
            for item in items {
                if let Some(text) = item.as_str().filter(|text| secret || text.contains('@')) {
                    *item = hide(text).into();
                }
            }
        }
        hidden
    }

    /// What differs from `before`. A list gives what was added to it and removed from it.
    pub fn changes_since(&self, before: &Self) -> Vec<Value> {
        let keys: BTreeSet<&String> = self.0.keys().chain(before.0.keys()).collect();
        let missing = |from: &[Value], among: &[Value]| -> Vec<Value> {
            among
                .iter()
                .filter(|item| !from.contains(item))
                .cloned()
                .collect()
        };
        let change = |key: &String| match (before.0.get(key), self.0.get(key)) {
            (old, new) if old == new => None,
            (Some(Value::Array(old)), Some(Value::Array(new))) => Some(
                json!({ "key": key, "added": missing(old, new), "removed": missing(new, old) }),
            ),
            (old, new) => Some(json!({ "key": key, "before": old, "after": new })),
        };
        keys.into_iter().filter_map(change).collect()
    }
}
