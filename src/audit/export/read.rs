//! Verifying an export with nothing but the public key.

use std::{fmt, iter::Peekable, path::Path};

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{Header, lines::Lines, read_checkpoints, signed_line};
use crate::{
    Error, Result,
    audit::{
        Checkpoint, Damage, Finding, Progress, PublicKey,
        proof::{
            chain::{Chain, Checked, cut_off, rechained},
            checkpoint::{FORMAT, Purpose},
        },
        record,
    },
    clock::Moment,
    secret,
    text::{count, cut},
};

/// What a file was found to hold.
#[derive(Debug)]
pub struct Proven {
    pub events: i64,
    pub after: i64,
    pub extract: Option<String>,
    /// The last line.
    pub seal: Checkpoint,
    /// A checkpoint from elsewhere that shows that the log goes on past the file.
    pub later: Option<Checkpoint>,
}

impl fmt::Display for Proven {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (events, at) = (count(self.events, "event"), self.seal.time.plain());
        let (first, last) = (self.after.saturating_add(1), self.seal.through);
        match &self.extract {
            None => write!(
                f,
                "The export verifies: {events}, {first} to {last}, signed at {at}."
            )?,
            Some(asked) => write!(
                f,
                "The extract verifies: {events} matching {asked}, signed at {at}. \
                 It says nothing of other events."
            )?,
        }
        match &self.later {
            Some(later) => write!(f, " The log goes on: {}.", later.witness()),
            None => Ok(()),
        }
    }
}

/// The members of an event's line that the chain is made of.
#[derive(Deserialize)]
struct Line {
    seq: i64,
    prev: String,
    hash: String,
    signed_at: Option<Moment>,
    signature: Option<String>,
}

struct Reader<'a> {
    key: &'a PublicKey,
    chain: Chain,
    is_extract: bool,
    /// Checkpoints from elsewhere, oldest first, which the file must agree with.
    witnesses: Peekable<Box<dyn Iterator<Item = Result<Checkpoint>>>>,
    read: Sha256,
    events: i64,
}

/// `witness` is a file of checkpoints kept apart from the export, such as by a SIEM.
pub fn verify_file(
    path: &Path,
    key: &PublicKey,
    witness: Option<&Path>,
    progress: Progress<'_>,
) -> Result<Proven> {
    let mut lines = Lines::open(path)?;
    let (header, line) = header(&mut lines, key)?;
    let witnesses = witness.map(read_checkpoints).transpose()?;
    let witnesses: Box<dyn Iterator<Item = _>> = Box::new(witnesses.into_iter().flatten());
    let mut reader = Reader {
        key,
        chain: Chain::new(header.after, &header.prev),
        is_extract: header.extract.is_some(),
        witnesses: witnesses.peekable(),
        read: Sha256::new().chain_update(line + "\n"),
        events: 0,
    };
    let seal = match reader.read_to_seal(&mut lines, progress) {
        Ok(seal) => seal,
        Err(Finding::Damaged(fault)) => return Err(lines.error(&fault.problem)),
        Err(Finding::Unread(error)) => return Err(error),
    };
    if lines.next()?.is_some() {
        return Err(lines.error("this was inserted after the checkpoint that ends the export"));
    }
    let later = reader
        .witnesses
        .try_fold(None, |_, witness| witness.map(Some))?;
    let later = later.filter(|witness| witness.through > seal.through);
    if let Some(witness) = &later {
        witness.require_signed_by(key)?;
    }
    Ok(Proven {
        events: reader.events,
        after: header.after,
        extract: header.extract,
        seal,
        later,
    })
}

fn header(lines: &mut Lines, key: &PublicKey) -> Result<(Header, String)> {
    let Some(line) = lines.next()? else {
        return Err(Error::invalid(format!("{} is empty.", lines.name)));
    };
    let problem = match serde_json::from_str::<Header>(&line) {
        Ok(header) if header.format != FORMAT => format!(
            "the format is {:?}, and this release reads {FORMAT}",
            cut(&header.format, 40)
        ),
        Ok(header) if header.key != key.fingerprint() => format!(
            "the export names the key {:?}, but the key given is {}",
            cut(&header.key, 40),
            key.fingerprint()
        ),
        Ok(header) if header.after >= 0 => return Ok((header, line)),
        _ if line.starts_with("seq,") => {
            "this is a CSV export, which has no signature. Export with --format jsonl".into()
        }
        _ if line.starts_with("{\"seq\"") => "the header that begins an export was removed".into(),
        _ if line.contains('\r') => "the lines end in CR alone. Save the file with LF".into(),
        _ => "this is not the header of a JSON Lines export from Understudy".into(),
    };
    Err(lines.error(&problem))
}

