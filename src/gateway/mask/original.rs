//! What a field held before it was masked, so that sending the mask back can leave it unchanged.

use serde::{Deserialize, Serialize};

use super::{finder::Finder, is_in};
use crate::{
    gateway::json::{Node, Type},
    secret, text,
};

/// Stands for the name of an [`Original`] that is a rewritten link. Its `real` is the app's origin.
pub const LINK: &str = "\0link";
/// The same for one that is a field's masked name.
pub const NAME: &str = "\0name";

const ID_KEYS: [&str; 4] = ["id", "_id", "uuid", "pk"];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Original {
    /// A form field's name, or the nearest key in data.
    pub name: String,
    pub shown: String,
    /// What a form would have sent: nothing for an unchecked box, and several values for a list.
    pub real: Vec<String>,
    /// The value as the JSON had it, digit for digit.
    pub json: Option<String>,
    pub pointer: String,
    pub owner: Owner,
    pub form: Option<Form>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Form {
    /// The same each time that the page is loaded. It comes back in the form's address.
    pub key: String,
    /// The path and query that the form posts to.
    pub target: String,
}

/// The object that a value belongs to. It tells apart the items of a list that show the same mask.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Owner {
    pub id: Option<String>,
    /// A digest of the object's other values.
    pub neighbours: Option<String>,
}

impl Owner {
    /// Gives the same for an object as the app wrote it and as the browser sends it back.
    /// `masked` are the keys, as they are written, whose values the browser did not get.
    pub fn of(object: Node, masked: &[&str]) -> Self {
        let mut values = Vec::new();
        for (key, value) in unchanged(object, masked) {
            let (key, written) = (key.text(), value.text());
            // JavaScript sends 1.10 back as 1.1.
            let number = written
                .parse::<f64>()
                .ok()
                .filter(|_| value.kind() == Type::Number);
            values.push(format!(
                "{key:?}{}",
                number.map_or(format!("{written:?}"), |it| it.to_string())
            ));
        }
        values.sort_unstable();
        let neighbours =
            (!values.is_empty()).then(|| text::cut(&secret::digest(values.concat()), 16));
        Self {
            neighbours,
            ..Self::id_of(object, masked)
        }
    }

    pub fn id_of(object: Node, masked: &[&str]) -> Self {
        let is_id = |(key, value): &(Node, Node)| {
            ID_KEYS.contains(&key.text().as_ref())
                && matches!(value.kind(), Type::String | Type::Number)
        };
        let id = unchanged(object, masked)
            .find(is_id)
            .map(|(_, it)| it.text().into_owned());
        Self {
            id,
            neighbours: None,
        }
    }

    /// Takes what it lacks from an object further out.
    pub fn fill_from(&mut self, outer: &Self) {
        self.id = self.id.take().or_else(|| outer.id.clone());
        self.neighbours = self.neighbours.take().or_else(|| outer.neighbours.clone());
    }
}

/// The members that the gateway cannot have changed, as either side can tell.
fn unchanged<'a>(object: Node<'a>, masked: &[&str]) -> impl Iterator<Item = (Node<'a>, Node<'a>)> {
    object.members().filter(|(key, value)| {
        let may_differ =
            |text: &str| text.contains("//") || text.contains('<') || is_in(text.as_bytes());
        !value.is_container() && !masked.contains(&key.raw()) && !may_differ(&value.text())
    })
}

/// The path that follows a link's origin.
pub fn rest_of_link(text: &[u8]) -> &[u8] {
    let is_in_path = |at: &usize| match text.split_at(*at).1 {
        [b'\\', b'/', ..] => true,
        [byte, ..] => byte.is_ascii_alphanumeric() || b"/._~%-".contains(byte),
        [] => false,
    };
    let path = text
        .split_at((0..text.len().min(256)).take_while(is_in_path).count())
        .0;
    path.strip_suffix(b".").unwrap_or(path)
}

/// One step of a JSON pointer.
pub fn pointer_step(key: &str) -> String {
    format!("/{}", key.replace('~', "~0").replace('/', "~1"))
}

/// The last word of a field's name, which is what a form and the data behind it have in common:
/// `phone` for `user[phone]`, `user.phone` and React's `_1_phone`.
pub fn short_name(name: &str) -> &str {
    let is_word = |word: &&str| !word.is_empty() && !word.bytes().all(|it| it.is_ascii_digit());
    let name = without_react_prefix(name);
    name.rsplit(['[', ']', '.']).find(is_word).unwrap_or(name)
}

pub fn without_react_prefix(name: &str) -> &str {
    let split = name.strip_prefix('_').unwrap_or(name).split_once('_');
    let is_number = |it: &str| !it.is_empty() && it.bytes().all(|it| it.is_ascii_digit());
    split
        .filter(|(number, _)| is_number(number))
        .map_or(name, |(_, rest)| rest)
}

impl Finder<'_> {
    /// Notes a value that the browser gets in another form than the app wrote, or that only looks
    /// like a mask, or that a route wants sent back unchanged.
    pub fn remember(&mut self, name: &str, shown: &str, real: &[&str]) -> Option<&mut Original> {
        let originals = self.originals.as_mut()?;
        let is_kept = || {
            self.masker
                .kept_fields
                .iter()
                .any(|it| short_name(it) == short_name(name))
        };
        if real == [shown] && !is_in(shown.as_bytes()) && !is_kept() {
            return None;
        }
        originals.push(Original {
            name: name.to_owned(),
            shown: shown.to_owned(),
            real: real.iter().map(|it| (*it).to_owned()).collect(),
            ..Original::default()
        });
        originals.last_mut()
    }

    /// Says that the originals from the `first` on are inside this object.
    pub fn note_owner(&mut self, first: usize, object: Node, masked: &[&str]) {
        let inside = self.originals.as_mut().and_then(|it| it.get_mut(first..));
        if let Some(inside) = inside.filter(|it| !it.is_empty()) {
            let owner = Owner::of(object, masked);
            inside.iter_mut().for_each(|it| it.owner.fill_from(&owner));
        }
    }
}
