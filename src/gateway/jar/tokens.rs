//! The tokens that the app handed out in a session, and the stand-ins that the page holds for them.

use axum::http::{HeaderMap, HeaderValue, header};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use tokio_tungstenite::tungstenite::Message;

use super::swap::swap;
use crate::{gateway::fault::Fault, policy::gateway::Options, secret};

/// With fewer letters and digits, ordinary text would be taken for the token.
const SHORTEST: usize = 8;
const LONGEST: usize = 16 * 1024;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Token {
    pub real: String,
    pub stand_in: String,
    /// Where the two begin to differ.
    secret_at: usize,
}

impl Token {
    /// A JWT keeps all but its signature, so that a page can still read when it expires.
    pub fn new(real: &str) -> Result<Self, Fault> {
        let secret_at = signature_at(real).unwrap_or(0);
        let (open, secret) = real.split_at(secret_at);
        let letters = || secret.chars().filter(char::is_ascii_alphanumeric);
        let is_plain = real.bytes().all(|it| it.is_ascii_graphic());
        if !is_plain || letters().count() < SHORTEST || real.len() > LONGEST {
            return Err(Fault::Unmaskable(
                "its credential is too short, too long or not plain text",
            ));
        }
        // No digits, which could pass for a card number.
        let alphabet: &[u8] = if letters().all(|it| it.is_ascii_hexdigit()) {
            b"abcdef"
        } else {
            b"abcdefghijklmnopqrstuvwxyz"
        };
        let mut stand_in = open.to_owned();
        for part in secret.as_bytes().chunks(32) {
            let random = secret::bytes().map_err(|_| NOT_KEPT)?;
            stand_in.extend(part.iter().zip(random).map(|(byte, random)| {
                char::from(match byte.is_ascii_alphanumeric() {
                    true => alphabet[usize::from(random) % alphabet.len()],
                    false => *byte,
                })
            }));
        }
        Ok(Self {
            real: real.to_owned(),
            stand_in,
            secret_at,
        })
    }
}

pub const NOT_KEPT: Fault = Fault::Unmaskable("its credential could not be kept with the session");

fn signature_at(token: &str) -> Option<usize> {
    let [head, _, signature] = token.split('.').collect::<Vec<_>>()[..] else {
        return None;
    };
    let head = URL_SAFE_NO_PAD.decode(head).ok()?;
    let head: serde_json::Value = serde_json::from_slice(&head).ok()?;
    (head.get("alg").is_some() && signature.len() >= 32).then(|| token.len() - signature.len())
}

/// `Bearer abc` without its scheme.
pub fn without_scheme(value: &str) -> &str {
    let is_scheme = |word: &str| word.bytes().all(|it| it.is_ascii_alphabetic());
    match value.trim().split_once(' ') {
        Some((scheme, token)) if is_scheme(scheme) => token.trim_start(),
        _ => value.trim(),
    }
}

/// A stand-in is swapped back only under a name that credentials have. Anywhere else the app could
/// store the real token as text, and show it in a later session.
#[derive(Clone, Default)]
pub struct Tokens {
    all: Vec<Token>,
    /// The names that the policy adds, in lower case.
    names: Vec<String>,
}

