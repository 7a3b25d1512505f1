//! What one instance remembers of a session between requests. None of it grants access, and losing
//! it costs at most a new token.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use axum::http::HeaderValue;

use crate::clock::{Clock, Moment};

/// Keyed by the session's tab mark.
#[derive(Clone)]
pub struct Memory(Arc<Mutex<HashMap<String, Remembered>>>);

struct Remembered {
    deadline: Moment,
    token: (Moment, HeaderValue),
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

    pub fn keep_token(&self, tab: &str, deadline: Moment, made: Moment, token: HeaderValue) {
        let token = (made, token);
        self.lock()
            .insert(tab.to_owned(), Remembered { deadline, token });
    }

    /// The last token made for the session, and when.
    pub fn token(&self, tab: &str) -> Option<(Moment, HeaderValue)> {
        self.lock().get(tab).map(|it| it.token.clone())
    }

    pub fn forget(&self, tab: &str) {
        self.lock().remove(tab);
    }
}
