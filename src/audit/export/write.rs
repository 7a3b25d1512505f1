//! Writing an export in pieces, each from a short read.

use std::collections::HashMap;

use sha2::{Digest, Sha256};

use super::{Format, Header, sheet, signed_line};
use crate::{
    Error, Result, Understudy,
    audit::{
        Checkpoint, Event, Finding, PublicKey, Record, checkpoints_after, head, last_verification,
        proof::{
            chain::Chain,
            checkpoint::{self, FORMAT, Purpose},
            key::PrivateKey,
            walk::Walk,
        },
        record,
        search::{self, Filter, index},
        sign_head,
    },
    secret,
    store::sql,
};

pub struct Export {
    u: Understudy,
    format: Format,
    filter: Filter,
    /// Taken when it is written.
    header: Option<Header>,
    after: i64,
    /// The last event that has been dealt with.
    at: i64,
    through: i64,
    /// An extract's way from the events just written to the signature that proves them.
    proving: Option<(Chain, Checkpoint)>,
    written: Sha256,
    names: HashMap<String, String>,
    finished: bool,
    /// Why the file will have no signature. A damaged log can still be exported, to be examined.
    pub unsigned: Option<String>,
}

impl Export {
    /// Records `event`, and begins an export that reaches it. `asked` puts `filter` in words.
    pub async fn begin(
        u: &Understudy,
        event: Event,
        format: Format,
        filter: Filter,
        asked: &str,
    ) -> Result<Self> {
        u.log
            .record(event.sensitive(true).with("format", format))
            .await?;
        let (through, unsigned) = match sign_head(u).await {
            // An extract has no chain of its own that would show what a verification has found.
            Ok(checkpoint) => (
                checkpoint.through,
                last_verification(u).and_then(|last| Some(last.fault?.problem)),
            ),
            Err(Finding::Damaged(fault)) => (head(u.db()).await?.0, Some(fault.problem)),
            Err(Finding::Unread(error)) => return Err(error),
        };
        let archive = match checkpoint::last_archive(u).await {
            Err(Finding::Damaged(_)) if unsigned.is_some() => None,
            archive => archive?,
        };
        let mut export = Self::span(u, &Chain::after(archive.as_ref()), through)?;
        let staff: Vec<(String, String, String)> =
            sql("SELECT id, name, email FROM staff").all(u.db()).await?;
        if let Some(header) = &mut export.header {
            header.extract = (!filter.is_empty()).then(|| asked.to_owned());
            header.staff = staff
                .iter()
                .map(|(id, name, email)| (id.clone(), format!("{name} <{email}>")))
                .collect();
        }
        Ok(Self {
            format,
            filter,
            unsigned,
            names: staff.into_iter().map(|(id, name, _)| (id, name)).collect(),
            ..export
        })
    }

    /// Every event after `start`, up to one that has a checkpoint.
    pub(crate) fn span(u: &Understudy, start: &Chain, through: i64) -> Result<Self> {
        Ok(Self {
            u: u.clone(),
            format: Format::Jsonl,
            filter: Filter::default(),
            header: Some(Header {
                format: FORMAT.to_owned(),
                after: start.seq,
                prev: start.hash.clone(),
                key: PublicKey::of(&u.keys)?.fingerprint(),
                extract: None,
                staff: Default::default(),
            }),
            after: start.seq,
            at: start.seq,
            through,
            proving: None,
            written: Sha256::new(),
            names: HashMap::new(),
            finished: false,
            unsigned: None,
        })
    }

    /// How many events have been dealt with, and how many there are.
    pub fn progress(&self) -> (u64, u64) {
        (
            self.at.abs_diff(self.after),
            self.through.abs_diff(self.after),
        )
    }

    /// The next piece of the file, which may be empty. Nothing once it is whole.
    pub async fn next(&mut self) -> Result<Option<Vec<u8>>> {
        let piece: Vec<u8> = match (self.header.take(), self.format) {
            (Some(_), Format::Csv) => sheet::HEADING.into(),
            (Some(header), Format::Jsonl) => (serde_json::to_string(&header)? + "\n").into(),
            (None, _) if self.at >= self.through => return self.seal(),
            (None, Format::Csv) => sheet::rows(&self.records().await?, &self.names)?,
            (None, Format::Jsonl) if self.filter.is_empty() => self.chain_lines().await?.into(),
            (None, Format::Jsonl) => {
                let records = self.records().await?;
                let lines = records.iter().map(|record| record.line() + "\n");
                lines.collect::<String>().into()
            }
        };
        self.written.update(&piece);
        Ok(Some(piece))
    }

