//! A file's bytes as UTF-8 with plain line ends.

use std::io::{self, Read, Seek};

use encoding_rs::{Decoder, DecoderResult, Encoding};

use crate::{Error, Result};

/// A line added after the last. The CSV parser forgives a quotation mark that is never closed, and
/// would silently swallow the rest of the file; then this turns up inside a cell.
pub const END: &str = "\u{FDD0}end";

const CHUNK: usize = 16 * 1024;
const LONGEST_ROW: usize = 1024 * 1024;

pub struct Decoded<R> {
    source: R,
    decoder: Decoder,
    ready: io::Cursor<Vec<u8>>,
    after_return: bool,
    finished: bool,
    line: u64,
    /// The line at which the present row began, and the bytes given out since.
    row: (u64, usize),
    pub bytes_read: u64,
}

impl<R: Read + Seek> Decoded<R> {
    pub fn new(mut source: R, encoding: &'static Encoding) -> Result<Self> {
        source.rewind()?;
        Ok(Self {
            source,
            decoder: encoding.new_decoder_with_bom_removal(),
            ready: io::Cursor::default(),
            after_return: false,
            finished: false,
            line: 1,
            row: (1, 0),
            bytes_read: 0,
        })
    }
}

impl<R: Read> Decoded<R> {
    /// Enough to hold the header and whatever stands above it.
    pub fn beginning(self) -> Result<String> {
        let mut start = Vec::new();
        let read = self.take(4 * CHUNK as u64).read_to_end(&mut start);
        read.map_err(|error| Error::invalid(error.to_string()))?;
        Ok(String::from_utf8_lossy(&start).replace(END, ""))
    }

    pub fn begin_row(&mut self, line: u64) {
        self.row = (line, 0);
    }

    fn refill(&mut self) -> io::Result<()> {
        let mut bytes = [0; CHUNK];
        let length = self.source.read(&mut bytes)?;
        self.bytes_read += length as u64;
        self.finished = length == 0;
        let mut text = String::with_capacity(3 * CHUNK + 16);
        let (result, _) = self.decoder.decode_to_string_without_replacement(
            &bytes[..length],
            &mut text,
            self.finished,
        );
        let mut ready = Vec::with_capacity(text.len());
        for byte in text.bytes() {
            match byte {
                b'\n' if self.after_return => {}
                b'\n' | b'\r' => {
                    self.line += 1;
                    ready.push(b'\n');
                }
                // Old Windows tools end a file with Ctrl-Z.
                0x1A => {}
                _ => ready.push(byte),
            }
            self.after_return = byte == b'\r';
        }
        if result != DecoderResult::InputEmpty {
            return Err(io::Error::other(format!(
                "line {}: This is not {} text. Save the file as UTF-8, or name its encoding with \
                 --encoding.",
                self.line,
                self.decoder.encoding().name()
            )));
        }
        if self.finished {
            ready.extend(format!("\n{END}\n").bytes());
        }
        self.ready = io::Cursor::new(ready);
        Ok(())
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.row.1 > LONGEST_ROW {
            return Err(io::Error::other(format!(
                "line {}: The row is longer than 1 MB. Is a quotation mark never closed?",
                self.row.0
            )));
        }
        loop {
            let length = self.ready.read(into)?;
            if length > 0 || self.finished || into.is_empty() {
                self.row.1 += length;
                return Ok(length);
            }
            self.refill()?;
        }
    }
}