impl Tokens {
    pub fn new(all: &[Token], options: &Options) -> Self {
        let names = options.credentials.iter().flat_map(|it| {
            let header = it.header.iter().map(|header| header.0.as_str());
            header.chain(it.sent_as.iter().map(String::as_str))
        });
        Self {
            all: all.to_vec(),
            names: names.map(str::to_ascii_lowercase).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Returns how much of `text` is settled. The rest could be the beginning of a token.
    pub fn hide(&self, text: &mut [u8]) -> usize {
        let length = text.len();
        self.all.iter().fold(length, |settled, token| {
            let [real, stand_in] =
                [&token.real, &token.stand_in].map(|it| it.get(token.secret_at..).unwrap_or(it));
            settled.min(swap(text, real, stand_in, |_| true))
        })
    }

    pub fn hide_in_header(&self, value: &mut HeaderValue) {
        self.edit_header(value, |text| _ = self.hide(text));
    }

    /// For a WebSocket message to the browser.
    pub fn hide_in_message(&self, message: Message) -> Message {
        self.edit_message(message, |text| _ = self.hide(text))
    }

    /// For a WebSocket message to the app.
    pub fn restore_in_message(&self, message: Message) -> Message {
        self.edit_message(message, |text| self.restore_in_json(text))
    }

    /// For a query, a URL-encoded form or a `Cookie` header.
    pub fn restore_in_pairs(&self, text: &mut [u8], separator: u8) {
        for pair in text.split_mut(|byte| *byte == separator) {
            let name = pair.split(|byte| *byte == b'=').next().unwrap_or_default();
            if self.is_field(name.trim_ascii()) {
                self.restore(pair, |_| true);
            }
        }
    }

    /// For JSON, which may have a prefix such as socket.io's.
    pub fn restore_in_json(&self, text: &mut [u8]) {
        self.restore(text, |before| {
            let mut parts = before.rsplit(|byte| *byte == b'"').skip(1);
            parts.next().is_some_and(|it| it.trim_ascii() == b":")
                && parts.next().is_some_and(|name| self.is_field(name))
        });
    }

    /// Gives the app the real tokens in the browser's headers. One that is otherwise dropped, such
    /// as `Authorization`, passes if it holds a stand-in and nothing else.
    pub fn restore_in_headers(&self, browser: &HeaderMap, app: &mut HeaderMap, options: &Options) {
        if self.is_empty() {
            return;
        }
        for (name, value) in browser {
            let sent = without_scheme(value.to_str().unwrap_or_default());
            let is_barred = name.as_str().contains("understudy")
                || options.drop_headers.iter().any(|it| it.0 == name);
            if self.all.iter().any(|it| it.stand_in == sent)
                && self.is_header(name.as_str())
                && !is_barred
            {
                app.insert(name, value.clone());
            }
        }
        for (name, value) in app {
            if name == header::COOKIE {
                self.edit_header(value, |text| self.restore_in_pairs(text, b';'));
            } else if name == header::SEC_WEBSOCKET_PROTOCOL || self.is_header(name.as_str()) {
                self.edit_header(value, |text| self.restore(text, |_| true));
            }
        }
    }

    fn restore(&self, text: &mut [u8], wanted: impl Fn(&[u8]) -> bool) {
        for token in &self.all {
            swap(text, &token.stand_in, &token.real, &wanted);
        }
    }

    fn is_field(&self, name: &[u8]) -> bool {
        let name = String::from_utf8_lossy(name).to_ascii_lowercase();
        name.ends_with("token")
            || ["auth", "authorization", "bearer", "jwt"].contains(&name.as_str())
            || self.names.contains(&name)
    }

    fn is_header(&self, name: &str) -> bool {
        const ENDINGS: [&str; 6] = ["auth", "authorization", "jwt", "key", "session", "token"];
        ENDINGS.iter().any(|it| name.ends_with(it)) || self.names.iter().any(|it| it == name)
    }

    fn edit_header(&self, value: &mut HeaderValue, edit: impl FnOnce(&mut [u8])) {
        let mut text = value.as_bytes().to_vec();
        edit(&mut text);
        *value = HeaderValue::from_bytes(&text).unwrap_or(HeaderValue::from_static(""));
    }

    fn edit_message(&self, message: Message, edit: impl FnOnce(&mut [u8])) -> Message {
        let is_text = message.is_text();
        if self.is_empty() || !(is_text || message.is_binary()) {
            return message;
        }
        let mut data = message.into_data().to_vec();
        edit(&mut data);
        match is_text {
            true => Message::text(String::from_utf8_lossy(&data).into_owned()),
            false => Message::binary(data),
        }
    }
}
