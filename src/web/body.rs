//! Reading a small request body, within limits on size and time.

use std::time::Duration;

use axum::{
    body::Body,
    http::{HeaderMap, header},
};
use futures::StreamExt;

use crate::{Code, Error, Result};

const LARGEST: usize = 64 * 1024;
/// Read and dropped, so that the client gets the refusal rather than a reset connection.
const LARGEST_DRAINED: usize = 32 * 1024 * 1024;
const PATIENCE: Duration = Duration::from_secs(10);

pub fn has_type(headers: &HeaderMap, essence: &str) -> bool {
    let sent = headers
        .get(header::CONTENT_TYPE)
        .and_then(|value| value.to_str().ok());
    let sent = sent.and_then(|value| value.parse::<mime::Mime>().ok());
    sent.is_some_and(|sent| sent.essence_str() == essence)
}

pub async fn read(body: Body) -> Result<Vec<u8>> {
    let reading = tokio::time::timeout(PATIENCE, read_to_end(body)).await;
    reading.map_err(|_| Error::invalid("The request took too long to arrive."))?
}

async fn read_to_end(body: Body) -> Result<Vec<u8>> {
    let (mut chunks, mut bytes, mut size) = (body.into_data_stream(), Vec::new(), 0);
    while size <= LARGEST_DRAINED
        && let Some(chunk) = chunks.next().await
    {
        let chunk = chunk.map_err(|_| Error::invalid("The request arrived incomplete."))?;
        size += chunk.len();
        if size <= LARGEST {
            bytes.extend_from_slice(&chunk);
        }
    }
    if size > LARGEST {
        let most = LARGEST / 1024;
        return Err(
            Code::TooLarge.because(format!("The request is too large. The most is {most} KB."))
        );
    }
    Ok(bytes)
}
