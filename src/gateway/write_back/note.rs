//! What is noted about each answer of a session that can write.

use std::{collections::BTreeSet, sync::Arc};

use axum::http::Method;
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use super::address;
use crate::{
    Error, Result, Understudy,
    access::{Permit, served},
    gateway::{
        exchange::Exchange,
        fault::Fault,
        mask::{self, original::Original},
    },
};

#[derive(Default, Serialize, Deserialize)]
pub struct Note {
    /// Orders the notes. Not stored with the rest, so that two answers alike give one note.
    #[serde(skip)]
    pub seq: i64,
    /// See [`address::page`].
    pub page: String,
    /// A GET's address names what it shows, so its newer answer takes the place of an older.
    pub is_get: bool,
    pub charset: String,
    pub originals: Vec<Original>,
    /// The fields that the request gave new values, so that older ones are out of date.
    pub replaced: BTreeSet<Replaced>,
    /// The key of the form that sent them.
    pub form: Option<String>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Replaced {
    /// See [`mask::original::short_name`].
    pub name: String,
    pub id: Option<String>,
}

/// What a request sent that was not put back.
#[derive(Clone, Default)]
pub struct Typed {
    pub(super) replaced: BTreeSet<Replaced>,
    pub(super) form: Option<String>,
    pub(super) values: Vec<String>,
}

pub async fn all(u: &Understudy, pass: &str) -> Result<Vec<Note>> {
    let mut notes: Vec<Note> = Vec::new();
    for (seq, note) in served::all(u, pass).await? {
        let note: Note = serde_json::from_slice(&note).map_err(Error::fault)?;
        // A long page is noted in parts, and what a request replaced apart from its answer.
        match notes.last_mut().filter(|last| last.seq == seq) {
            Some(last) => {
                last.originals.extend(note.originals);
                last.replaced.extend(note.replaced);
                last.form = last.form.take().or(note.form);
                last.charset = last.charset.clone().max(note.charset);
            }
            None => notes.push(Note { seq, ..note }),
        }
    }
    Ok(notes)
}

/// Stores the notes of one exchange. It outlives the exchange while a body streams.
#[derive(Clone)]
pub struct Keeper {
    u: Understudy,
    permit: Arc<Permit>,
    pass: String,
    address: String,
    is_get: bool,
    typed: Typed,
}

impl Keeper {
    pub fn new(exchange: &Exchange) -> Self {
        Self {
            u: exchange.gateway.0.u.clone(),
            permit: exchange.permit.clone(),
            pass: exchange.pass.clone(),
            address: exchange.address.clone(),
            is_get: exchange.request.method == Method::GET,
            typed: exchange
                .request
                .extensions
                .get()
                .cloned()
                .unwrap_or_default(),
        }
    }

    /// Call it when the app has accepted a write.
    pub async fn note_replaced(&self) -> Result<(), Fault> {
        if self.typed.replaced.is_empty() {
            return Ok(());
        }
        self.add(Note {
            replaced: self.typed.replaced.clone(),
            form: self.typed.form.clone(),
            ..Note::default()
        })
        .await
    }

    /// Call it before the browser can have seen the masks.
    pub async fn note_originals(
        &self,
        mut originals: Vec<Original>,
        charset: &'static Encoding,
    ) -> Result<(), Fault> {
        // A page that echoes what the agent typed has not served it, or `keep` would keep anything.
        let query = self.address.split_once('?').unwrap_or_default().1;
        let query: Vec<_> = url::form_urlencoded::parse(query.as_bytes())
            .map(|(_, it)| it.into_owned())
            .collect();
        let is_echo = |real: &String| {
            let real = real.to_lowercase();
            !real.is_empty()
                && query
                    .iter()
                    .chain(&self.typed.values)
                    .any(|it| it.to_lowercase().contains(&real))
        };
        originals.retain(|it| {
            it.real != [it.shown.as_str()]
                || mask::is_in(it.shown.as_bytes())
                || !it.real.iter().any(is_echo)
        });
        if originals.is_empty() {
            return Ok(());
        }
        self.add(Note {
            originals,
            charset: charset.name().to_owned(),
            ..Note::default()
        })
        .await
    }

    async fn add(&self, note: Note) -> Result<(), Fault> {
        let note = Note {
            page: address::page(&self.address),
            is_get: self.is_get,
            ..note
        };
        let adding = async {
            let note = serde_json::to_vec(&note).map_err(Error::fault)?;
            served::add(&self.u, &self.permit, &self.pass, &note).await
        };
        adding.await.map_err(|error| {
            tracing::error!(%error, "cannot keep the values of masked fields");
            Fault::Unmaskable("the values of its masked fields could not be kept")
        })
    }
}
