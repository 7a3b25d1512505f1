//! Holds a request's body until the guard has decided: in memory, or if large in a file without a name.

use std::sync::LazyLock;

use axum::{body::Body, http::HeaderValue};
use regex::bytes::Regex;
use tokio::{
    fs::File,
    io::{AsyncSeekExt, AsyncWriteExt},
};
use tokio_util::io::ReaderStream;

use super::{Fields, Sent, mask_sent_back};
use crate::{Result, gateway::mask::built_in};

/// Four dots, each written as an entity.
const LONGEST_MASK: usize = 32;
const IN_MEMORY: usize = 256 * 1024;

#[derive(Default)]
pub struct Spool {
    memory: Vec<u8>,
    file: Option<File>,
    length: u64,
    /// The end of the last chunk, in case a mask lies across two.
    tail: Vec<u8>,
}

impl Spool {
    pub async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        self.memory.extend_from_slice(bytes);
        if self.memory.len() > IN_MEMORY {
            self.flush().await
        } else {
            Ok(())
        }
    }

    /// For a body whose structure is unknown, so that no real value can be put back.
    pub async fn write_unless_masked(&mut self, bytes: &[u8]) -> Result<()> {
        static MASK: LazyLock<Regex> =
            LazyLock::new(|| built_in(r"(?i-u)(?:\xe2\x80\xa2|\\u2022|&#8226;|&#x2022;){4}"));
        self.tail.extend_from_slice(bytes);
        if MASK.is_match(&self.tail) {
            return Err(mask_sent_back("the request"));
        }
        self.tail
            .drain(..self.tail.len().saturating_sub(LONGEST_MASK));
        self.write(bytes).await
    }

    async fn flush(&mut self) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(File::from_std(tempfile::tempfile()?)),
        };
        file.write_all(&self.memory).await?;
        self.memory.clear();
        Ok(file.flush().await?)
    }

    pub async fn into_sent(
        mut self,
        fields: Fields,
        content_type: Option<HeaderValue>,
    ) -> Result<Sent> {
        if self.file.is_some() {
            self.flush().await?;
        }
        let body = match self.file {
            None => Body::from(self.memory),
            Some(mut file) => {
                file.rewind().await?;
                Body::from_stream(ReaderStream::with_capacity(file, 64 * 1024))
            }
        };
        Ok(Sent {
            fields,
            content_type,
            length: self.length,
            body,
            ..Sent::default()
        })
    }
}
