//! Writing TOML, and adding to a policy file without disturbing its layout or comments.

use toml::{
    Value,
    de::{DeTable, DeValue},
};

pub fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}

pub fn key(name: &str) -> String {
    let is_bare = name
        .bytes()
        .all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_');
    if is_bare {
        name.to_owned()
    } else {
        quoted(name)
    }
}

/// Text from a file must not be able to end its comment.
pub fn comment(text: &str) -> String {
    format!("# {}\n", text.replace(char::is_control, " "))
}

pub fn array<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| quoted(item)).collect();
    format!("[{}]", items.join(", "))
}

/// One key that a draft sets in a table which the policy may have already.
pub struct Setting {
    /// Under `apps.NAME`. Empty for that table itself.
    pub table: &'static str,
    pub key: &'static str,
    pub value: Value,
}

impl Setting {
    pub fn new(table: &'static str, key: &'static str, value: impl Into<Value>) -> Self {
        let value = value.into();
        Self { table, key, value }
    }

    pub fn line(&self) -> String {
        format!("{} = {}", self.key, self.value)
    }

    fn path<'a>(&self, app: &'a str) -> Vec<&'a str> {
        let path = ["apps", app, self.table].into_iter();
        path.filter(|part| !part.is_empty()).collect()
    }

    pub fn header(&self, app: &str) -> String {
        let path: Vec<String> = self.path(app).into_iter().map(key).collect();
        format!("[{}]", path.join("."))
    }

    /// Where the line after its table's header begins.
    pub fn place_in(&self, policy: &str, app: &str) -> Option<usize> {
        let wanted = self.header(app).parse::<toml::Table>().ok()?;
        let mut end = 0;
        policy.split_inclusive('\n').find_map(|line| {
            end += line.len();
            let is_header = line.trim_start().starts_with('[')
                && line.parse::<toml::Table>().is_ok_and(|it| it == wanted);
            is_header.then_some(end)
        })
    }

    /// The policy with this set. A list that is there already gains the items.
    pub fn apply(&self, policy: &str, app: &str) -> String {
        let mut text = policy.to_owned();
        let root = DeTable::parse(policy).map(|root| DeValue::Table(root.into_inner()));
        let present = root.as_ref().ok().and_then(|root| {
            let mut path = self.path(app).into_iter();
            let table = path.try_fold(root, |at, key| Some(at.get(key)?.get_ref()))?;
            Some(table.get(self.key)?.span())
        });
        match (present, self.place_in(policy, app)) {
            (Some(span), _) => {
                let items = self.value.as_array().into_iter().flatten();
                let items: String = items.map(|item| format!("\n  {item},")).collect();
                let opened = span.start + 1;
                let is_broken = policy
                    .get(opened..)
                    .is_some_and(|it| it.starts_with(['\r', '\n']));
                if !items.is_empty() && policy.get(span.start..opened) == Some("[") {
                    text.insert_str(opened, &(items + if is_broken { "" } else { "\n  " }));
                }
            }
            (None, Some(place)) => text.insert_str(place, &format!("{}\n", self.line())),
            (None, None) => text += &format!("\n{}\n{}\n", self.header(app), self.line()),
        }
        text
    }
}
