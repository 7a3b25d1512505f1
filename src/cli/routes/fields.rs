//! The fields of a recorded body, and how a route lists them.

use std::collections::BTreeSet;

use futures::{FutureExt, stream};
use serde_json::Value;
use url::form_urlencoded;

use super::{
    content::Form,
    words::{self, CREDENTIALS, DELETION},
};

/// The gateway lets these through unlisted.
const UNLISTED: &str = "_method _csrf _csrf_token _token __RequestVerificationToken \
    authenticity_token csrf_token csrfmiddlewaretoken utf8";
/// Whoever can change one of these can take the account over.
const IDENTITY: &str = "email mail username login iban admin superuser staff owner";
/// Anywhere in a name, these say what somebody may do.
const RIGHTS: &str = "role roles permission permissions privileges";
const SECRETS: &str = "pin passcode otp totp secret apikey cvv cvc";

pub fn read(content_type: &str, body: &str) -> Option<Vec<(String, String)>> {
    if body.is_empty() {
        None
    } else if content_type.contains("json") {
        let mut fields = Vec::new();
        flatten("", &serde_json::from_str(body).ok()?, &mut fields);
        Some(fields)
    } else if content_type.contains("urlencoded") {
        Some(
            form_urlencoded::parse(body.as_bytes())
                .into_owned()
                .collect(),
        )
    } else if content_type.contains("multipart") {
        // The body is all there, so the parser never waits.
        parts(body).now_or_never().flatten()
    } else {
        None
    }
}

/// As far as they can be read: browsers leave files out of a HAR file, and cut long bodies.
async fn parts(body: &str) -> Option<Vec<(String, String)>> {
    // Some tools drop the boundary from the media type, and some change the line ends.
    let lines: Vec<&str> = body.trim_start().lines().collect();
    let boundary = lines.first()?.strip_prefix("--")?.trim_end();
    let whole = stream::iter([Ok::<_, std::convert::Infallible>(lines.join("\r\n"))]);
    let (mut parts, mut fields) = (multer::Multipart::new(whole, boundary), Vec::new());
    while let Ok(Some(part)) = parts.next_field().await {
        let name = part.name().unwrap_or_default().to_owned();
        let value = match part.file_name() {
            Some(_) => {
                drop(part);
                String::new()
            }
            None => part.text().await.unwrap_or_default(),
        };
        fields.push((name, value));
    }
    Some(fields).filter(|fields| !fields.is_empty())
}

fn flatten(name: &str, value: &Value, into: &mut Vec<(String, String)>) {
    match value {
        Value::Object(members) if !members.is_empty() => {
            let dot = if name.is_empty() { "" } else { "." };
            for (key, value) in members {
                let key = super::private::plain_name(key);
                flatten(&format!("{name}{dot}{key}"), value, into);
            }
        }
        Value::Array(items) if !items.is_empty() => {
            for item in items {
                flatten(&format!("{name}[]"), item, into);
            }
        }
        _ => into.push((
            name.to_owned(),
            value.as_str().unwrap_or_default().to_owned(),
        )),
    }
}

/// The names as a route's `fields` lists them.
pub fn listed(fields: &[(String, String)]) -> BTreeSet<String> {
    let (mut listed, mut seen) = (BTreeSet::new(), BTreeSet::new());
    for (name, _) in fields {
        // These signs would widen the list, so such a name is left for a person to add.
        if name.is_empty() || words::among(UNLISTED, name) || name.contains(['*', '=', '+']) {
            continue;
        }
        let repeats = !seen.insert(name) && !name.contains("[]");
        listed.insert(
            match before_number(name).filter(|_| !is_identity(name) && !is_secret(name)) {
                Some(beginning) => format!("{beginning}*"),
                None if repeats => format!("{name}+"),
                None => name.clone(),
            },
        );
    }
    listed
}

/// The boxes of the form that sent these fields. The next customer may have other ones ticked.
pub fn unticked<'a>(
    sent: &[(String, String)],
    forms: impl Iterator<Item = &'a Form>,
) -> Vec<(String, String)> {
    let shared = |form: &Form| {
        sent.iter()
            .filter(|(name, _)| form.fields.contains(name))
            .count()
    };
    let form = forms.max_by_key(|form| shared(form));
    let form = form.filter(|form| shared(form) > 1 && shared(form) * 2 > sent.len());
    let is_harmless =
        |name: &&String| !words::has(name, CREDENTIALS) && !words::has(name, DELETION);
    let boxes = form
        .into_iter()
        .flat_map(|form| &form.boxes)
        .filter(is_harmless);
    boxes.map(|name| (name.clone(), String::new())).collect()
}

/// `lines-` of `lines-0-price`: the next customer has other rows.
fn before_number(name: &str) -> Option<&str> {
    name.match_indices(['-', '[', '.']).find_map(|(at, _)| {
        let (beginning, rest) = name.split_at(at + 1);
        let part = rest.split(['-', ']', '.']).next()?;
        (at > 0 && part.parse::<u64>().is_ok()).then_some(beginning)
    })
}

/// `email` and `user[mail]`, but not `email_notifications`.
pub fn is_identity(name: &str) -> bool {
    let words = words::split(name);
    let last = words.iter().rev().find(|word| *word != "address");
    last.is_some_and(|word| words::among(IDENTITY, word)) || words::has(name, RIGHTS)
}

/// `pin` and `user[newOtp]`, which no session should set.
pub fn is_secret(name: &str) -> bool {
    words::has(name, SECRETS)
}
