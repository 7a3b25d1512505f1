//! JSON. A field's name is its path, as in `address.city` or `items[].id`.

use std::collections::HashSet;

use super::{Fields, fields::too_many, mask_sent_back, unclear};
use crate::{
    Error, Result,
    gateway::{
        json::{Node, Type},
        mask::{
            self,
            original::{Owner, pointer_step},
        },
        write_back::{Field, Restorer},
    },
};

struct Leaf<'a> {
    node: Node<'a>,
    name: String,
    pointer: String,
    owner: Owner,
}

struct Document<'a> {
    leaves: Vec<Leaf<'a>>,
    all_neighbours: HashSet<String>,
    /// Telling objects apart is worth its cost only if something is to be put back.
    may_restore: bool,
}

pub fn is_valid(body: &[u8]) -> bool {
    body.trim_ascii_start()
        .first()
        .is_some_and(|it| b"{[".contains(it))
        && Node::parse(body).is_some()
}

/// Every byte but those of a mask reaches the app as it came, so numbers keep their digits.
pub async fn read(
    body: &[u8],
    fields: &mut Fields,
    restorer: &mut Restorer<'_>,
) -> Result<Vec<u8>> {
    restore(body, fields, restorer, true).await
}

/// What to send on for a value that is not one that was served, if not the value itself. It may be a
/// document with such values of its own, or hold a link.
pub async fn typed(
    field: &Field<'_>,
    may_nest: bool,
    restorer: &mut Restorer<'_>,
) -> Result<Option<Vec<u8>>> {
    if may_nest && restorer.may_differ(field.value) && is_valid(field.value) {
        restorer.note_changed(&String::from_utf8_lossy(field.name));
        return Box::pin(restore(
            field.value,
            &mut Fields::default(),
            restorer,
            false,
        ))
        .await
        .map(Some);
    }
    restorer.pass(field).await?;
    restorer.links(field.value).await
}

async fn restore(
    text: &[u8],
    fields: &mut Fields,
    restorer: &mut Restorer<'_>,
    may_nest: bool,
) -> Result<Vec<u8>> {
    let root = Node::parse(text)
        .filter(|root| text.first() != Some(&0xef) && !root.is_too_deep())
        .ok_or_else(invalid)?;
    let mut document = Document {
        leaves: Vec::new(),
        all_neighbours: HashSet::new(),
        may_restore: restorer.may_differ(text),
    };
    document.collect(root, "", "")?;
    let (mut out, mut at) = (Vec::with_capacity(text.len()), 0);
    for Leaf {
        node,
        name,
        pointer,
        owner,
    } in &document.leaves
    {
        let value = match node.kind() {
            Type::Array => "".into(),
            Type::Object => "{}".into(),
            _ => node.text(),
        };
        let field = Field {
            name: name.as_bytes(),
            value: value.as_bytes(),
            pointer,
            owner: owner.clone(),
            all_neighbours: Some(&document.all_neighbours),
        };
        let mut real = restorer.find(&field).await?.map(|it| it.json);
        let is_typed = real.is_none();
        if is_typed
            && let Some(text) = typed(&field, may_nest, restorer)
                .await?
                .filter(|it| it != field.value)
        {
            real =
                Some(serde_json::to_string(&String::from_utf8_lossy(&text)).map_err(Error::fault)?);
        }
        fields.add(field.name, field.value, is_typed)?;
        if let Some(real) = real {
            let span = node.span(text);
            out.extend_from_slice(text.get(at..span.start).unwrap_or_default());
            out.extend_from_slice(real.as_bytes());
            at = span.end;
        }
    }
    out.extend_from_slice(text.get(at..).unwrap_or_default());
    Ok(out)
}

fn invalid() -> Error {
    unclear("is not valid JSON, repeats a key or nests too deeply")
}

impl<'a> Document<'a> {
    fn collect(&mut self, node: Node<'a>, name: &str, pointer: &str) -> Result<()> {
        too_many(self.leaves.len(), name)?;
        let (first, mut name) = (self.leaves.len(), name.to_owned());
        if node.kind() == Type::Array {
            name += "[]";
            for (n, item) in node.items().enumerate() {
                self.collect(item, &name, &format!("{pointer}/{n}"))?;
            }
        }
        let mut keys = HashSet::new();
        for (key, member) in node.members() {
            let key = key.text();
            if mask::is_in(key.as_bytes()) {
                return Err(mask_sent_back(&name));
            }
            let inner = if name.is_empty() {
                key.to_string()
            } else {
                format!("{name}.{key}")
            };
            self.collect(member, &inner, &format!("{pointer}{}", pointer_step(&key)))?;
            if !keys.insert(key) {
                return Err(invalid());
            }
        }
        if self.leaves.len() == first && !(name.is_empty() && node.kind() == Type::Object) {
            self.leaves.push(Leaf {
                node,
                name,
                pointer: pointer.to_owned(),
                owner: Owner::default(),
            });
        } else if node.kind() == Type::Object {
            let owner = if self.may_restore {
                Owner::of(node, &[])
            } else {
                Owner::id_of(node, &[])
            };
            self.leaves
                .iter_mut()
                .skip(first)
                .for_each(|it| it.owner.fill_from(&owner));
            self.all_neighbours.extend(owner.neighbours);
        }
        Ok(())
    }
}
