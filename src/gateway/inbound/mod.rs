//! Reads a request's body before the guard decides, since a field can choose the action as surely as
//! the path can. The app then gets the body as it was understood here.

mod fields;
mod form;
mod json;
mod multipart;
mod spool;

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, header},
};
use bytes::Bytes;
use futures::{Stream, StreamExt, TryStreamExt};
use hyper::body::Body as _;
use mime::Mime;

pub use self::fields::{Fields, printable};
use self::spool::Spool;
use super::write_back::{Field, Kept, Restorer, Typed};
use crate::{
    Code, Error, Result,
    policy::{Resolution, gateway::Options},
};

#[derive(Default)]
pub struct Sent {
    pub fields: Fields,
    pub content_type: Option<HeaderValue>,
    pub length: u64,
    pub body: Body,
    pub typed: Typed,
    kept: Kept,
}

impl Sent {
    /// Objects to each rule whose `fields` or `keep` this body does not fit.
    pub fn narrow(&mut self, address: &str, resolution: &mut Resolution) {
        if resolution
            .rules
            .iter()
            .flatten()
            .any(|rule| !rule.keep.is_empty())
        {
            self.kept.note_query(address);
        }
        self.fields.narrow(resolution, &self.kept);
    }
}

pub async fn read(
    headers: &HeaderMap,
    body: Body,
    options: &Options,
    mut restorer: Restorer<'_>,
) -> Result<Sent> {
    let mut sent = read_body(headers, body, options, &mut restorer).await?;
    let is_form = sent
        .content_type
        .as_ref()
        .is_some_and(|it| it.to_str().is_ok_and(|it| it.contains("form")));
    (sent.typed, sent.kept) = restorer.finish(is_form).await?;
    Ok(sent)
}

async fn read_body(
    headers: &HeaderMap,
    body: Body,
    options: &Options,
    restorer: &mut Restorer<'_>,
) -> Result<Sent> {
    if headers
        .get(header::CONTENT_ENCODING)
        .is_some_and(|it| it != "identity")
    {
        return Err(unclear("is compressed"));
    }
    let declared = headers.get(header::CONTENT_TYPE).cloned();
    let kind = declared.as_ref().map(media_type).transpose()?;
    let is = |essence: &str| kind.as_ref().is_some_and(|it| it.essence_str() == essence);
    let is_form = is("application/x-www-form-urlencoded");
    let is_json = kind
        .as_ref()
        .is_some_and(|it| it.essence_str().contains("json"));

    let limit = if is_form || is_json {
        options.max_form()
    } else {
        options.max_upload()
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large(limit));
    }
    let mut chunks = Box::pin(bounded(body, limit, options));
    if let Some(kind) = kind.as_ref().filter(|it| it.type_() == mime::MULTIPART) {
        let boundary = kind
            .get_param(mime::BOUNDARY)
            .filter(|_| kind.subtype() == mime::FORM_DATA);
        let boundary = boundary.ok_or_else(|| unclear("is multipart but not a form"))?;
        return multipart::read(chunks, boundary.as_str(), options, restorer).await;
    }

    let mut start = Vec::new();
    while start.len() <= options.max_form() {
        match chunks.try_next().await? {
            Some(chunk) => start.extend_from_slice(&chunk),
            None => break,
        }
    }
    let whole = start.len() <= options.max_form();
    let mut fields = Fields::default();
    let mut spool = Spool::default();
    // Many apps decode JSON whatever it is called, and take a body without a type for a form.
    let seems_json = whole && json::is_valid(&start);
    if start.is_empty() {
        // Nothing to read.
    } else if is_json || seems_json {
        if !is_json {
            refuse_hidden_form(&start, is_form || kind.is_none())?;
        }
        spool
            .write(&json::read(&start, &mut fields, restorer).await?)
            .await?;
    } else if is_form {
        spool
            .write(&form::read(&start, &mut fields, restorer).await?)
            .await?;
    } else if kind.is_none() {
        return Err(unclear("does not say what type it is"));
    } else {
        fields.unreadable = true;
        refuse_hidden_form(&start, false)?;
        let is_text = whole && str::from_utf8(&start).is_ok();
        let with_links = if is_text {
            restorer.links(&start).await?
        } else {
            None
        };
        spool
            .write_unless_masked(&with_links.unwrap_or(start))
            .await?;
        while !whole && let Some(chunk) = chunks.try_next().await? {
            spool.write_unless_masked(&chunk).await?;
        }
    }
    spool.into_sent(fields, declared).await
}

