//! What one instance remembers of a session between requests. None of it grants access, and losing
//! it costs at most a refused form.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use axum::http::HeaderValue;

use crate::clock::{Clock, Moment};

/// The most bytes of masked form values kept for one session.
const ROOM: usize = 256 * 1024;

/// Keyed by the session's tab mark.
#[derive(Clone)]
pub struct Memory(Arc<Mutex<HashMap<String, Remembered>>>);

#[derive(Default)]
struct Remembered {
    deadline: Moment,
    token: Option<(Moment, HeaderValue)>,
    /// `None` once two different values have stood behind the same mask.
    originals: HashMap<Place, Option<Vec<u8>>>,
    used: usize,
}

/// Where a mask was shown, in the bytes that a browser will send back.
#[derive(PartialEq, Eq, Hash)]
pub struct Place {
    target: String,
    field: Vec<u8>,
    shown: Vec<u8>,
}

impl Place {
    pub fn new(target: &str, field: &[u8], shown: &[u8]) -> Self {
        // Browsers send line breaks in their own way.
        let shown = shown
            .trim_ascii()
            .iter()
            .copied()
            .filter(|byte| *byte != b'\r')
            .collect();
        Self {
            target: target.to_owned(),
            field: field.to_vec(),
            shown,
        }
    }
}

impl Memory {
    /// Starts the task that forgets sessions past their deadline. It stops with the last clone.
    pub fn start(clock: Clock) -> Self {
        let memory = Self(Arc::default());
        let weak = Arc::downgrade(&memory.0);
        tokio::spawn(async move {
            while let Some(memory) = weak.upgrade().map(Self) {
                let now = clock.now();
                memory.lock().retain(|_, it| it.deadline > now);
                drop(memory);
                tokio::time::sleep(std::time::Duration::from_secs(10)).await;
            }
        });
        memory
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Remembered>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, tab: &str, deadline: Moment, change: impl FnOnce(&mut Remembered)) {
        change(
            self.lock()
                .entry(tab.to_owned())
                .or_insert_with(|| Remembered {
                    deadline,
                    ..Default::default()
                }),
        );
    }

    pub fn keep_original(&self, tab: &str, deadline: Moment, place: Place, real: Vec<u8>) {
        self.change(tab, deadline, |it| match it.originals.get_mut(&place) {
            Some(known) => drop(known.take_if(|known| *known != real)),
            None => {
                it.used += place.target.len() + place.field.len() + place.shown.len() + real.len();
                if it.used <= ROOM {
                    it.originals.insert(place, Some(real));
                }
            }
        });
    }

    pub fn original(&self, tab: &str, place: &Place) -> Option<Vec<u8>> {
        self.lock().get(tab)?.originals.get(place)?.clone()
    }

    pub fn keep_token(&self, tab: &str, deadline: Moment, made: Moment, token: HeaderValue) {
        self.change(tab, deadline, |it| it.token = Some((made, token)));
    }

    /// The last token made for the session, and when.
    pub fn token(&self, tab: &str) -> Option<(Moment, HeaderValue)> {
        self.lock().get(tab)?.token.clone()
    }

    pub fn forget(&self, tab: &str) {
        self.lock().remove(tab);
    }
}
