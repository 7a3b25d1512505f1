//! The fields of a query or a form, as text.

use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub struct Fields(pub Vec<(String, String)>);

impl Fields {
    pub fn parse(encoded: &[u8]) -> Self {
        Self(url::form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let found = self.0.iter().find(|(field, _)| field == name);
        found.map(|(_, value)| value.as_str())
    }

    /// The value, or nothing if it is absent or blank.
    pub fn filled(&self, name: &str) -> Option<&str> {
        self.get(name)
            .map(str::trim)
            .filter(|value| !value.is_empty())
    }

    /// The values of `name[0]`, `name[1]` and so on.
    pub fn list(&self, name: &str) -> Vec<String> {
        let is_item = |field: &str| {
            field
                .strip_prefix(name)
                .is_some_and(|rest| rest.starts_with('['))
        };
        let items = self.0.iter().filter(|(field, _)| is_item(field));
        items.map(|(_, value)| value.clone()).collect()
    }

    /// Postgres cannot hold a NUL, so none gets past the door.
    pub fn refuse_nul(encoded: &[u8]) -> Result<()> {
        if percent_encoding::percent_decode(encoded).any(|byte| byte == 0) {
            return Err(Error::invalid(
                "The request holds a control character (U+0000). Remove it.",
            ));
        }
        Ok(())
    }

    /// A whole number that someone typed, or nothing if they left it blank.
    pub fn number(what: &str, typed: &str) -> Result<Option<i64>> {
        match crate::text::fold(typed.trim()).as_str() {
            "" => Ok(None),
            digits => digits
                .parse()
                .map(Some)
                .map_err(|_| Error::invalid(format!("{what} must be a whole number."))),
        }
    }
}
