//! `multipart/form-data`. Parsers disagree about its corners, so it is written afresh, with a new
//! boundary and only the headers that were understood.

use axum::http::{HeaderValue, header};
use bytes::Bytes;
use futures::Stream;
use multer::{Field, Multipart};

use super::{Fields, Restorer, Sent, form_field, spool::Spool, too_large, unclear};
use crate::{Error, Result, policy::gateway::Options};

pub async fn read(
    chunks: impl Stream<Item = Result<Bytes>> + Send + 'static,
    boundary: &str,
    options: &Options,
    restorer: &mut Restorer<'_>,
) -> Result<Sent> {
    let mut parts = Multipart::new(chunks, boundary);
    let boundary = format!("understudy{}", uuid::Uuid::new_v4().simple());
    let (mut fields, mut spool) = (Fields::default(), Spool::default());
    while let Some(mut part) = parts.next_field().await.map_err(refusal)? {
        let name = part
            .name()
            .ok_or_else(|| unclear("has a part without a name"))?
            .to_owned();
        let rest = rest_of_heading(&part)?;
        let heading = |name: &str| match name.contains(unsafe_in_quotes) {
            true => Err(unclear("has a part with unusual headers")),
            false => Ok(format!(
                "--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"{rest}\r\n"
            )),
        };
        // To many apps a part with an empty file name is an ordinary field.
        if part.file_name().is_some_and(|it| !it.is_empty()) {
            fields.add_file(&name)?;
            restorer.note_changed(&name);
            spool
                .write(heading(&real_name(&name, restorer).await?)?.as_bytes())
                .await?;
            while let Some(chunk) = part.chunk().await.map_err(refusal)? {
                spool.write_unless_masked(&chunk).await?;
            }
            spool.write(b"\r\n").await?;
        } else {
            let mut value = Vec::new();
            while let Some(chunk) = part.chunk().await.map_err(refusal)? {
                value.extend_from_slice(&chunk);
                if value.len() > options.max_form() {
                    return Err(too_large(options.max_form()));
                }
            }
            let real = form_field(name.as_bytes(), &value, &mut fields, restorer).await?;
            let (name, values) = match real {
                Some(real) => (
                    String::from_utf8_lossy(&real.name).into_owned(),
                    real.values,
                ),
                None => (name, vec![value]),
            };
            let heading = heading(&name)?;
            for value in values {
                spool
                    .write(&[heading.as_bytes(), &value, b"\r\n"].concat())
                    .await?;
            }
        }
    }
    spool
        .write(format!("--{boundary}--\r\n").as_bytes())
        .await?;
    let content_type = HeaderValue::try_from(format!("multipart/form-data; boundary={boundary}"));
    spool.into_sent(fields, content_type.ok()).await
}

async fn real_name(name: &str, restorer: &mut Restorer<'_>) -> Result<String> {
    let real = restorer.name(name.as_bytes()).await?;
    Ok(real.map_or(name.to_owned(), |it| {
        String::from_utf8_lossy(&it).into_owned()
    }))
}

fn unsafe_in_quotes(c: char) -> bool {
    c == '"' || c == '\\' || c == ';' || c.is_control()
}

/// What follows a part's name in its headers.
fn rest_of_heading(part: &Field) -> Result<String> {
    let written = part
        .headers()
        .get(header::CONTENT_DISPOSITION)
        .map_or(&[][..], HeaderValue::as_bytes);
    let encoded = part.headers().contains_key("content-transfer-encoding");
    let unread_file_name =
        part.file_name().is_none() && written.windows(10).any(|it| it == b"; filename");
    if encoded || unread_file_name {
        return Err(unclear("has a part with unusual headers"));
    }
    let mut heading = String::new();
    if let Some(file) = part.file_name() {
        heading += &format!("; filename=\"{}\"", file.replace(unsafe_in_quotes, "_"));
    }
    if let Some(kind) = part
        .content_type()
        .filter(|it| it.type_() != mime::MULTIPART)
    {
        heading += &format!("\r\nContent-Type: {}", kind.essence_str());
    }
    Ok(heading + "\r\n")
}

fn refusal(error: multer::Error) -> Error {
    let ours = match error {
        multer::Error::StreamReadFailed(cause) => cause.downcast::<Error>().ok().map(|it| *it),
        _ => None,
    };
    ours.unwrap_or_else(|| unclear("is not valid multipart"))
}