    fn seal(&mut self) -> Result<Option<Vec<u8>>> {
        let sealed = std::mem::replace(&mut self.finished, true);
        if sealed || self.format == Format::Csv || self.unsigned.is_some() {
            return Ok(None);
        }
        let hash = hex::encode(self.written.clone().finalize());
        let key = PrivateKey::read(&self.u.keys)?;
        let seal = Checkpoint::sign(&key, Purpose::File, (self.through, &hash), self.u.now());
        Ok(Some((seal.line() + "\n").into()))
    }

    fn next_block(&mut self) -> (i64, i64) {
        let last = index::end_of_block(self.at + 1).min(self.through);
        (std::mem::replace(&mut self.at, last), last)
    }

    /// The rows as they are. Whoever verifies the file checks how they link up.
    async fn chain_lines(&mut self) -> Result<String> {
        let (after, last) = self.next_block();
        let rows =
            sql("SELECT seq, body, hash FROM events WHERE seq > $1 AND seq <= $2 ORDER BY seq");
        let rows: Vec<(i64, String, String)> = rows.bind(after).bind(last).all(self.u.db()).await?;
        let checkpoints = checkpoint::between(self.u.db(), after, last).await?;
        let mut lines = String::new();
        for (seq, body, hash) in rows {
            if self.unsigned.is_none() && secret::digest(&body) != hash {
                self.unsigned = Some(edited(seq));
            }
            let line = record::line(&body, &hash);
            lines += &match checkpoints.iter().find(|each| each.through == seq) {
                Some(signed) => signed_line(&line, &signed.time.rfc3339(), &signed.signature),
                None => line,
            };
            lines.push('\n');
        }
        Ok(lines)
    }

    async fn records(&mut self) -> Result<Vec<Record>> {
        if !self.filter.is_empty() && self.unsigned.is_none() {
            return self.proven_matches().await;
        }
        let (after, last) = self.next_block();
        let rows = record::between(self.u.db(), after, last).await?;
        let mut records: Vec<Record> = rows.into_iter().map(Record::from).collect();
        // A sheet has no signature to leave off, so it is broken off instead.
        if let Some(record) = records
            .iter()
            .find(|record| !record.intact && self.unsigned.is_none())
        {
            return Err(Error::invalid(format!(
                "{} Verify the log first.",
                edited(record.seq)
            )));
        }
        records.retain(|record| self.filter.matches(&record.entry));
        Ok(records)
    }

    /// An extract has gaps, so its reader cannot follow the chain. It is followed here instead,
    /// from each match to the next signature, before the file is signed.
    async fn proven_matches(&mut self) -> Result<Vec<Record>> {
        let u = &self.u;
        let (chain, goal) = match self.proving.take() {
            Some(proving) => proving,
            None => {
                let next = search::gather(u, &self.filter, self.at, 1).await?.pop();
                let Some(next) = next.filter(|next| next.seq <= self.through) else {
                    self.at = self.through;
                    return Ok(Vec::new());
                };
                let goal = checkpoints_after(u.db(), next.seq - 1, 1).await?.pop();
                let unproven =
                    || Error::invalid(format!("No checkpoint covers event {}.", next.seq));
                (
                    Chain::new(next.seq - 1, &next.entry.prev),
                    goal.ok_or_else(unproven)?,
                )
            }
        };
        let mut walk = Walk::new(u, chain, goal.through);
        let mut records = walk.next().await?.unwrap_or_default();
        records.retain(|record| record.seq <= self.through && self.filter.matches(&record.entry));
        if walk.chain.seq == goal.through {
            walk.meet(&goal)?;
            self.at = goal.through.min(self.through);
        } else {
            // Short of the end, so that the file is not signed before the proof is complete.
            self.at = walk.chain.seq.min(self.through - 1);
            self.proving = Some((walk.chain, goal));
        }
        Ok(records)
    }
}

fn edited(seq: i64) -> String {
    format!("Event {seq} was edited.")
}
