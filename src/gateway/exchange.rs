//! One admitted request: out to the app, and back.

use std::sync::Arc;

use axum::{
    http::{StatusCode, request::Parts},
    response::Response,
};
use hyper::body::Incoming;
use tokio::time::Instant;

use super::{
    Backend, Gateway, fault::Fault, inbound::Sent, mask::Masker, outbound, protocols::Speech,
};
use crate::{
    Understudy,
    access::guard::{Denied, Permit},
    audit::{Client, Event, Outcome},
    policy::{App, Effect},
};

pub struct Exchange {
    pub gateway: Gateway,
    pub backend: Arc<Backend>,
    pub permit: Arc<Permit>,
    pub admitted: Instant,
    pub client: Client,
    /// As the browser sent it, but with the method that the policy matched.
    pub request: Parts,
    /// The path and query that the policy matched, which are what the app gets.
    pub address: String,
    pub pass: String,
    pub tab: String,
    pub speech: Speech,
}

impl Exchange {
    pub fn may_write(&self) -> bool {
        matches!(self.permit.effect(), Effect::Write | Effect::MayWrite)
    }

    pub fn is_asset(&self) -> bool {
        self.permit.effect() == Effect::Asset
    }

    pub async fn run(mut self, sent: Sent) -> Response {
        let gateway = self.gateway.clone();
        let u = &gateway.0.u;
        let Some(app) = u.policy.app(&self.permit.session().app) else {
            return axum::response::IntoResponse::into_response(StatusCode::NOT_FOUND);
        };
        let mut result = Progress::default();
        let answer = match self.forward(app, sent, &mut result).await {
            Ok(answer) => self.admit_next_page(app, answer).await,
            fault => fault,
        };
        let is_download = answer
            .as_ref()
            .map(|it| outbound::is_attachment(it.headers()));
        self.record_result(u, &result, is_download).await;
        answer.unwrap_or_else(|fault| {
            let mut error = fault.error();
            if self.permit.effect() == Effect::Write && result.maybe_sent {
                error.message += " The change may have been made: look before you try again.";
            }
            gateway.refuse(
                app,
                &self.request,
                self.speech.shape,
                &Denied {
                    view: Some(self.permit.view().clone()),
                    ..error.into()
                },
            )
        })
    }

    /// An ordinary read that went well needs no second event.
    async fn record_result(
        &self,
        u: &Understudy,
        progress: &Progress,
        is_download: Result<bool, &Fault>,
    ) {
        let result = || self.result(progress, is_download.err());
        // An app shows a form with a 200. After a change it sends the browser on, or says nothing.
        let wrote = progress
            .status
            .is_some_and(|it| matches!(it.as_u16(), 201..=204 | 302 | 303));
        match (self.permit.effect(), is_download) {
            (Effect::MayWrite, _) if wrote && !self.permit.session().drill => {
                if let Err(error) = self.permit.record_as_write(u, result()).await {
                    tracing::error!(%error, "cannot record a request's result");
                }
            }
            (Effect::Read | Effect::MayWrite, Ok(true)) => {
                record(u, self.permit.downloaded()).await
            }
            (Effect::Read | Effect::Asset, Ok(_)) => {}
            (_, Ok(false)) if self.permit.is_background() => {}
            _ => {
                for event in self.permit.for_each_operation(result()) {
                    record(u, event).await;
                }
            }
        }
    }

    /// A write's outcome is the app's, even if its page was then withheld.
    fn result(&self, progress: &Progress, fault: Option<&Fault>) -> Event {
        let by_app = progress.status.map(|it| {
            if it.as_u16() < 400 {
                Outcome::Allowed
            } else {
                Outcome::Failed
            }
        });
        let outcome = match fault {
            Some(fault) if self.permit.effect() != Effect::Write => fault.outcome(),
            _ => by_app.unwrap_or(Outcome::Failed),
        };
        let mut event = self.permit.result(outcome);
        if let Some(fault) = fault {
            event = fault.describe(event).outcome(outcome);
        }
        if let Some(status) = progress.status {
            event = event.with("status", status.as_u16());
        } else if progress.maybe_sent && self.may_write() {
            event = event.with("unknown", true);
        }
        event
    }

    pub fn path(&self) -> &str {
        self.address.split('?').next().unwrap_or_default()
    }

    /// The masks in force for this request.
    pub fn masker(&self, app: &App) -> Masker {
        let lifted = |mask: &&crate::policy::mask::Mask| {
            mask.can_be_revealed() && self.permit.reveals(&mask.name)
        };
        let masks = app.masks.iter().filter(|mask| !lifted(mask));
        let (options, links) = (&app.gateway, self.backend.links.clone());
        let mut masker = Masker::new(
            masks.cloned().collect(),
            options.mask_card_numbers,
            links,
            options.max_buffer(),
        );
        masker.is_protocol = self.speech.has_envelope();
        masker.with_aliases(self.speech.aliases.iter().cloned())
    }
}

/// How far the request got.
#[derive(Default)]
pub struct Progress {
    pub maybe_sent: bool,
    pub status: Option<StatusCode>,
}

pub type Answer = Response<Incoming>;

/// The request itself is in the log already, so a result that cannot be added stops nothing.
pub async fn record(u: &Understudy, event: Event) {
    if let Err(error) = u.log.record(event).await {
        tracing::error!(%error, "cannot record a request's result");
    }
}
