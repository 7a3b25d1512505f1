//! JSON. A field's name is its path, as in `address.city` or `items[].id`.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::{Fields, Restore, mask_sent_back, unclear};
use crate::{
    Result,
    gateway::{mask, unique_keys},
};

pub fn is_valid(body: &[u8]) -> bool {
    serde_json::from_slice::<IgnoredAny>(body).is_ok()
}

pub fn read(body: Vec<u8>, fields: &mut Fields, restore: Restore) -> Result<Vec<u8>> {
    let root = serde_json::from_slice(&body)
        .ok()
        .filter(|_| unique_keys::holds(&body));
    let mut root: Value =
        root.ok_or_else(|| unclear("is not valid JSON, repeats a key or nests too deeply"))?;
    let restored = visit(&mut root, "", "", fields, restore)?;
    // Untouched bytes keep numbers that are too large for this parser.
    Ok(if restored {
        root.to_string().into_bytes()
    } else {
        body
    })
}

/// Returns whether a real value was put back anywhere below.
fn visit(
    value: &mut Value,
    name: &str,
    pointer: &str,
    fields: &mut Fields,
    restore: Restore,
) -> Result<bool> {
    let mut restored = false;
    match value {
        Value::Object(members) if !members.is_empty() || name.is_empty() => {
            for (key, member) in members {
                if mask::is_in(key.as_bytes()) {
                    return Err(mask_sent_back(name));
                }
                let name = if name.is_empty() {
                    key.clone()
                } else {
                    format!("{name}.{key}")
                };
                let pointer = format!("{pointer}/{}", key.replace('~', "~0").replace('/', "~1"));
                restored |= visit(member, &name, &pointer, fields, restore)?;
            }
        }
        Value::Array(items) => {
            let name = format!("{name}[]");
            if items.is_empty() {
                fields.add(name.as_bytes(), b"", true)?;
            }
            for (n, item) in items.iter_mut().enumerate() {
                restored |= visit(item, &name, &format!("{pointer}/{n}"), fields, restore)?;
            }
        }
        Value::String(text) => {
            restored = mask::is_in(text.as_bytes());
            fields.add(name.as_bytes(), text.as_bytes(), !restored)?;
            if restored {
                let real = restore(pointer.as_bytes(), text.as_bytes());
                *value = real
                    .and_then(|it| serde_json::from_slice(&it).ok())
                    .ok_or_else(|| mask_sent_back(name))?;
            }
        }
        other => fields.add(name.as_bytes(), other.to_string().as_bytes(), true)?,
    }
    Ok(restored)
}
