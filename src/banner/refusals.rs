//! Each session's latest refused background request, for the banner to show. Without it the agent
//! could not tell a refusal from the customer's bug. The audit log has the full record.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use crate::{access::SessionView, clock::Moment};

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