fn media_type(value: &HeaderValue) -> Result<Mime> {
    let kind = value
        .to_str()
        .ok()
        .filter(|it| !it.contains(','))
        .and_then(|it| it.parse::<Mime>().ok());
    let kind = kind.ok_or_else(|| unclear("has a type that is not valid"))?;
    // In a charset such as EBCDIC or UTF-16 the app would see other names than we do.
    let plain = |label: mime::Name| {
        encoding_rs::Encoding::for_label(label.as_str().as_bytes())
            .is_some_and(|it| it.is_ascii_compatible())
    };
    if kind.get_param(mime::CHARSET).is_none_or(plain) {
        Ok(kind)
    } else {
        Err(unclear("is in an unusual charset"))
    }
}

/// Refuses a body of another kind from which an app that reads it as a form would get fields.
fn refuse_hidden_form(body: &[u8], called_a_form: bool) -> Result<()> {
    let method = url::form_urlencoded::parse(body).any(|(name, _)| name == "_method");
    if method || (called_a_form && body.contains(&b'&')) {
        return Err(unclear("can be read as a form too"));
    }
    Ok(())
}

/// The body's chunks, so long as they come in good time and stay within the limit.
fn bounded(
    body: Body,
    limit: usize,
    options: &Options,
) -> impl Stream<Item = Result<Bytes>> + use<> {
    // A trickle must not hold a connection for ever: each further second has to be earned.
    const SLOWEST_BYTES_PER_SECOND: u64 = 16 * 1024;
    let (patience, began) = (options.timeout(), tokio::time::Instant::now());
    futures::stream::try_unfold(
        (body.into_data_stream(), 0),
        move |(mut chunks, total)| async move {
            let earned = std::time::Duration::from_secs(total as u64 / SLOWEST_BYTES_PER_SECOND);
            let deadline = (began + earned).min(tokio::time::Instant::now()) + patience;
            match tokio::time::timeout_at(deadline, chunks.next()).await {
                Err(_) => Err(Error::invalid("The request's body came too slowly.")),
                Ok(None) => Ok(None),
                Ok(Some(Err(_))) => Err(Error::invalid("The request's body was cut short.")),
                Ok(Some(Ok(chunk))) => match total + chunk.len() {
                    total if total > limit => Err(too_large(limit)),
                    total => Ok(Some((chunk, (chunks, total)))),
                },
            }
        },
    )
}

/// What to send on in place of a form's field.
struct FormField {
    name: Vec<u8>,
    values: Vec<Vec<u8>>,
}

/// Adds a form's field to the others. `None` if it goes on as it came.
async fn form_field(
    name: &[u8],
    value: &[u8],
    fields: &mut Fields,
    restorer: &mut Restorer<'_>,
) -> Result<Option<FormField>> {
    let real_name = restorer.name(name).await?;
    let field = Field {
        name: real_name.as_deref().unwrap_or(name),
        value,
        ..Field::default()
    };
    let restored = restorer.find(&field).await?;
    // The log gets the name as it was shown.
    fields.add(name, value, restored.is_none())?;
    let values = match restored {
        Some(restored) => Some(restored.values),
        None => json::typed(&field, true, restorer)
            .await?
            .map(|it| vec![it]),
    };
    Ok(
        (values.is_some() || real_name.is_some()).then(|| FormField {
            name: field.name.to_vec(),
            values: values.unwrap_or_else(|| vec![value.to_vec()]),
        }),
    )
}

pub fn mask_sent_back(field: &str) -> Error {
    Code::Conflict.because(format!(
        "Nothing was changed: \"{}\" holds a mask, which would have replaced the real value. \
         Type a whole new value, or load the form again and leave the field as it is.",
        fields::printable(field)
    ))
}

fn too_large(limit: usize) -> Error {
    Code::TooLarge.because(format!(
        "The request is larger than the limit of {} MB.",
        limit >> 20
    ))
}

fn unclear(what: &str) -> Error {
    Code::Ambiguous.because(format!(
        "The request's body {what}, so the app might read it differently from the policy."
    ))
}
