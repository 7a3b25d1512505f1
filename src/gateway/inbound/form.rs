//! `application/x-www-form-urlencoded`, kept as bytes because the page chose the charset.

use percent_encoding::percent_decode;
use url::form_urlencoded::byte_serialize;

use super::{Fields, Restore, unmask};
use crate::Result;

pub fn read(body: &[u8], fields: &mut Fields, restore: Restore) -> Result<Vec<u8>> {
    let mut pairs = Vec::new();
    for pair in body
        .split(|byte| *byte == b'&')
        .filter(|pair| !pair.is_empty())
    {
        let mut halves = pair.splitn(2, |byte| *byte == b'=');
        let (raw_name, raw_value) = (
            halves.next().unwrap_or_default(),
            halves.next().unwrap_or_default(),
        );
        let (name, value) = (decode(raw_name), decode(raw_value));
        let real = unmask(&name, &value, restore)?;
        fields.add(&name, &value, real.is_none())?;
        pairs.push(match real {
            // Some apps split at `;` as well, and would find fields that we did not.
            None if !pair.contains(&b';') => pair.to_vec(),
            real => [encode(&name), encode(&real.unwrap_or(value))]
                .join("=")
                .into_bytes(),
        });
    }
    Ok(pairs.join(&b'&'))
}

fn decode(raw: &[u8]) -> Vec<u8> {
    let spaced: Vec<u8> = raw
        .iter()
        .map(|&byte| if byte == b'+' { b' ' } else { byte })
        .collect();
    percent_decode(&spaced).collect()
}

fn encode(plain: &[u8]) -> String {
    byte_serialize(plain).collect()
}
