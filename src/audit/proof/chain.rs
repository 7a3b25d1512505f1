//! The rules of the chain, the same for the database and for a file.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Checkpoint;
use crate::{Error, Result, clock::Moment, secret, store::text_enum, text::count};

text_enum! {
    pub enum Damage {
        Edited = "edited",
        Removed = "removed",
        Reordered = "reordered",
        Inserted = "inserted",
        Rechained = "rechained",
        CutOff = "cut_off",
        /// A checkpoint that the key did not sign.
        Forged = "forged",
        /// A column, an index entry or a row that no longer agrees with its event.
        Contradicted = "contradicted",
        /// The database answers, but something that verification needs cannot be read.
        Unverifiable = "unverifiable",
    }
}

/// The first thing wrong with a log.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    pub damage: Damage,
    /// Absent where no one event is at fault.
    pub first_bad: Option<i64>,
    pub problem: String,
}

/// Why a check stopped: the log is damaged, or it could not be read.
#[derive(Debug)]
pub enum Finding {
    Damaged(Fault),
    Unread(Error),
}

pub(crate) type Checked<T> = Result<T, Finding>;

impl Damage {
    pub(crate) fn at(self, seq: i64, problem: String) -> Finding {
        Finding::Damaged(Fault {
            damage: self,
            first_bad: Some(seq),
            problem,
        })
    }
}

impl From<Error> for Finding {
    fn from(error: Error) -> Self {
        Self::Unread(error)
    }
}

impl From<Finding> for Error {
    fn from(finding: Finding) -> Self {
        match finding {
            Finding::Damaged(fault) => Self::invalid(fault.problem),
            Finding::Unread(error) => error,
        }
    }
}

/// What was found to be sound.
#[derive(Clone, Debug)]
pub struct Verified {
    /// The events up to this one are archived.
    pub after: i64,
    pub through: i64,
    /// The last event that a signature covers, and when it was signed.
    pub signed: Option<(i64, Moment)>,
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let events = count(self.through - self.after, "event");
        write!(f, "The log verifies: {events}")?;
        if self.through > self.after {
            write!(f, ", {} to {}", self.after + 1, self.through)?;
        }
        match self.signed {
            Some((through, at)) => write!(f, ". Signed through {through} at {}.", at.plain()),
            None => write!(f, ". Nothing was signed yet."),
        }
    }
}

/// A place in the chain, reached by checking every link on the way.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub seq: i64,
    pub hash: String,
    /// The last event vouched for by a signature, or where the walk began.
    pub trusted: i64,
    pub signed_at: Option<Moment>,
}

impl Chain {
    pub fn new(seq: i64, hash: &str) -> Self {
        Self {
            seq,
            hash: hash.to_owned(),
            trusted: seq,
            signed_at: None,
        }
    }

    /// Starts after a checkpoint whose signature has been checked, or else at the beginning.
    pub fn after(checkpoint: Option<&Checkpoint>) -> Self {
        match checkpoint {
            Some(checkpoint) => Self::new(checkpoint.through, &checkpoint.hash),
            None => Self::new(0, &"0".repeat(64)),
        }
    }

    /// The number that the next event must have.
    pub fn due(&self) -> i64 {
        self.seq.saturating_add(1)
    }

    /// Takes the next event. `seq` and `prev` are what its body says.
    pub fn follow(&mut self, seq: i64, prev: &str, body: &str, hash: &str) -> Checked<()> {
        let (last, next) = (self.seq, self.due());
        if seq <= last {
            let problem = format!(
                "An event was inserted: event {seq} appears a second time, after event {last}."
            );
            return Err(Damage::Inserted.at(seq, problem));
        }
        if secret::digest(body) != hash {
            return Err(self.edited("it does not match its hash"));
        }
        if seq > next {
            return Err(self.removed());
        }
        if prev != self.hash {
            // A signed event is known to be genuine, so the fault lies with its successor.
            if last == self.trusted {
                return Err(self.edited("it does not follow from what came before it"));
            }
            let problem = format!(
                "Event {last} was edited and hashed again, or event {next} was: \
                 the link between them is broken."
            );
            return Err(Damage::Edited.at(last, problem));
        }
        self.seq = seq;
        hash.clone_into(&mut self.hash);
        Ok(())
    }

    /// Compares this place with a checkpoint for it, whose signature has been checked.
    pub fn meet(&mut self, checkpoint: &Checkpoint) -> Checked<()> {
        if checkpoint.hash != self.hash {
            return Err(rechained(self.trusted, checkpoint));
        }
        (self.trusted, self.signed_at) = (self.seq, Some(checkpoint.time));
        Ok(())
    }

    pub fn edited(&self, how: &str) -> Finding {
        let next = self.due();
        Damage::Edited.at(next, format!("Event {next} was edited: {how}."))
    }

    pub fn removed(&self) -> Finding {
        let next = self.due();
        Damage::Removed.at(next, format!("Event {next} was removed."))
    }

    pub fn reordered(&self, found: i64) -> Finding {
        let next = self.due();
        let problem = format!("Event {next} was reordered: event {found} is in its place.");
        Damage::Reordered.at(next, problem)
    }

    pub fn verified(&self, after: i64) -> Verified {
        Verified {
            after,
            through: self.seq,
            signed: self.signed_at.map(|at| (self.trusted, at)),
        }
    }
}

/// Something after `trusted` is not what `checkpoint` signed. Hashes cannot say which.
pub(crate) fn rechained(trusted: i64, checkpoint: &Checkpoint) -> Finding {
    let (through, at) = (checkpoint.through, checkpoint.time.plain());
    let from = trusted.saturating_add(1).min(through);
    let problem = format!(
        "The log was re-chained: events {from} to {through} link up, but are not those that were \
         signed at {at}."
    );
    Damage::Rechained.at(from, problem)
}

/// `witness` finishes "The log ends at event 7, but".
pub(crate) fn cut_off(last: i64, witness: &str) -> Finding {
    let next = last.saturating_add(1);
    let problem =
        format!("The log was cut off from event {next}: it ends at event {last}, but {witness}.");
    Damage::CutOff.at(next, problem)
}
