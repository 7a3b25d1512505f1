//! The files in which an app's build says what its ids stand for. Each is read again when it changes.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fmt,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::SystemTime,
};

use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::{Operation, OperationKind};
use crate::{Code, Error, Result};

pub trait Contents: Sized {
    /// The policy's key that names the file.
    const KEY: &str;

    fn parse(json: Value) -> Result<Self, &'static str>;
}

/// Clones share what was last read.
pub struct Manifest<T> {
    pub path: PathBuf,
    last: Arc<Mutex<Option<Loaded<T>>>>,
}

type Loaded<T> = (Version, Arc<T>);

/// Reproducible builds give every file the same modification time, so that alone is not enough.
#[derive(PartialEq)]
struct Version {
    modified: Option<SystemTime>,
    length: u64,
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl<T: Contents> Manifest<T> {
    /// The error's cause, which is for the operator, has the path and the reason.
    pub fn read(&self) -> Result<Arc<T>> {
        let unreadable = |why: &dyn fmt::Display| Error {
            cause: Some(format!(
                "Cannot read {}, which {} names: {why}.",
                self.path.display(),
                T::KEY
            )),
            ..Code::Unmapped.because(format!(
                "Understudy cannot read the file that the policy's {} names, so it cannot tell \
                 what this request does.",
                T::KEY
            ))
        };
        let file = std::fs::metadata(&self.path).map_err(|why| unreadable(&why))?;
        let version = Version {
            modified: file.modified().ok(),
            length: file.len(),
            #[cfg(unix)]
            inode: {
                use std::os::unix::fs::MetadataExt;
                (file.ino(), file.ctime(), file.ctime_nsec())
            },
        };
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, contents)) = last.as_ref().filter(|(read, _)| *read == version) {
            return Ok(contents.clone());
        }
        let bytes = std::fs::read(&self.path).map_err(|why| unreadable(&why))?;
        let json = serde_json::from_slice(&bytes).map_err(|why| unreadable(&why))?;
        let contents = Arc::new(T::parse(json).map_err(|why| unreadable(&why))?);
        *last = Some((version, contents.clone()));
        Ok(contents)
    }
}

impl<T> Clone for Manifest<T> {
    fn clone(&self) -> Self {
        Self {
            path: self.path.clone(),
            last: self.last.clone(),
        }
    }
}

impl<T> fmt::Debug for Manifest<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

impl<T> From<PathBuf> for Manifest<T> {
    fn from(path: PathBuf) -> Self {
        Self {
            path,
            last: Arc::default(),
        }
    }
}

impl<'de, T> Deserialize<'de> for Manifest<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        PathBuf::deserialize(deserializer).map(Self::from)
    }
}

/// Next.js's server actions by id. The file's encryption key is not kept.
pub struct Actions(BTreeMap<String, Operation>);

impl Actions {
    pub fn get(&self, id: &str) -> Option<&Operation> {
        self.0.get(id)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Operation)> {
        self.0.iter().map(|(id, action)| (id.as_str(), action))
    }
}

impl Contents for Actions {
    const KEY: &str = "next_actions";

    fn parse(json: Value) -> Result<Self, &'static str> {
        let runtimes = ["node", "edge"].map(|runtime| json.get(runtime)?.as_object());
        if runtimes.iter().all(Option::is_none) {
            return Err("it is not the server-reference-manifest.json of a Next.js build");
        }
        let mut named = Vec::new();
        let mut files: HashMap<&str, BTreeSet<&str>> = HashMap::new();
        for (id, entry) in runtimes.into_iter().flatten().flatten() {
            // Releases differ in whether the names are on the action or on each page that has it.
            let pages = entry.get("workers").and_then(Value::as_object);
            let places = || {
                [entry]
                    .into_iter()
                    .chain(pages.into_iter().flat_map(|it| it.values()))
            };
            let text = |key: &str| places().find_map(|place| place.get(key)?.as_str());
            let name = text("exportedName")
                .ok_or("it has no names for its actions. Build the app with a newer Next.js")?;
            let file = text("filename").unwrap_or(id);
            files.entry(name).or_default().insert(file);
            named.push((id, name, file));
        }
        let action = |(id, name, file): (&String, &str, &str)| {
            let full_name = format!("{file}#{name}");
            let is_unique = files.get(name).is_some_and(|files| files.len() == 1);
            let name = if is_unique { name } else { &full_name };
            let mut action = Operation::new(OperationKind::NextAction, name);
            action.full_name = Some(full_name);
            (id.clone(), action)
        };
        Ok(Self(named.into_iter().map(action).collect()))
    }
}

/// GraphQL documents by id.
pub struct PersistedQueries(HashMap<String, String>);

impl PersistedQueries {
    pub fn get(&self, id: &str) -> Option<&str> {
        let bare = || self.0.get(id.strip_prefix("sha256:")?);
        self.0.get(id).or_else(bare).map(String::as_str)
    }
}

impl Contents for PersistedQueries {
    const KEY: &str = "persisted_queries";

    fn parse(json: Value) -> Result<Self, &'static str> {
        let text = |value: &Value| value.as_str().map(String::from);
        let documents: Option<_> = match json.get("operations").and_then(Value::as_array) {
            Some(listed) => listed
                .iter()
                .map(|it| text(it.get("id")?).zip(text(it.get("body")?)))
                .collect(),
            None => json.as_object().and_then(|by_id| {
                let by_id = by_id.iter();
                by_id
                    .map(|(id, it)| Some((id.clone(), text(it)?)))
                    .collect()
            }),
        };
        documents
            .map(Self)
            .ok_or("it is neither Apollo's manifest nor an object that maps ids to documents")
    }
}
