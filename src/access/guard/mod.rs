//! The one way to customer data: check, record, and only then permit.

mod batch;
mod check;
mod pass;
mod permit;

use std::sync::Arc;

pub use permit::Permit;
use tokio::sync::{mpsc, oneshot};

use super::SessionView;
use crate::{Code, Error, Result, Understudy, audit::Client, policy::Resolution};

/// Who presents an attempt, and what shows which session it belongs to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    /// The value of the session's cookie, or empty.
    Browser(String),
    /// The app itself, with the id of the token that the door has checked.
    App { session: String, token: String },
}

/// One request for customer data.
#[derive(Debug)]
pub struct Attempt {
    pub app: String,
    pub holder: Holder,
    pub client: Client,
    pub resolution: Resolution,
    /// The door's own reason to refuse, given here so that the refusal is recorded.
    pub objection: Option<Error>,
    /// The names of the fields that the request carries. Never their values.
    pub fields: Vec<String>,
    /// Who owns the object asked for, where the door can tell. Empty if nobody does.
    pub owner: Option<String>,
    /// The browser says that the page asked by itself. This can excuse a read that is refused, and
    /// never changes what is allowed or counted.
    pub by_page: bool,
}

/// A refusal, with what its page needs.
#[derive(Clone, Debug)]
pub struct Denied {
    pub error: Error,
    /// Absent if the browser has no session, or the records could not be read.
    pub view: Option<Arc<SessionView>>,
    /// The scopes that would allow it.
    pub scopes: Vec<String>,
    /// The request or the operation that the guard refused.
    pub object: Option<String>,
}

pub type Admission = Result<Permit, Denied>;

/// Clones share one queue, so that concurrent attempts can share a commit.
#[derive(Clone)]
pub struct Guard {
    understudy: Understudy,
    queue: mpsc::Sender<(Attempt, oneshot::Sender<Admission>)>,
}

impl Attempt {
    pub fn new(app: &str, pass: &str, client: &Client, resolution: Resolution) -> Self {
        Self {
            app: app.to_owned(),
            holder: Holder::Browser(pass.to_owned()),
            client: client.clone(),
            resolution,
            objection: None,
            fields: Vec::new(),
            owner: None,
            by_page: false,
        }
    }
}

impl From<Error> for Denied {
    fn from(error: Error) -> Self {
        Self {
            error,
            view: None,
            scopes: Vec::new(),
            object: None,
        }
    }
}

impl From<Denied> for Error {
    fn from(denied: Denied) -> Self {
        denied.error
    }
}

impl Guard {
    /// Starts the task that decides. It stops when the last clone is dropped.
    pub fn start(understudy: &Understudy) -> Self {
        let (queue, attempts) = mpsc::channel(4096);
        tokio::spawn(batch::run(understudy.clone(), attempts));
        Self {
            understudy: understudy.clone(),
            queue,
        }
    }

    /// Answers once the attempt's event is durable, whether it is allowed or refused.
    pub async fn admit(&self, attempt: Attempt) -> Admission {
        if matches!(&attempt.holder, Holder::Browser(pass) if pass.is_empty()) {
            return Err(no_session().into());
        }
        let (reply, answer) = oneshot::channel();
        let queued = self.queue.try_send((attempt, reply));
        queued.map_err(|_| Error::fault("the guard's queue is full"))?;
        answer.await.map_err(Error::fault)?
    }
}

fn no_session() -> Error {
    Code::NoSession.because("This browser has no support session. Start one from the console.")
}
