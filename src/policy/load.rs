//! Reading the policy file, with errors that name the line.

use std::{
    fmt,
    marker::PhantomData,
    net::IpAddr,
    ops::Range,
    path::{Path, PathBuf},
};

use ipnet::IpNet;
use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, Visitor},
};
use toml::de::{DeTable, DeValue};

use super::{Policy, Settings, validate};
use crate::{Error, Result};

/// Something wrong with a file that parses.
#[derive(Debug)]
pub struct Problem {
    /// The keys that lead to it. A number is a place in an array.
    at: Vec<String>,
    /// What is wrong, and the mend.
    message: String,
}

impl Problem {
    pub fn at(keys: &[&str], message: impl Into<String>) -> Self {
        Self {
            at: keys.iter().map(|&key| key.to_owned()).collect(),
            message: message.into(),
        }
    }

    fn span(&self, text: &str) -> Option<Range<usize>> {
        let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
        let (mut value, mut span) = (&root, None);
        for key in &self.at {
            let inner = match (value, key.parse::<usize>()) {
                (DeValue::Array(_), Ok(index)) => value.get(index),
                _ => value.get(key.as_str()),
            };
            let Some(inner) = inner else { break };
            (value, span) = (inner.get_ref(), Some(inner.span()));
        }
        span
    }
}

impl Policy {
    /// `DATABASE_URL`, or else the file named by `DATABASE_URL_FILE`, overrides the file's database.
    pub fn load(file: &Path) -> Result<Self> {
        let name = file.display();
        let bytes = std::fs::read(file).map_err(|error| {
            Error::invalid(format!(
                "Cannot read {name}: {error}. Name the policy file with --config, \
                 or write one with `understudy init`."
            ))
        })?;
        // A byte-order mark names the encoding; without one, TOML is UTF-8.
        let (text, _, damaged) = encoding_rs::UTF_8.decode(&bytes);
        if damaged {
            let at = text.find(char::REPLACEMENT_CHARACTER).map(|at| at..at);
            let why = "this is not UTF-8. Save the file as UTF-8";
            return Err(explain(file, &text, at, why));
        }
        let mut policy = Self::parse(&text, file, false)?;
        if let Some(url) = database_from_environment()? {
            policy.server.database = url;
        }
        Ok(policy)
    }

    /// `file` names the text in errors, and is where its relative paths start.
    pub fn parse(text: &str, file: &Path, demo: bool) -> Result<Self> {
        let mut policy: Self = toml::from_str(text)
            .map_err(|error| explain(file, text, error.span(), &with_mend(error.message())))?;
        policy.demo = demo;
        policy.settings = Settings::of(&toml::from_str(text).unwrap_or_default());
        policy.folder = std::path::absolute(file)?
            .parent()
            .map(PathBuf::from)
            .unwrap_or_default();
        policy.server.keys = policy.folder.join(&policy.server.keys);
        policy.server.database = beside(&policy.folder, &policy.server.database);
        for app in &mut policy.apps {
            app.protocols.anchor(&policy.folder);
        }
        validate::policy(&policy)
            .map_err(|problem| explain(file, text, problem.span(text), &problem.message))?;
        Ok(policy)
    }
}

fn database_from_environment() -> Result<Option<String>> {
    let set = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    match (set("DATABASE_URL"), set("DATABASE_URL_FILE")) {
        (None, Some(file)) => match std::fs::read_to_string(&file) {
            Ok(url) => Ok(Some(url.trim().to_owned())),
            Err(error) => Err(Error::invalid(format!(
                "Cannot read DATABASE_URL_FILE, {file}: {error}."
            ))),
        },
        (url, _) => Ok(url),
    }
}

/// Anchors a relative SQLite path at the policy's folder.
fn beside(folder: &Path, database: &str) -> String {
    let path = database
        .strip_prefix("sqlite://")
        .or(database.strip_prefix("sqlite:"));
    match path {
        Some(path) if !path.starts_with(['/', ':']) => {
            let folder = folder
                .to_string_lossy()
                .replace('%', "%25")
                .replace('?', "%3F");
            format!("sqlite://{folder}/{path}")
        }
        _ => database.to_owned(),
    }
}

fn explain(file: &Path, text: &str, span: Option<Range<usize>>, message: &str) -> Error {
    let (name, message) = (file.display(), message.trim().trim_end_matches('.'));
    let Some(before) = span.and_then(|span| text.get(..span.start)) else {
        return Error::invalid(format!("{name}: {message}."));
    };
    let index = before.matches('\n').count();
    let line = text.lines().nth(index).unwrap_or_default().trim();
    // The line is repeated to help find it, unless it may hold a credential.
    let secret = ["secret", "password =", "@", "://"]
        .iter()
        .any(|sign| line.contains(sign));
    let shown = if secret {
        String::new()
    } else {
        format!("\n    {line}")
    };
    Error::invalid(format!("{name}, line {}: {message}.{shown}", index + 1))
}

/// Turns serde's messages into ones that say what to do.
fn with_mend(message: &str) -> String {
    // The parser takes a bare word that begins like `true` or `inf` for a misspelling of it.
    if message.starts_with("invalid boolean") || message.starts_with("invalid float") {
        return "this is not a value. Write a number, true, false, or text in quotes".to_owned();
    }
    let mut quoted = message.split('`').skip(1).step_by(2);
    let Some(found) = quoted.next() else {
        return message.to_owned();
    };
    if message.starts_with("missing field") {
        return format!("the key `{found}` is missing. Add it to this table");
    }
    let what = match message {
        _ if message.starts_with("unknown field") => "key",
        _ if message.starts_with("unknown variant") => "value",
        _ => return message.to_owned(),
    };
    let known: Vec<&str> = quoted.collect();
    let nearest = known
        .iter()
        .map(|name| (strsim::jaro(name, found), name))
        .filter(|(likeness, _)| *likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((_, name)) => format!("unknown {what} `{found}`. Write `{name}` if you meant that"),
        None => format!("unknown {what} `{found}`. Use one of: {}", known.join(", ")),
    }
}

/// A table that takes its id from the key that it stands under.
pub(super) trait Named {
    fn name(&mut self, id: String);
}

/// Reads a table of tables, in the file's order.
pub(super) fn named<'de, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Named + Deserialize<'de>,
{
    struct Tables<T>(PhantomData<T>);

    impl<'de, T: Named + Deserialize<'de>> Visitor<'de> for Tables<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a table for each name")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Vec<T>, A::Error> {
            let mut tables = Vec::new();
            while let Some((id, mut table)) = map.next_entry::<String, T>()? {
                table.name(id);
                tables.push(table);
            }
            Ok(tables)
        }
    }

    deserializer.deserialize_map(Tables(PhantomData))
}

/// The upper bound keeps arithmetic on durations from overflowing.
pub(super) fn positive<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    match i64::deserialize(deserializer)? {
        number @ 1..=1_000_000_000 => Ok(number),
        number => Err(de::Error::custom(format!(
            "{number} is out of range. Use a whole number from 1 to 1000000000"
        ))),
    }
}

pub(super) fn networks<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<IpNet>, D::Error> {
    let parse = |text: String| {
        let single = text.parse::<IpAddr>().map(IpNet::from);
        single.or(text.parse()).map_err(|_| {
            de::Error::custom(format!(
                "\"{text}\" is not an address. Write one such as 10.0.0.5 or 10.0.0.0/8"
            ))
        })
    };
    Vec::deserialize(deserializer)?
        .into_iter()
        .map(parse)
        .collect()
}
