//! The lines of a file that may have been through mail, an editor or a Windows shell.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    path::Path,
};

use encoding_rs::{Decoder, UTF_8};
use serde::Deserialize;

use crate::{
    Error, Result,
    audit::{Checkpoint, proof::checkpoint::Purpose},
};

/// Far above any event, and low enough to bound memory.
const LONGEST_LINE: usize = 1 << 20;

/// Leaves out a byte-order mark, blank lines, and space round a line. None of these is signed.
pub(super) struct Lines {
    pub name: String,
    file: BufReader<File>,
    decoder: Decoder,
    text: String,
    /// How much of `text` has been handed out.
    taken: usize,
    at_end: bool,
    number: u64,
    pub bytes_read: u64,
    pub bytes: u64,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unread = |error| Error::invalid(format!("Cannot read {name}: {error}."));
        let mut file = BufReader::with_capacity(1 << 16, File::open(path).map_err(unread)?);
        let mend = match file.fill_buf().map_err(unread)? {
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => Some("is compressed. Unpack it first"),
            [0, b'{', ..] | [b'{', 0, ..] | [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] => {
                Some("is UTF-32, or UTF-16 without a byte-order mark. Save it as UTF-8")
            }
            _ => None,
        };
        if let Some(mend) = mend {
            return Err(Error::invalid(format!("{name} {mend}.")));
        }
        Ok(Self {
            bytes: file.get_ref().metadata().map_err(unread)?.len(),
            name,
            file,
            // It follows a byte-order mark to UTF-16, which is what PowerShell's `>` writes.
            decoder: UTF_8.new_decoder(),
            text: String::new(),
            taken: 0,
            at_end: false,
            number: 0,
            bytes_read: 0,
        })
    }

    pub fn next(&mut self) -> Result<Option<String>> {
        loop {
            let rest = self.text.get(self.taken..).unwrap_or_default();
            let line = match rest.split_once('\n') {
                Some((line, _)) => line,
                None if self.at_end && rest.is_empty() => return Ok(None),
                None if self.at_end => rest,
                None if rest.len() > LONGEST_LINE => {
                    self.number += 1;
                    return Err(self.error("it is over 1 MB long, which no line of an export is"));
                }
                None => {
                    self.read_more()?;
                    continue;
                }
            };
            self.taken += line.len() + 1;
            self.number += 1;
            if !line.trim_ascii().is_empty() {
                return Ok(Some(line.trim_ascii().to_owned()));
            }
        }
    }

    /// Reads on for a line that begins with `start`. Errors still name the current line.
    pub fn has_later(&mut self, start: &str) -> Result<bool> {
        let (number, mut found) = (self.number, false);
        while !found && let Some(line) = self.next()? {
            found = line.starts_with(start);
        }
        self.number = number;
        Ok(found)
    }

    fn read_more(&mut self) -> Result<()> {
        self.text.drain(..std::mem::take(&mut self.taken));
        let unread = |error| Error::invalid(format!("Cannot read {}: {error}.", self.name));
        let bytes = self.file.fill_buf().map_err(unread)?;
        self.at_end = bytes.is_empty();
        self.text.reserve(
            self.decoder
                .max_utf8_buffer_length(bytes.len())
                .unwrap_or_default(),
        );
        let (_, read, _) = self
            .decoder
            .decode_to_string(bytes, &mut self.text, self.at_end);
        self.file.consume(read);
        self.bytes_read += read as u64;
        Ok(())
    }

    /// An error about the line just read.
    pub fn error(&self, problem: &str) -> Error {
        let problem = problem.trim_end_matches('.');
        Error::invalid(format!("{}, line {}: {problem}.", self.name, self.number))
    }
}

/// The checkpoints in a file that someone named. Any other line is an error, and so is none.
pub(crate) fn read_checkpoints(
    path: &Path,
) -> Result<impl Iterator<Item = Result<Checkpoint>> + Send + use<>> {
    let mut lines = Lines::open(path)?;
    let mut read = move || {
        let Some(line) = lines.next()? else {
            return Ok(None);
        };
        // A webhook's body has the checkpoint as its `data`.
        let read = serde_json::from_str::<serde_json::Value>(&line);
        match read.and_then(|read| Checkpoint::deserialize(read.get("data").unwrap_or(&read))) {
            Ok(checkpoint) if checkpoint.purpose == Purpose::Chain => Ok(Some(checkpoint)),
            _ => Err(lines.error("this is not a checkpoint of the chain")),
        }
    };
    let none = || Error::invalid(format!("{} holds no checkpoint.", path.display()));
    let first = read()?.ok_or_else(none)?;
    Ok(std::iter::once(Ok(first)).chain(std::iter::from_fn(move || read().transpose())))
}
