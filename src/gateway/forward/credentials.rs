//! Takes the tokens that the policy names out of the app's answers, and hides them ever after.

use std::io;

use axum::{
    body::Body,
    http::{HeaderMap, Response, header},
};
use bytes::Bytes;
use futures::{TryStreamExt, stream};
use hyper::body::Body as _;
use serde_json::Value;

use crate::{
    gateway::{
        exchange::Exchange,
        fault::Fault,
        inbound::Sent,
        jar::{Jar, NOT_KEPT, Token, Tokens, without_scheme},
        outbound::{self, Kind, MediaType},
        socket,
    },
    policy::{
        App,
        gateway::{Credential, Finder, Options},
        mask::Mask,
    },
};

/// Forgetting one would let it show again, so beyond this no more are taken.
const MOST_TOKENS: usize = 256;

const NOT_FOUND: Fault = Fault::Unmaskable("the credential is not where the policy says");

impl Exchange {
    /// The session's tokens when this request was admitted.
    pub fn tokens(&self, app: &App) -> Tokens {
        Tokens::new(&Jar::parse(&self.permit.view().jar).tokens, &app.gateway)
    }

    /// The entries whose tokens this request may be given.
    fn credentials<'a>(&self, app: &'a App) -> impl Iterator<Item = &'a Credential> {
        let is_protocol = self.speech.has_envelope() || socket::is_handshake(&self.request);
        app.gateway.credentials.iter().filter(move |it| {
            it.is_given_at(self.request.method.as_str(), &self.address)
                || (is_protocol && it.may_be_given_by_protocol(self.path()))
        })
    }

    /// For a stream or a WebSocket, in which a new token cannot be exchanged for a stand-in.
    pub fn credential_masks(&self, app: &App) -> Vec<Mask> {
        self.credentials(app)
            .filter_map(|it| it.mask.clone())
            .collect()
    }

    fn find_in_envelope(&self, app: &App, mask: &Mask, body: &[u8]) -> Result<Vec<String>, Fault> {
        let mut masker = self.masker(app);
        masker.masks = vec![mask.clone()];
        let values = masker.values_in(body)?;
        let tokens = values
            .iter()
            .map(|it| without_scheme(&String::from_utf8_lossy(it)).to_owned());
        Ok(tokens.filter(|it| !it.is_empty()).collect())
    }

    /// The answer with a stand-in for every token, old or new.
    pub(super) async fn keep_credentials(
        &self,
        app: &App,
        jar: &mut Jar,
        answer: Response<Body>,
    ) -> Result<Response<Body>, Fault> {
        let options = &app.gateway;
        // No stream can be read to its end first. There the token is masked instead.
        let is_stream = MediaType::of(answer.headers()).kind() == Some(Kind::Events);
        let is_masked = |it: &Credential| is_stream && it.mask.is_some();
        let expected: Vec<&Credential> =
            self.credentials(app).filter(|it| !is_masked(it)).collect();
        let find =
            |credential: &Credential, headers: &HeaderMap, body: &[u8]| match &credential.mask {
                Some(mask) if self.speech.has_envelope() => self.find_in_envelope(app, mask, body),
                _ => find(credential, headers, body),
            };
        if expected.is_empty() && jar.tokens.is_empty() {
            return Ok(answer);
        }
        let (mut head, mut body) = answer.into_parts();
        let has_body = !body.is_end_stream();
        if has_body {
            body = decompressed(&mut head.headers, body)?;
        }
        let mut whole = Vec::new();
        let is_read = has_body && expected.iter().any(|it| it.header.is_none());
        if is_read {
            whole = read(std::mem::take(&mut body), options).await?;
        }

        let mut found = Vec::new();
        for credential in &expected {
            let here = find(credential, &head.headers, &whole)?;
            let may_hold_one = credential.header.is_some() || !whole.is_empty();
            if here.is_empty() && head.status.is_success() && may_hold_one && !credential.optional {
                return Err(NOT_FOUND);
            }
            found.extend(here);
        }
        self.save_tokens(jar, &found).await?;

        let tokens = Tokens::new(&jar.tokens, options);
        for value in head.headers.values_mut() {
            tokens.hide_in_header(value);
        }
        tokens.hide(&mut whole);
        // JSON can escape a letter too, and then the token would still be there.
        for credential in &expected {
            let left = find(credential, &head.headers, &whole)?;
            if left.iter().any(|it| found.contains(it)) {
                return Err(Fault::Unmaskable("its credential could not be replaced"));
            }
        }
        if is_read {
            body = whole.into();
        } else if has_body {
            body = hidden(body, tokens);
        }
        Ok(Response::from_parts(head, body))
    }

    /// Another request or instance may have met the same token, and then its stand-in is the one.
    async fn save_tokens(&self, jar: &mut Jar, found: &[String]) -> Result<(), Fault> {
        let has = |jar: &Jar, real: &str| jar.tokens.iter().any(|it| it.real == real);
        let new = found.iter().filter(|real| !has(jar, real));
        let new: Vec<Token> = new.map(|it| Token::new(it)).collect::<Result<_, _>>()?;
        if new.is_empty() {
            return Ok(());
        }
        let change = |latest: &mut Jar| {
            for token in new {
                if !has(latest, &token.real) && latest.tokens.len() < MOST_TOKENS {
                    latest.tokens.push(token);
                }
            }
        };
        *jar = self.change_jar(change).await.ok_or(NOT_KEPT)?;
        let all_kept = found.iter().all(|real| has(jar, real));
        all_kept.then_some(()).ok_or(NOT_KEPT)
    }
}

