//! Sessions: one use of one granted request.

mod end;
pub(super) mod start;
mod view;

pub use end::{EndCause, end_by_customer, end_by_staff};
pub(super) use end::{end, end_for_agent, end_those_over};
pub use start::{Started, relink, start};
pub use view::{SessionView, live_for_supervisor, live_of_agent, of_request};
pub(super) use view::{all_live, find, unended};

use crate::{audit::Event, clock::Moment, policy::Access, store::Words};

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Session {
    pub id: String,
    pub request: String,
    pub agent: String,
    pub login: String,
    pub app: String,
    pub customer: String,
    pub area: String,
    #[sqlx(try_from = "String")]
    pub scopes: Words,
    pub mode: Access,
    pub ticket: String,
    pub reason: String,
    pub approver: Option<String>,
    pub drill: bool,
    pub started_at: Moment,
    pub deadline: Moment,
    pub seen_at: Moment,
    pub exports: i64,
    pub ended_at: Option<Moment>,
    pub end_cause: Option<EndCause>,
    pub ended_by: Option<String>,
}

impl Session {
    /// Fills in what this session is about.
    pub fn describe(&self, event: Event) -> Event {
        let mut event = event.about(&self.app, &self.customer).ticket(&self.ticket);
        event.request = Some(self.request.clone());
        event.session = Some(self.id.clone());
        if self.drill {
            event.with("drill", true)
        } else {
            event
        }
    }

    /// Something that the agent does in this session.
    pub fn event(&self, kind: &str) -> Event {
        self.describe(Event::new(kind).by(&self.agent))
    }
}
