//! The guard's checks on one session's attempts.

use std::sync::Arc;

use time::Duration;

use super::{Admission, Attempt, Denied, Holder, Permit};
use crate::{
    Code, Result, Understudy,
    access::{EndCause, SessionView, limits, sessions},
    audit::{Event, Recorder, kind},
    clock::Moment,
    policy::{Effect, Rule, other_customer},
    store::{sql, try_again},
    text::{count, cut},
};

/// A session during one transaction, with the counters that its attempts move.
pub(super) struct Checked {
    view: Arc<SessionView>,
    minute_began_at: Moment,
    minute_requests: i64,
    exports: i64,
}

impl Checked {
    pub(super) fn new(view: Arc<SessionView>) -> Self {
        Self {
            minute_began_at: view.minute_began_at,
            minute_requests: view.minute_requests,
            exports: view.session.exports,
            view,
        }
    }

    pub(super) fn id(&self) -> &str {
        &self.view.session.id
    }

    /// The outer error is a fault, which undoes the whole transaction.
    pub(super) async fn admit(
        &mut self,
        u: &Understudy,
        tx: &mut Recorder,
        attempt: Attempt,
    ) -> Result<Admission> {
        let verdict = self.check(u, tx, &attempt).await;
        let event = self.event(&attempt);
        let mut error = match verdict {
            Ok(rule) => return Ok(Ok(self.permit(tx, event, rule))),
            Err(fault) if fault.cause.is_some() => return Err(fault),
            Err(refusal) => refusal,
        };
        let mut event = event.refused(&error);
        let mut scopes = Vec::new();
        if error.code == Code::OutOfScope {
            scopes = attempt.resolution.scopes();
            event = event.with("needs", &scopes);
        }
        if error.code != Code::Forbidden {
            tx.record(event);
        } else {
            tx.record(
                event
                    .sensitive(true)
                    .with("forbidden", &attempt.resolution.forbidden),
            );
            let session = &self.view.session;
            if !session.drill
                && let Some(cooldown) = limits::count_failure(u, tx, &session.agent).await?
            {
                error.message += &format!(" The session has ended. {}", cooldown.message);
                mark_ended(&mut self.view, EndCause::Cooldown);
            }
        }
        Ok(Err(Denied {
            error,
            view: Some(self.view.clone()),
            scopes,
        }))
    }

    async fn check<'a>(
        &mut self,
        u: &Understudy,
        tx: &mut Recorder,
        attempt: &'a Attempt,
    ) -> Result<&'a Rule> {
        require_live(u, tx, &mut self.view).await?;
        if !attempt.resolution.is_asset() {
            self.count_request(u.policy.limits.requests_per_minute, tx.now)?;
        }
        let session = &self.view.session;
        let scopes = self.view.scopes(u.policy.named_app(&session.app)?);
        let rule = attempt.resolution.decide(&scopes, &session.customer)?;
        if attempt
            .owner
            .as_ref()
            .is_some_and(|owner| *owner != session.customer)
        {
            return Err(other_customer());
        }
        if let Some(objection) = &attempt.objection {
            // A door's fault is this attempt's alone, and must not undo the others.
            return Err(objection.code.because(&objection.message));
        }
        let most = u.policy.limits.exports_per_session;
        if rule.effect == Effect::Export && self.exports >= most {
            return Err(Code::Limited.because(format!(
                "This session has had its {}. Try again with a new request.",
                count(most, "export")
            )));
        }
        match rule.effect {
            _ if session.drill => {}
            Effect::Write | Effect::Export => {
                limits::spend_sensitive(u, tx, &session.agent).await?
            }
            // Counted once its answer shows that it wrote, so that opening a form costs nothing.
            Effect::MayWrite => limits::room_for_sensitive(u, tx, &session.agent).await?,
            Effect::Asset | Effect::Read => {}
        }
        self.exports += i64::from(rule.effect == Effect::Export);
        Ok(rule)
    }

    fn count_request(&mut self, most: i64, now: Moment) -> Result<()> {
        if now >= self.minute_began_at + Duration::MINUTE {
            (self.minute_began_at, self.minute_requests) = (now, 0);
        }
        if self.minute_requests >= most && !self.view.session.drill {
            return Err(Code::Limited.because(format!(
                "This session has reached the limit of {} a minute. {}",
                count(most, "request"),
                try_again(self.minute_began_at + Duration::MINUTE, now)
            )));
        }
        self.minute_requests += 1;
        Ok(())
    }

    fn event(&self, attempt: &Attempt) -> Event {
        let resolution = &attempt.resolution;
        let kind = if resolution.is_asset() {
            kind::ASSET
        } else {
            kind::ACCESS
        };
        let mut event = self.view.session.event(kind).from(&attempt.client);
        if let Holder::App { token, .. } = &attempt.holder {
            event = event.with("token", token);
        }
        if !resolution.parameters.is_empty() {
            event = event.with("parameters", &resolution.parameters);
        }
        if !attempt.fields.is_empty() {
            let names: Vec<String> = attempt.fields.iter().take(50).map(|n| cut(n, 64)).collect();
            event = event.with("fields", names);
        }
        event.object(&resolution.object)
    }

    fn permit(&self, tx: &mut Recorder, mut event: Event, rule: &Rule) -> Permit {
        event.scope.clone_from(&rule.scope);
        event.sensitive = !matches!(rule.effect, Effect::Asset | Effect::Read);
        if let Some((mask, _)) = self.view.revealed().filter(|_| rule.scope.is_some()) {
            event = event.sensitive(true).with("revealed", mask);
        }
        let event = event.with("effect", rule.effect);
        let seq = tx.record(event.clone());
        Permit::new(self.view.clone(), rule.effect, event, seq)
    }

    pub(super) async fn save(&self, tx: &mut Recorder) -> Result<()> {
        let (session, now) = (&self.view.session, tx.now);
        if session.end_cause.is_some() {
            return Ok(());
        }
        sql(
            "UPDATE sessions SET seen_at = $1, minute_began_at = $2, minute_requests = $3, \
             exports = $4 WHERE id = $5",
        )
        .bind(now.max(session.seen_at))
        .bind(self.minute_began_at)
        .bind(self.minute_requests)
        .bind(self.exports)
        .bind(&session.id)
        .run(tx.db())
        .await?;
        // Working in a session keeps the login from going idle.
        self.view
            .lifetime
            .note_activity(tx.db(), &session.login, now)
            .await
    }
}

/// Refuses a session that is over, and records its end if nothing has yet.
pub(super) async fn require_live(
    u: &Understudy,
    tx: &mut Recorder,
    view: &mut Arc<SessionView>,
) -> Result<()> {
    let Some(cause) = view.over(&u.policy, tx.now) else {
        return Ok(());
    };
    if view.session.end_cause.is_none() {
        sessions::end(u, tx, &view.session, cause, None).await?;
        mark_ended(view, cause);
    }
    let mut error = cause.refusal();
    let now = tx.now;
    if cause == EndCause::Cooldown
        && let Some(cooldown) = limits::cooling_down(u, tx.db(), &view.session.agent, now).await?
    {
        error.message += &format!(" {}", cooldown.message);
    }
    Err(error)
}

pub(super) fn mark_ended(view: &mut Arc<SessionView>, cause: EndCause) {
    let view = Arc::make_mut(view);
    view.session.end_cause = Some(cause);
    view.session.ended_at = view
        .session
        .ended_at
        .or(Some(view.now.min(view.session.deadline)));
    view.jar.clear();
}
