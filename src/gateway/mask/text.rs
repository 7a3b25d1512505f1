//! Masks plain text, and streams of events or lines.

use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use regex::bytes::Regex;

use super::{Masker, built_in, run::Run};
use crate::gateway::{fault::Fault, filter::Filter};

pub struct Text {
    masker: Arc<Masker>,
    run: Run,
}

impl Text {
    pub fn new(masker: Arc<Masker>) -> Self {
        Self {
            masker,
            run: Run::default(),
        }
    }
}

impl Filter for Text {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        let mut out = Vec::new();
        self.run.text.extend_from_slice(&chunk);
        if last || self.run.is_long() {
            self.run.release(&self.masker, &[], last, &mut out);
        } else if !self.masker.has_patterns() && ends_a_line(&self.run.text) {
            // A pattern could span lines. Without any, a slow log need not wait for more.
            self.run.release(&self.masker, &[], true, &mut out);
        }
        if self.run.held() > self.masker.limit {
            return Err(Fault::Unmaskable("a masked value in it does not end"));
        }
        Ok(out.into())
    }
}

/// Whether the text ends with a line that no card number could be continuing from.
fn ends_a_line(text: &[u8]) -> bool {
    text.ends_with(b"\n")
        && !text
            .trim_ascii_end()
            .iter()
            .rev()
            .take(4)
            .all(u8::is_ascii_digit)
}

/// A stream in which each record stands alone, and is sent on as soon as it is complete.
pub struct Records {
    masker: Arc<Masker>,
    /// Server-sent events, or else one JSON document to a line.
    events: bool,
    partial_line: Vec<u8>,
    after_return: bool,
    /// The `data` lines of the event being read. Together they are one message.
    data: Option<Vec<u8>>,
}

impl Records {
    pub fn new(masker: Arc<Masker>, events: bool) -> Self {
        Self {
            masker,
            events,
            partial_line: Vec::new(),
            after_return: false,
            data: None,
        }
    }

    fn end_line(&mut self, out: &mut Vec<u8>) -> Result<(), Fault> {
        static DATA: LazyLock<Regex> = LazyLock::new(|| built_in(r"^\u{feff}?data(?:: ?|$)"));
        let line = std::mem::take(&mut self.partial_line);
        if !self.events {
            out.extend(self.masker.message(&line)?);
        } else if let Some(prefix) = DATA.find(&line) {
            if let Some(data) = &mut self.data {
                data.push(b'\n');
            }
            self.data
                .get_or_insert_default()
                .extend(line.iter().skip(prefix.end()));
            return Ok(());
        } else if let Some(data) = self.data.take_if(|_| line.is_empty()) {
            for line in self.masker.message(&data)?.split(|byte| *byte == b'\n') {
                out.extend([b"data: ", line, b"\n"].concat());
            }
        } else {
            out.extend_from_slice(&self.masker.text(&line));
        }
        out.push(b'\n');
        Ok(())
    }
}

impl Filter for Records {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        let mut out = Vec::new();
        for byte in chunk {
            match byte {
                b'\n' if self.after_return => {}
                b'\n' | b'\r' => self.end_line(&mut out)?,
                _ => self.partial_line.push(byte),
            }
            self.after_return = byte == b'\r';
        }
        if last && !self.partial_line.is_empty() {
            self.end_line(&mut out)?;
        }
        if self.partial_line.len() + self.data.as_ref().map_or(0, Vec::len) > self.masker.limit {
            return Err(Fault::Unmaskable("one record in it is too large"));
        }
        Ok(out.into())
    }
}
