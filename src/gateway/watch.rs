//! Cuts whatever is still flowing when its session ends, or when the policy changes its rules.

use std::time::Duration;

use tokio::time::Instant;

use super::{exchange::Exchange, fault::Fault, socket};
use crate::{
    Understudy,
    access::{SessionView, guard::Guard},
    policy::Policy,
};

const EVERY: Duration = Duration::from_millis(750);

/// Asks the database, so that an end made on any instance is seen.
pub struct Watch {
    guard: Guard,
    /// Under the last policy that is known to treat this request as the one that admitted it did.
    u: Understudy,
    method: String,
    address: String,
    /// Operations decide it, so any scope's routes may.
    is_protocol: bool,
    app: String,
    pass: String,
    /// The mask that the response is being sent without.
    revealed: Option<String>,
    due: Instant,
}

impl Watch {
    pub fn new(exchange: &Exchange) -> Self {
        Self {
            guard: exchange.gateway.0.guard.clone(),
            u: exchange.gateway.0.u.clone(),
            method: match socket::is_handshake(&exchange.request) {
                true => "WS".to_owned(),
                false => exchange.request.method.to_string(),
            },
            address: exchange.address.clone(),
            is_protocol: exchange.speech.is_protocol(),
            app: exchange.permit.session().app.clone(),
            pass: exchange.pass.clone(),
            revealed: exchange
                .permit
                .view()
                .revealed()
                .map(|(mask, _)| mask.to_owned()),
            due: exchange.admitted + EVERY,
        }
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    /// Fails once the session, or the reveal, is over, and also if that cannot be learnt in time.
    pub async fn check(&mut self) -> Result<(), Fault> {
        const PATIENCE: Duration = Duration::from_secs(5);
        if Instant::now() < self.due {
            return Ok(());
        }
        let peeked = tokio::time::timeout(PATIENCE, self.guard.peek(&self.app, &self.pass)).await;
        let view = peeked.ok().and_then(Result::ok).ok_or(Fault::Ended)?;
        if self.revealed.is_some()
            && self.revealed.as_deref() != view.revealed().map(|(mask, _)| mask)
        {
            return Err(Fault::Unmaskable(
                "the time for which a value was revealed ran out",
            ));
        }
        while let Some(next) = self.u.successor().cloned() {
            if !self.is_unaffected_by(&next.policy, &view) {
                return Err(Fault::Unmaskable(
                    "the policy changed while it was being sent",
                ));
            }
            self.u = next;
        }
        self.due = Instant::now() + EVERY;
        Ok(())
    }

    /// A stream keeps the masks and routes that it began with, so it may go on only while those are
    /// still right. Cutting it costs little: browsers connect again, under the new rules.
    fn is_unaffected_by(&self, next: &Policy, view: &SessionView) -> bool {
        let (before, session) = (&self.u.policy, &view.session);
        let allows = |policy: &Policy| {
            policy.app(&self.app).map(|app| {
                let resolution = app.resolve(&self.method, &self.address);
                let scopes = view.scopes(app);
                let rule = resolution.decide(&scopes, &session.customer);
                (scopes.len(), rule.map(|rule| rule.effect).ok())
            })
        };
        let prefix = format!("apps.{}.", self.app);
        let matters = |change: &serde_json::Value| {
            let key = change["key"].as_str().unwrap_or_default();
            let Some(key) = key.strip_prefix(&prefix) else {
                return false;
            };
            let only_adds = change["removed"].as_array().is_some_and(Vec::is_empty);
            let is_held = |rest: &str| session.scopes.iter().any(|id| rest.starts_with(id));
            match key.split_once('.').unwrap_or((key, "")) {
                ("name" | "assets" | "actions" | "test_customers", _) => false,
                ("scopes", _) if self.is_protocol => true,
                ("scopes", rest) => is_held(rest) && !only_adds && !rest.ends_with(".title"),
                _ => true,
            }
        };
        let changes = next.settings.changes_since(&before.settings);
        view.over(next, view.now).is_none()
            && allows(next) == allows(before)
            && !changes.iter().any(matters)
    }

    /// Resolves when [`check`](Self::check) fails.
    pub async fn over(&mut self) -> Fault {
        loop {
            tokio::time::sleep_until(self.due).await;
            if let Err(fault) = self.check().await {
                return fault;
            }
        }
    }
}
