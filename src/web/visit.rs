//! One request to the console or the sample app, as its pages and server functions see it.

use std::sync::{Arc, Mutex, PoisonError};

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, Uri, header, request::Parts},
    response::Response,
};
use leptos::{prelude::*, reactive::computed::ScopedFuture};

use super::Fields;
use crate::{
    Code, Error, Result, Understudy,
    access::Guard,
    audit::{self, Client, Event, kind},
    people::{Duty, Proof, SignedIn},
    text,
};

#[derive(Clone)]
pub struct Visit {
    pub understudy: Understudy,
    pub guard: Guard,
    pub client: Client,
    pub uri: Uri,
    pub headers: Arc<HeaderMap>,
    /// Always absent on an app's origin.
    pub who: Option<SignedIn>,
    /// Present when this page is shown again because its form was refused.
    pub rejected: Option<Arc<Rejected>>,
    /// Whatever else the door wants its pages and server functions to have.
    pub extensions: axum::http::Extensions,
    reply: Arc<Mutex<Option<Response>>>,
}

/// A form that was refused, with what was typed into it.
#[derive(Debug)]
pub struct Rejected {
    pub endpoint: String,
    pub error: Error,
    pub fields: Fields,
}

impl Visit {
    pub fn new(understudy: &Understudy, guard: &Guard, client: Client, parts: &Parts) -> Self {
        Self {
            understudy: understudy.clone(),
            guard: guard.clone(),
            client,
            uri: parts.uri.clone(),
            headers: Arc::new(parts.headers.clone()),
            who: None,
            rejected: None,
            extensions: parts.extensions.clone(),
            reply: Arc::default(),
        }
    }

    /// The visit that a server function or a component is running for.
    pub fn current() -> Result<Self> {
        use_context().ok_or_else(|| Error::fault("a server function ran outside a visit"))
    }

    /// Lets a page call server functions directly, under the same checks as over HTTP.
    pub async fn calling<T>(&self, functions: impl Future<Output = T>) -> T {
        let owner = Owner::new();
        let scoped = owner.with(|| {
            provide_context(self.clone());
            ScopedFuture::new(functions)
        });
        scoped.await
    }

    /// Renders a view whose data has all been loaded, so that no status changes halfway.
    pub fn html<V: IntoView>(&self, view: impl FnOnce() -> V) -> String {
        Owner::new().with(|| {
            provide_context(self.clone());
            view().to_html()
        })
    }

    pub fn signed_in(&self) -> Result<&SignedIn> {
        self.who
            .as_ref()
            .ok_or_else(|| Code::SignedOut.because("Sign in first."))
    }

    /// The proof of a role. A refusal is recorded.
    pub async fn prove<D: Duty>(&self) -> Result<Proof<D>> {
        match self.signed_in()?.prove() {
            Ok(proof) => Ok(proof),
            Err(error) => self.refuse(error).await,
        }
    }

    /// Records that the signed-in person was refused this page or function, and fails.
    pub async fn refuse<T>(&self, error: Error) -> Result<T> {
        let event = self.signed_in()?.event(kind::CONSOLE_REFUSED);
        let event = event.object(text::cut(self.uri.path(), 200));
        self.understudy.begin().await?.refuse(event, error).await
    }

    /// The event for `reader` being shown this page of what the audit log holds.
    pub fn reading(&self, reader: &SignedIn) -> Event {
        let event = reader.event(audit::READ);
        event.object(text::cut(self.uri.path(), 200))
    }

    pub async fn record_reading(&self) -> Result<()> {
        let reading = self.reading(self.signed_in()?);
        self.understudy.log.record(reading).await.map(drop)
    }

    pub fn query(&self) -> Fields {
        Fields::parse(self.uri.query().unwrap_or_default().as_bytes())
    }

    /// What was typed into the form for `endpoint`, if it has just been refused.
    pub fn typed(&self, endpoint: &str) -> Option<&Fields> {
        let rejected = self.rejected.as_deref().filter(|r| r.endpoint == endpoint);
        rejected.map(|rejected| &rejected.fields)
    }

    /// Whether this is a browser that expects a page, rather than a script or an island.
    pub fn wants_page(&self) -> bool {
        let accept = self
            .headers
            .get(header::ACCEPT)
            .and_then(|value| value.to_str().ok());
        accept.is_some_and(|accept| accept.contains("text/html"))
    }

    /// Where a browser goes after this server function. By default, back to its form.
    pub fn then_go(&self, to: &str) {
        self.then_show(super::see_other(to));
    }

    /// What a browser gets from this server function, whether it succeeds or fails.
    pub fn then_show(&self, response: Response) {
        *self.reply.lock().unwrap_or_else(PoisonError::into_inner) = Some(response);
    }

    pub(super) fn take_reply(&self) -> Option<Response> {
        self.reply
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }
}

impl<S: Sync> FromRequestParts<S> for Visit {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parts
            .extensions
            .get()
            .cloned()
            .ok_or_else(|| Error::fault("a page ran outside a visit"))
    }
}
