//! Each session's latest refused background request, for the banner to show. Without it the agent
//! could not tell a refusal from the customer's bug. The audit log has the full record.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use super::{Door, pages};
use crate::{
    access::{Denied, SessionView},
    clock::Moment,
    text,
};

#[derive(Clone, Default)]
pub(super) struct Refusals(Arc<Mutex<HashMap<String, Refusal>>>);

struct Refusal {
    at: Moment,
    deadline: Moment,
    text: String,
}

impl Refusals {
    pub fn note(&self, view: &SessionView, text: String) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|_, refusal| refusal.deadline > view.now);
        all.insert(
            view.session.id.clone(),
            Refusal {
                at: view.now,
                deadline: view.session.deadline,
                text,
            },
        );
    }

    pub fn since(&self, session: &str, since: Moment) -> Option<String> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.get(session)
            .filter(|refusal| refusal.at >= since)
            .map(|refusal| refusal.text.clone())
    }
}

impl Door {
    /// Has the banner show a refusal that the gateway answers in a protocol's own form. `object`
    /// names the request, unless the guard has named an operation in it.
    pub fn note_refusal(&self, denied: &Denied, object: &str) {
        let Some(view) = denied
            .view
            .as_ref()
            .filter(|it| it.session.end_cause.is_none())
        else {
            return;
        };
        let verb = if pages::status(&denied.error).is_server_error() {
            "could not complete"
        } else {
            "refused"
        };
        let object = text::cut(denied.object.as_deref().unwrap_or(object), 200);
        let why = &denied.error.message;
        let text = format!("Understudy {verb} a background request, {object}. {why}");
        self.refusals.note(view, text);
    }
}
