//! Masks a stream in which each record stands alone, and is sent on as soon as it is complete:
//! server-sent events, or one JSON document to a line.

use std::{ops::Range, sync::Arc};

use bytes::Bytes;

use super::{Findings, Masker, Result, document, finder::Finder, view::View};
use crate::gateway::{fault::Fault, filter::Filter};

pub struct Records {
    masker: Arc<Masker>,
    findings: Findings,
    is_events: bool,
    held: Vec<u8>,
    /// Where the last line in `held` begins.
    line_start: usize,
    after_return: bool,
}

impl Records {
    pub fn new(masker: Arc<Masker>, is_events: bool, findings: Findings) -> Self {
        Self {
            masker,
            findings,
            is_events,
            held: Vec::new(),
            line_start: 0,
            after_return: false,
        }
    }

    /// A record that cannot be masked is left out, and the stream goes on.
    fn end_record(&mut self, out: &mut Vec<u8>) -> Result<()> {
        let record = std::mem::take(&mut self.held);
        self.line_start = 0;
        let read = if self.is_events {
            read_event
        } else {
            document::read_unknown
        };
        match self.masker.rewrite(&record, read) {
            Ok(masked) => out.extend_from_slice(&masked),
            Err(fault) => self.findings.add_withheld(fault)?,
        }
        Ok(())
    }
}

impl Filter for Records {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes> {
        let mut out = Vec::new();
        for byte in chunk {
            let ends_return =
                std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n';
            if ends_return && self.held.is_empty() {
                out.push(byte);
                continue;
            }
            let is_blank = self.held.len() == self.line_start;
            self.held.push(byte);
            if matches!(byte, b'\r' | b'\n') {
                self.line_start = self.held.len();
                if !ends_return && (is_blank || !self.is_events) {
                    self.end_record(&mut out)?;
                }
            }
        }
        if last && !self.held.is_empty() {
            self.end_record(&mut out)?;
        }
        if self.held.len() > self.masker.limit {
            return Err(Fault::Unmaskable("one record in it is too large"));
        }
        Ok(out.into())
    }
}

/// An event's `data` lines are one message together.
fn read_event(finder: &mut Finder, event: &[u8]) -> Result<()> {
    let (mut data, mut previous, mut start) = (View::default(), None::<Range<usize>>, 0);
    for line in event.split(|byte| matches!(byte, b'\r' | b'\n')) {
        let end = start + line.len();
        let field = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        match field.strip_prefix(b"data:") {
            Some(value) => {
                let value = end - value.strip_prefix(b" ").unwrap_or(value).len()..end;
                if let Some(previous) = previous.replace(value.clone()) {
                    data.push_escape(b"\n", previous.end..value.start);
                }
                data.push(event, value);
            }
            None => finder.part(event, start..end, Finder::text)?,
        }
        start = end + 1;
    }
    finder.through(&data, document::read_unknown)
}
