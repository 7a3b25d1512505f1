//! What can be searched for. One list of terms serves the index and the match, so they agree.

use crate::{
    audit::{Entry, Event, Outcome, kind},
    clock::Moment,
    text::{cut, fold},
};

const LONGEST_WORD: usize = 64;

/// One thing that an event can be found by.
#[derive(Clone, Copy, Debug)]
pub enum Term<'a> {
    /// Whoever acted, or whose request, session or action it is.
    Agent(&'a str),
    Customer(&'a str),
    Ticket(&'a str),
    App(&'a str),
    Scope(&'a str),
    /// A kind, or the part of one before its dot.
    Kind(&'a str),
    Outcome(Outcome),
    /// One word of the object, in any case.
    Word(&'a str),
    Sensitive,
    /// A request with its session, or an admin action.
    Request(&'a str),
    StartOf(&'a str),
    EndOf(&'a str),
    /// Anything of this request but ordinary page views.
    NotableIn(&'a str),
}

impl Term<'_> {
    pub(super) fn key(self) -> String {
        match self {
            Self::Agent(id) => format!("agent:{id}"),
            Self::Customer(id) => format!("customer:{id}"),
            Self::Ticket(ticket) => format!("ticket:{}", fold(ticket)),
            Self::App(id) => format!("app:{id}"),
            Self::Scope(id) => format!("scope:{id}"),
            Self::Kind(kind) => format!("kind:{kind}"),
            Self::Outcome(outcome) => format!("outcome:{outcome}"),
            Self::Word(word) => format!("word:{}", cut(&fold(word), LONGEST_WORD)),
            Self::Sensitive => "sensitive".to_owned(),
            Self::Request(id) => format!("request:{id}"),
            Self::StartOf(session) => format!("start:{session}"),
            Self::EndOf(session) => format!("end:{session}"),
            Self::NotableIn(request) => format!("notable:{request}"),
        }
    }
}

/// `GET /orders/17/` has the words `GET`, `orders` and `17`.
pub fn words(object: &str) -> impl Iterator<Item = &str> {
    let words = object.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty())
}

pub(super) fn keys(event: &Event) -> Vec<String> {
    let mut terms = vec![Term::Kind(&event.kind), Term::Outcome(event.outcome)];
    terms.extend(
        event
            .kind
            .split_once('.')
            .map(|(family, _)| Term::Kind(family)),
    );
    let staff = ["agent", "requester", "staff"].map(|name| event.text(name));
    terms.extend(staff.into_iter().flatten().map(Term::Agent));
    terms.extend(event.actor.as_deref().map(Term::Agent));
    terms.extend(event.customer.as_deref().map(Term::Customer));
    terms.extend(event.ticket.as_deref().map(Term::Ticket));
    terms.extend(event.app.as_deref().map(Term::App));
    terms.extend(event.request.as_deref().map(Term::Request));
    terms.extend(event.scope.as_deref().map(Term::Scope));
    terms.extend(event.list("scopes").into_iter().map(Term::Scope));
    terms.extend(words(event.object.as_deref().unwrap_or_default()).map(Term::Word));
    terms.extend(event.sensitive.then_some(Term::Sensitive));
    if !event.is_ordinary() {
        terms.extend(event.request.as_deref().map(Term::NotableIn));
    }
    match (event.kind.as_str(), event.outcome, &event.session) {
        (kind::STARTED, Outcome::Allowed, Some(id)) => terms.push(Term::StartOf(id)),
        (kind::ENDED, Outcome::Allowed, Some(id)) => terms.push(Term::EndOf(id)),
        _ => {}
    }
    terms.into_iter().map(Term::key).collect()
}

/// An event matches if it has all the terms, and lies in the time.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub(super) keys: Vec<String>,
    pub from: Option<Moment>,
    /// Not included.
    pub until: Option<Moment>,
}

impl Filter {
    pub fn of(terms: &[Term<'_>]) -> Self {
        let mut filter = Self::default();
        terms.iter().for_each(|&term| filter.add(term));
        filter
    }

    pub fn add(&mut self, term: Term<'_>) {
        let key = term.key();
        if !self.keys.contains(&key) {
            self.keys.push(key);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.from.is_none() && self.until.is_none()
    }

    pub fn matches(&self, entry: &Entry) -> bool {
        let in_time = self.from.is_none_or(|from| entry.time >= from)
            && self.until.is_none_or(|until| entry.time < until);
        if !in_time || self.keys.is_empty() {
            return in_time;
        }
        let has = keys(&entry.event);
        self.keys.iter().all(|key| has.contains(key))
    }
}
