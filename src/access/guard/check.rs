//! The guard's checks on one session's attempts.

use std::sync::Arc;

use time::Duration;

use super::{Admission, Attempt, Denied, Holder, Permit};
use crate::{
    Code, Result, Understudy,
    access::{EndCause, SessionView, limits, sessions},
    audit::{Event, Recorder, kind},
    clock::Moment,
    policy::{Allowed, Effect, Resolution, Rule, other_customer},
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
        let mut refused = &attempt.resolution;
        let mut error = match self.check(u, tx, &attempt, &mut refused).await {
            Ok(allowed) => return self.permit(tx, &attempt, &allowed).map(Ok),
            Err(fault) if fault.cause.is_some() => return Err(fault),
            Err(refusal) => refusal,
        };
        let mut event = self.event(&attempt, refused).refused(&error);
        let mut scopes = Vec::new();
        match error.code {
            Code::OutOfScope => {
                scopes = refused.scopes();
                event = event.with("needs", &scopes);
            }
            Code::Forbidden => event = event.with("forbidden", &refused.forbidden),
            _ => {}
        }
        let by_policy = matches!(
            error.code,
            Code::Forbidden | Code::OutOfScope | Code::Unmapped
        );
        if by_policy && attempt.by_page && refused.only_reads {
            tx.record(event.with("by_page", true));
        } else if error.code != Code::Forbidden {
            tx.record(event);
        } else {
            tx.record(event.sensitive(true));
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
            object: Some(refused.object.clone()),
        }))
    }

    /// If it is one of several operations that fails, `refused` is set to that one.
    async fn check<'a>(
        &mut self,
        u: &Understudy,
        tx: &mut Recorder,
        attempt: &'a Attempt,
        refused: &mut &'a Resolution,
    ) -> Result<Vec<Allowed<'a>>> {
        require_live(u, tx, &mut self.view).await?;
        let view = self.view.clone();
        let session = &view.session;
        let scopes = view.scopes(u.policy.named_app(&session.app)?);
        let verdict = attempt.resolution.decide_each(&scopes, &session.customer);
        if !attempt.resolution.is_asset() {
            let times = verdict.as_ref().map_or(1, Vec::len) as i64;
            self.count_requests(times, u.policy.limits.requests_per_minute, tx.now)?;
        }
        let allowed = verdict.map_err(|(part, refusal)| {
            *refused = part;
            refusal
        })?;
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
        let times = |is: fn(&Rule) -> bool| allowed.iter().filter(|it| is(it.1)).count() as i64;
        let exports = times(|rule| rule.effect == Effect::Export);
        if exports > 0 && self.exports + exports > most {
            return Err(Code::Limited.because(format!(
                "This session has had its {}. Try again with a new request.",
                count(most, "export")
            )));
        }
        let counted = times(Rule::is_counted);
        // A GET is counted once its answer shows that it wrote, so that opening a form costs nothing.
        let needed = counted + times(|rule| rule.effect == Effect::MayWrite);
        if needed > 0 && !session.drill {
            limits::room_for_sensitive(u, tx, &session.agent, needed).await?;
            for _ in 0..counted {
                limits::count_sensitive(tx, &session.agent).await?;
            }
        }
        self.exports += exports;
        Ok(allowed)
    }

    fn count_requests(&mut self, times: i64, most: i64, now: Moment) -> Result<()> {
        if now >= self.minute_began_at + Duration::MINUTE {
            (self.minute_began_at, self.minute_requests) = (now, 0);
        }
        if self.minute_requests + times > most && !self.view.session.drill {
            return Err(Code::Limited.because(format!(
                "This session has reached the limit of {} a minute. {}",
                count(most, "request"),
                try_again(self.minute_began_at + Duration::MINUTE, now)
            )));
        }
        self.minute_requests += times;
        Ok(())
    }

    fn event(&self, attempt: &Attempt, resolution: &Resolution) -> Event {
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

    /// Records an event for each thing that the request does.
    fn permit(&self, tx: &mut Recorder, attempt: &Attempt, allowed: &[Allowed]) -> Result<Permit> {
        let record = |&(part, rule): &Allowed| {
            let mut event = self.event(attempt, part).with("effect", rule.effect);
            event.scope.clone_from(&rule.scope);
            event.sensitive = rule.is_counted() || rule.effect == Effect::MayWrite;
            if rule.background {
                event = event.with("effect", "background");
            }
            if let Some((mask, _)) = self.view.revealed().filter(|_| rule.scope.is_some()) {
                event = event.sensitive(true).with("revealed", mask);
            }
            (tx.record(event.clone()), event)
        };
        let recorded = allowed.iter().map(record).collect::<Vec<_>>();
        let rules = allowed.iter().map(|(_, rule)| *rule);
        Permit::new(self.view.clone(), rules.zip(recorded).collect())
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