/// Puts the real tokens into a form or JSON. Their lengths are their stand-ins'.
pub async fn restore_in_body(sent: &mut Sent, tokens: &Tokens, options: &Options) -> Option<()> {
    let kind = sent.content_type.as_ref().and_then(|it| it.to_str().ok());
    let kind = kind.unwrap_or_default().to_ascii_lowercase();
    let is_form = kind.starts_with("application/x-www-form-urlencoded");
    // socket.io sends its JSON as plain text.
    let is_json = kind.contains("json") || kind.starts_with("text/plain");
    if tokens.is_empty() || !(is_form || is_json) || sent.length > options.max_form() as u64 {
        return Some(());
    }
    let body = axum::body::to_bytes(std::mem::take(&mut sent.body), usize::MAX);
    let mut body = body.await.ok()?.to_vec();
    if is_form {
        tokens.restore_in_pairs(&mut body, b'&');
    } else {
        tokens.restore_in_json(&mut body);
    }
    sent.body = body.into();
    Some(())
}

/// A stand-in in `Authorization` may reach the page, although that header is otherwise dropped.
pub fn in_headers(answer: &HeaderMap, jar: &Jar, options: &Options) -> HeaderMap {
    let mut named = options
        .credentials
        .iter()
        .filter_map(|it| it.header.as_ref());
    let value = answer.get(header::AUTHORIZATION).filter(|value| {
        let given = without_scheme(value.to_str().unwrap_or_default());
        named.any(|it| it.0 == header::AUTHORIZATION)
            && jar.tokens.iter().any(|it| it.stand_in == given)
    });
    HeaderMap::from_iter(value.map(|it| (header::AUTHORIZATION, it.clone())))
}

fn find(credential: &Credential, headers: &HeaderMap, body: &[u8]) -> Result<Vec<String>, Fault> {
    let texts: Vec<&[u8]> = match &credential.header {
        Some(name) => Vec::from_iter(headers.get_all(&name.0).iter().map(|it| it.as_bytes())),
        None => vec![body],
    };
    let mut found = Vec::new();
    let mut add = |value: &[u8]| found.push(without_scheme(&String::from_utf8_lossy(value)).into());
    for text in texts.into_iter().filter(|it| !it.is_empty()) {
        match &credential.finder {
            Finder::Whole => add(text),
            Finder::Pattern(pattern) => pattern
                .captures_iter(text)
                .filter_map(|it| it.name("value").or(it.get(0)))
                .for_each(|it| add(it.as_bytes())),
            Finder::Json(path) => {
                let json = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
                let document = match serde_json::from_slice(json) {
                    Ok(document) => document,
                    // Such as an error page. What only looks like JSON could hold the token.
                    Err(_) if !json.contains(&b'{') || json.trim_ascii().starts_with(b"<") => {
                        Value::Null
                    }
                    Err(_) => return Err(NOT_FOUND),
                };
                for value in path.query(&document) {
                    match value {
                        Value::String(value) => add(value.as_bytes()),
                        Value::Null => {}
                        _ => return Err(NOT_FOUND),
                    }
                }
            }
        }
    }
    found.retain(|it: &String| !it.is_empty());
    Ok(found)
}

fn decompressed(headers: &mut HeaderMap, body: Body) -> Result<Body, Fault> {
    let body = Body::from_stream(outbound::plain(headers, body)?);
    let codings = [header::CONTENT_ENCODING, header::TRANSFER_ENCODING];
    if codings.map(|name| headers.remove(name)) != [None, None] {
        headers.remove(header::CONTENT_LENGTH);
    }
    Ok(body)
}

async fn read(body: Body, options: &Options) -> Result<Vec<u8>, Fault> {
    let (mut chunks, mut whole) = (body.into_data_stream(), Vec::new());
    let reading = async {
        while let Some(chunk) = chunks.try_next().await.map_err(|_| Fault::Garbled)? {
            whole.extend_from_slice(&chunk);
            if whole.len() > options.max_buffer() {
                return Err(Fault::TooLarge(options.max_buffer()));
            }
        }
        Ok(whole)
    };
    let read = tokio::time::timeout(options.timeout(), reading).await;
    read.map_err(|_| Fault::Slow)?
}

/// Holds back only what could be the beginning of a token, so events are not delayed.
fn hidden(body: Body, tokens: Tokens) -> Body {
    let start = Some((body.into_data_stream(), tokens, Vec::new()));
    Body::from_stream(stream::try_unfold(start, |state| async move {
        let Some((mut chunks, tokens, mut text)) = state else {
            return io::Result::Ok(None);
        };
        let Some(chunk) = chunks.try_next().await.map_err(io::Error::other)? else {
            return Ok(Some((Bytes::from(text), None)));
        };
        text.extend_from_slice(&chunk);
        let settled = tokens.hide(&mut text);
        let held = text.split_off(settled);
        Ok(Some((text.into(), Some((chunks, tokens, held)))))
    }))
}
