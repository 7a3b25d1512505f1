//! Reads one level of JSON at a time, so that variables and arguments are never decoded.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::text::fold;

/// An object's members in their order, with repeats.
pub struct Object<'a>(pub Vec<(String, &'a RawValue)>);

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }

    /// Only an object with no keys but these, each at most once. Some servers read keys without
    /// regard to case, and they differ on which of two they take.
    pub fn with_only(text: &'a str, keys: &[&str]) -> Option<Self> {
        let object = Self::parse(text)?;
        let times = |key: &&str| object.0.iter().filter(|(name, _)| name == key).count();
        let known: usize = keys.iter().map(|key| times(key).min(1)).sum();
        (known == object.0.len()).then_some(object)
    }

    /// The member's JSON.
    pub fn get(&self, key: &str) -> Option<&'a str> {
        let (_, value) = self.0.iter().find(|(name, _)| name == key)?;
        Some(value.get())
    }

    pub fn text(&self, key: &str) -> Option<String> {
        text(self.get(key)?)
    }

    /// The JSON of each member that some server could take for `key`, which is in lower case.
    pub fn resembling(&self, key: &str) -> Vec<&'a str> {
        let members = self.0.iter().filter(|(name, _)| fold(name) == key);
        members.map(|(_, value)| value.get()).collect()
    }
}

pub fn text(json: &str) -> Option<String> {
    serde_json::from_str(json).ok()
}

/// The JSON of each item.
pub fn array(json: &str) -> Option<Vec<&str>> {
    let items: Vec<&RawValue> = serde_json::from_str(json).ok()?;
    Some(items.into_iter().map(RawValue::get).collect())
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Self, A::Error> {
        while let Some(member) = members.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