impl Reader<'_> {
    fn read_to_seal(&mut self, lines: &mut Lines, progress: Progress<'_>) -> Checked<Checkpoint> {
        while let Some(text) = lines.next()? {
            let Ok(line) = serde_json::from_str::<Line>(&text) else {
                return match serde_json::from_str::<Checkpoint>(&text) {
                    Ok(seal) if seal.purpose == Purpose::File => self.close(seal),
                    _ => Err(self.unreadable(&text, !lines.has_later("")?)),
                };
            };
            match self.follow(&text, &line) {
                // An event that turns up further on was moved, not removed.
                Err(Finding::Damaged(fault))
                    if fault.damage == Damage::Removed
                        && lines.has_later(&format!("{{\"seq\":{},", self.chain.due()))? =>
                {
                    return Err(self.chain.reordered(line.seq));
                }
                followed => followed?,
            }
            self.check_signatures(line)?;
            self.read.update(text + "\n");
            self.events += 1;
            if self.events % 1024 == 0 {
                progress(lines.bytes_read, lines.bytes);
            }
        }
        Err(cut_off(
            self.chain.seq,
            "the checkpoint that ends an export is missing",
        ))
    }

    fn unreadable(&self, text: &str, is_last: bool) -> Finding {
        let (last, next) = (self.chain.seq, self.chain.due());
        let parsed = serde_json::from_str::<serde::de::IgnoredAny>(text);
        if is_last && parsed.is_err_and(|error| error.is_eof()) {
            return cut_off(last, "half a line follows");
        }
        let problem = format!(
            "Event {next} was edited, or a line was inserted after event {last}: \
             this is neither an event nor the closing checkpoint."
        );
        Damage::Edited.at(next, problem)
    }

    fn follow(&mut self, text: &str, line: &Line) -> Checked<()> {
        if self.is_extract && line.seq > self.chain.seq {
            self.chain = Chain::new(line.seq - 1, &line.prev);
        }
        let open = text
            .rsplit_once(",\"hash\":\"")
            .map_or(text, |(open, _)| open);
        let body = format!("{open}}}");
        // Built again, so that nothing can hide in the part that is not hashed.
        let mut rebuilt = record::line(&body, &line.hash);
        if let (Some(at), Some(signature)) = (line.signed_at, &line.signature) {
            rebuilt = signed_line(&rebuilt, &at.rfc3339(), signature);
        }
        if rebuilt != text {
            return Err(self
                .chain
                .edited("its line was added to, or rewritten by a JSON tool"));
        }
        if body.contains(char::REPLACEMENT_CHARACTER) && secret::digest(&body) != line.hash {
            return Err(self
                .chain
                .edited("it is not UTF-8, so it was saved in another encoding"));
        }
        self.chain.follow(line.seq, &line.prev, &body, &line.hash)
    }

    fn check_signatures(&mut self, line: Line) -> Checked<()> {
        let ahead = |next: &Result<Checkpoint>| matches!(next, Ok(next) if next.through > line.seq);
        while let Some(witness) = self.witnesses.next_if(|next| !ahead(next)).transpose()? {
            if witness.through == line.seq {
                witness.require_signed_by(self.key)?;
                self.chain.meet(&witness)?;
            }
        }
        let (Some(time), Some(signature)) = (line.signed_at, line.signature) else {
            return Ok(());
        };
        let checkpoint = Checkpoint {
            purpose: Purpose::Chain,
            through: line.seq,
            hash: line.hash,
            time,
            signature,
        };
        // The line does not repeat the hash that was signed, so a bad signature means it changed.
        match checkpoint.require_signed_by(self.key) {
            Ok(()) => self.chain.meet(&checkpoint),
            Err(_) => Err(rechained(self.chain.trusted, &checkpoint)),
        }
    }

    fn close(&self, seal: Checkpoint) -> Checked<Checkpoint> {
        seal.require_signed_by(self.key)?;
        let last = self.chain.seq;
        if !self.is_extract && last < seal.through {
            return Err(cut_off(last, &seal.witness()));
        }
        if last > seal.through {
            let extra = seal.through + 1;
            let problem = format!("Event {extra} was inserted: the export ended before it.");
            return Err(Damage::Inserted.at(extra, problem));
        }
        if !self.is_extract && self.chain.trusted < last {
            return Err(rechained(self.chain.trusted, &seal));
        }
        if hex::encode(self.read.clone().finalize()) != seal.hash {
            let problem = "The lines above are not those that were exported: the header was \
                edited, or events were removed, added or replaced.";
            return Err(Damage::Edited.at(last, problem.to_owned()));
        }
        Ok(seal)
    }
}
