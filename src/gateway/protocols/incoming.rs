//! A request as the protocols' readers see it: with the body that the app would get.

use axum::{
    body::Body,
    http::{HeaderMap, header},
};
use bytes::Bytes;
use mime::Mime;

use crate::{Code, Error, Result, gateway::inbound::Sent, policy::gateway::Options};

pub struct Incoming<'a> {
    /// `WS` for a WebSocket's handshake.
    pub method: &'a str,
    pub address: &'a str,
    pub headers: &'a HeaderMap,
    pub content: Content<'a>,
}

pub enum Content<'a> {
    Bytes(&'a [u8]),
    /// A multipart form's names and values. A file's value is empty, and one too long is absent.
    Parts(Vec<(&'a str, Option<&'a str>)>),
    /// It is too long to hold, or was refused already.
    Unread(Error),
}

/// The body's bytes, which stay in `sent` too. `None` for a multipart form, whose fields say all.
pub async fn hold(sent: &mut Sent, options: &Options) -> Result<Option<Bytes>> {
    let kind = sent.content_type.as_ref();
    if kind.is_some_and(|it| it.as_bytes().starts_with(b"multipart/")) {
        return Ok(None);
    } else if sent.length == 0 {
        return Ok(Some(Bytes::new()));
    } else if sent.length > options.max_form() as u64 {
        return Err(Code::TooLarge.because(format!(
            "The request is larger than the limit of {} MB.",
            options.max_form() >> 20
        )));
    }
    let bytes = axum::body::to_bytes(std::mem::take(&mut sent.body), usize::MAX).await;
    let bytes = bytes.map_err(Error::fault)?;
    sent.body = Body::from(bytes.clone());
    Ok(Some(bytes))
}

impl<'a> Content<'a> {
    pub fn of(sent: &'a Sent, held: &'a Result<Option<Bytes>>) -> Self {
        match held {
            Ok(Some(bytes)) => Self::Bytes(bytes),
            Ok(None) => Self::Parts(sent.fields.values().collect()),
            Err(why) => Self::Unread(why.clone()),
        }
    }
}

impl Incoming<'_> {
    pub fn header(&self, name: &str) -> &str {
        let value = self.headers.get(name);
        value.and_then(|it| it.to_str().ok()).unwrap_or_default()
    }

    pub fn media_type(&self) -> Option<Mime> {
        self.header(header::CONTENT_TYPE.as_str()).parse().ok()
    }

    pub fn is_type(&self, essence: &str) -> bool {
        let declared = self.header(header::CONTENT_TYPE.as_str());
        let declared = declared.split(';').next().unwrap_or_default();
        declared.trim().eq_ignore_ascii_case(essence)
    }

    pub fn is_form(&self) -> bool {
        self.is_type("application/x-www-form-urlencoded")
    }

    pub fn parameters(&self) -> url::form_urlencoded::Parse<'_> {
        let (_, query) = self.address.split_once('?').unwrap_or_default();
        url::form_urlencoded::parse(query.as_bytes())
    }

    /// The body, if it is text that the app will decode as it is decoded here.
    pub fn text(&self) -> Result<&str> {
        let not_text = || Code::Ambiguous.because("The request's body has to be text in UTF-8.");
        let is_utf8 = |kind: Mime| kind.get_param(mime::CHARSET).is_none_or(|it| it == "utf-8");
        match &self.content {
            Content::Bytes(bytes) if bytes.is_ascii() || self.media_type().is_none_or(is_utf8) => {
                str::from_utf8(bytes).map_err(|_| not_text())
            }
            Content::Unread(why) => Err(why.clone()),
            _ => Err(not_text()),
        }
    }
}
