//! Masks a body that is one document, and decides how much of it must be held back first.

use std::sync::Arc;

use bytes::Bytes;

use super::{
    Findings, Masker, Result, edits,
    finder::{self, Finder},
    flight,
    html::{self, Forms},
    json,
};
use crate::gateway::{fault::Fault, filter::Filter};

/// The longest value that is sure to be seen whole when long text is sent on in parts.
const WINDOW: usize = 16 * 1024;
const TOO_LARGE: Fault = Fault::Unmaskable("it is larger than max_buffer_mb");

#[derive(Clone)]
pub enum Format {
    Html(Box<Forms>),
    Json,
    Flight,
    /// A script or a style sheet.
    Code,
    Xml,
    Text,
}

pub struct Document {
    masker: Arc<Masker>,
    format: Format,
    findings: Findings,
    held: Vec<u8>,
    /// How much of `held` was sent already, and is kept only as the context of what follows.
    sent: usize,
    /// Set once it has proved too large to hold, although a selector or a path could apply.
    overflowed: bool,
    /// Set once it is known that nothing more may be sent before its end.
    is_waiting: bool,
}

impl Document {
    pub fn new(masker: Arc<Masker>, format: Format, findings: Findings) -> Self {
        Self {
            masker,
            format,
            findings,
            held: Vec::new(),
            sent: 0,
            overflowed: false,
            is_waiting: false,
        }
    }

    /// Saves growing the buffer step by step, which would double the memory that it takes.
    pub fn expecting(mut self, length: Option<usize>) -> Self {
        let length = length.filter(|it| *it > 16 * WINDOW && *it <= self.masker.limit);
        self.held.reserve_exact(length.unwrap_or_default());
        self
    }

    /// The merged edits for a part of the document, or all of it.
    fn read(&mut self, text: &[u8]) -> Result<Vec<edits::Edit>> {
        let mut after = None;
        let found = finder::find(&self.masker, text.len(), |finder| match &self.format {
            Format::Html(forms) => html::read(finder, text, Some(after.insert((**forms).clone()))),
            Format::Json => json::read_declared(finder, text),
            Format::Flight => flight::read_declared(finder, text),
            Format::Code => finder.code(text),
            Format::Xml => {
                finder.is_xml = true;
                finder.text(text)
            }
            Format::Text => read_unknown(finder, text),
        })?;
        // The value could be in a part that has gone already, or its element could have begun there.
        let may_select = || matches!(self.format, Format::Html(_)) && self.masker.may_select(text);
        if self.overflowed && (found.has_hidden || may_select()) {
            return Err(TOO_LARGE);
        }
        if let Some(mut forms) = after {
            for span in std::mem::take(&mut forms.inline) {
                let from = |at: usize| found.edits.partition_point(|it| it.span.start < at);
                let edits = found.edits.get(from(span.start)..from(span.end + 1));
                if let Some((edits, before)) = edits
                    .filter(|it| !it.is_empty())
                    .zip(text.get(span.clone()))
                {
                    self.findings
                        .add_inline([before.to_vec(), edits::write(text, span, edits)]);
                }
            }
            self.format = Format::Html(Box::new(forms));
        }
        self.findings.add_originals(found.originals);
        Ok(found.edits)
    }

    /// A value that a selector or a path finds at the very end may stand at the very start too, and
    /// a text row of React's gives its length first.
    fn must_be_whole(&self) -> bool {
        let has_structure = || self.held.iter().any(|it| matches!(it, b'{' | b'[' | b'<'));
        match self.format {
            Format::Json | Format::Flight => true,
            Format::Html(_) => {
                html::has_flight(&self.held) || (self.masker.needs_structure() && !self.overflowed)
            }
            _ => self.masker.needs_structure() && !self.overflowed && has_structure(),
        }
    }

    fn overflow(&mut self) -> Result<()> {
        match self.format {
            Format::Json if !self.masker.has_paths() => self.format = Format::Text,
            Format::Json | Format::Flight => return Err(TOO_LARGE),
            Format::Html(_) if html::has_flight(&self.held) => return Err(TOO_LARGE),
            _ => {}
        }
        (self.overflowed, self.is_waiting) = (self.masker.needs_structure(), false);
        Ok(())
    }

    /// Sends on as much as cannot be part of a value that is still arriving.
    fn release_part(&mut self) -> Result<Bytes> {
        let length = self.held.len();
        let (complete, open_text) = match self.format {
            Format::Html(_) => html::complete_part(&self.held),
            // A pattern could span lines. Without any, a slow log need not wait for more.
            _ if !self.masker.has_patterns() && !self.overflowed && ends_a_line(&self.held) => {
                (length, None)
            }
            _ => (0, Some(0)),
        };
        let released = match open_text.filter(|start| length - start > 4 * WINDOW) {
            Some(start) => self.release(length, length - WINDOW, Some(start)),
            None if complete > self.sent => self.release(complete, complete, None),
            None => Ok(Bytes::new()),
        };
        if self.held.len() > self.masker.limit {
            return Err(Fault::Unmaskable("one element in it is too large"));
        }
        released
    }

    /// Reads up to `end`, and sends on up to about `cut`. If that is in the middle of some text,
    /// which begins at `text_start`, the end of what was sent is kept to be read again.
    fn release(&mut self, end: usize, mut cut: usize, text_start: Option<usize>) -> Result<Bytes> {
        let mut held = std::mem::take(&mut self.held);
        let mut edits = self.read(held.get(..end).unwrap_or_default())?;
        if let Some(divided) = edits.iter().find(|it| it.span.contains(&cut)) {
            cut = divided.span.start.max(self.sent);
        }
        let is_new = |it: &edits::Edit| self.sent == 0 || it.span.end > self.sent;
        edits.retain(|it| is_new(it) && (it.span.start < cut || cut == end));
        let out = edits::write(&held, self.sent..cut, &edits);
        let kept = text_start.map_or(cut, |start| start.max(cut.saturating_sub(WINDOW)).min(cut));
        held.drain(..kept);
        (self.held, self.sent) = (held, cut - kept);
        Ok(out.into())
    }
}

impl Filter for Document {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes> {
        if last && self.held.is_empty() && chunk.len() <= self.masker.limit {
            let edits = self.read(&chunk)?;
            return Ok(if edits.is_empty() {
                chunk
            } else {
                edits::write(&chunk, 0..chunk.len(), &edits).into()
            });
        }
        self.held.extend_from_slice(&chunk);
        self.is_waiting = self.is_waiting || self.must_be_whole();
        if self.held.len() > self.masker.limit && self.is_waiting {
            self.overflow()?;
        }
        match self.held.len() {
            length if last => {
                let out = self.release(length, length, None);
                self.held = Vec::new();
                out
            }
            _ if self.is_waiting => Ok(Bytes::new()),
            _ => self.release_part(),
        }
    }
}

/// Text or a message that could be anything, flight among it.
pub fn read_unknown(finder: &mut Finder, text: &[u8]) -> Result<()> {
    let has_rows =
        memchr::memchr(b'\n', text).is_some() && memchr::memmem::find(text, b"[\"$\",").is_some();
    if has_rows && flight::read(finder, text)? {
        return Ok(());
    }
    finder.text(text)
}

/// Whether the text ends with a line that no card number could be continuing from.
fn ends_a_line(text: &[u8]) -> bool {
    let mut end = text.trim_ascii_end().iter().rev().take(4);
    text.ends_with(b"\n") && !end.all(|it| it.is_ascii_digit() || !it.is_ascii())
}
