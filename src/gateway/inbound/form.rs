//! `application/x-www-form-urlencoded`, kept as bytes because the page chose the charset.

use percent_encoding::percent_decode;
use url::form_urlencoded::byte_serialize;

use super::{Fields, FormField, Restorer, form_field};
use crate::Result;

pub async fn read(
    body: &[u8],
    fields: &mut Fields,
    restorer: &mut Restorer<'_>,
) -> Result<Vec<u8>> {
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
        let FormField { name, values } = match form_field(&name, &value, fields, restorer).await? {
            Some(real) => real,
            // Some apps split at `;` as well, and would find fields that we did not.
            None if pair.contains(&b';') => FormField {
                name,
                values: vec![value],
            },
            None => {
                pairs.push(pair.to_vec());
                continue;
            }
        };
        let pair = |value: &Vec<u8>| format!("{}={}", encode(&name), encode(value)).into_bytes();
        pairs.extend(values.iter().map(pair));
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
