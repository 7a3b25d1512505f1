//! Looking at bodies as they pass, without holding them up.

use axum::body::{Body, HttpBody};
use futures::{StreamExt, stream};

use super::recorder::{Recorder, State};
use crate::cli::routes::{Content, assets};

/// Of a body in either direction, this much is looked at.
const MOST_READ: usize = 2 << 20;
/// How many answers are searched for a value that the person points at.
const MOST_RECENT: usize = 40;

/// The start of a body, and the whole of it again for the gateway.
pub async fn beginning(body: Body) -> (Vec<u8>, Body) {
    if body.is_end_stream() {
        return (Vec::new(), body);
    }
    let (mut rest, mut start) = (body.into_data_stream(), Vec::new());
    let mut failure = None;
    while start.len() < MOST_READ && failure.is_none() {
        match rest.next().await {
            Some(Ok(chunk)) => start.extend(chunk),
            Some(Err(error)) => failure = Some(Err(error)),
            None => return (start.clone(), Body::from(start)),
        }
    }
    let read = [Ok(start.clone().into())].into_iter().chain(failure);
    (start, Body::from_stream(stream::iter(read).chain(rest)))
}

/// An answer on its way to the browser. It is read once it has ended, or the browser has left.
pub struct AnswerCopy {
    pub recorder: Recorder,
    pub place: usize,
    pub shown_as: String,
    pub bytes: Vec<u8>,
}

impl AnswerCopy {
    pub fn add(&mut self, chunk: &[u8]) {
        if self.bytes.len() < MOST_READ {
            self.bytes.extend(chunk);
        }
    }
}

impl Drop for AnswerCopy {
    fn drop(&mut self) {
        let text = String::from_utf8_lossy(&self.bytes).into_owned();
        let state = &mut *self.recorder.state();
        if let Some(visit) = state.visits.get_mut(self.place) {
            visit.read_answer(&self.shown_as, &text, Some(self.recorder.email()));
            if assets::route(visit, Some(&self.recorder.session().customer)).is_some() {
                return;
            }
            if let Err(error) = state
                .rules
                .keep_tokens_of(visit, &self.recorder.session().customer)
            {
                state.notes.insert(error.to_string());
            }
        }
        state.remember(text);
    }
}

impl State {
    fn remember(&mut self, text: String) {
        // Polling repeats itself, and must not push the page out.
        self.recent.retain(|earlier| *earlier != text);
        self.recent.push_front(text);
        self.recent.truncate(MOST_RECENT);
    }

    /// A message that the page got on a WebSocket. socket.io puts a code before its JSON.
    pub fn note_message(&mut self, message: &str) {
        let json = message.find(['[', '{']).and_then(|at| message.get(at..));
        let text = json.unwrap_or(message);
        let mut content = Content::of(self.rules.url(), "text/plain", text);
        self.masks.append(&mut content.masks);
        self.remember(text.to_owned());
    }
}
