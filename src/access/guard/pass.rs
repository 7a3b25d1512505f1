//! What a browser on an app's origin does with the session itself: enter, look, reveal, exit.

use std::sync::Arc;

use time::Duration;

use super::{
    Denied, Guard,
    check::{mark_ended, require_live},
    no_session,
};
use crate::{
    Code, Error, Result,
    access::{EndCause, SessionView, limits, sessions},
    audit::{Client, Event, Recorder, kind},
    secret,
    store::{Db, sql},
    text,
};

impl Guard {
    /// Trades the single-use link for the pass that the browser keeps as a cookie.
    pub async fn enter(
        &self,
        app: &str,
        token: &str,
        client: &Client,
    ) -> Result<(String, Arc<SessionView>), Denied> {
        let u = &self.understudy;
        let spent = || {
            Code::NoSession.because(
                "This link has been used or has expired. Open the session from the console again.",
            )
        };
        let mut tx = u.begin().await?;
        let (digest, now) = (secret::digest(token), tx.now);
        let view = sessions::find(tx.db(), "link_digest", &digest, app, now).await?;
        let mut view = Arc::new(view.ok_or_else(spent)?);
        let event = view.session.event(kind::ENTERED).from(client);
        let usable = view.link_expires_at.is_some_and(|expiry| now < expiry);
        if require_live(u, &mut tx, &mut view).await.is_err() || !usable {
            // Whoever holds a spent link learns nothing about the session.
            return Ok(tx.refuse(event, spent()).await?);
        }
        let pass = secret::token()?;
        sql("UPDATE sessions SET link_expires_at = NULL, pass_digest = $1 WHERE id = $2")
            .bind(secret::digest(&pass))
            .bind(&view.session.id)
            .run(tx.db())
            .await?;
        tx.record(event);
        tx.commit().await?;
        Ok((pass, view))
    }

    /// The session if it is live. This reaches no customer data, so it records nothing.
    pub async fn peek(&self, app: &str, pass: &str) -> Result<Arc<SessionView>, Denied> {
        let u = &self.understudy;
        let mut view = self.find(u.db(), app, pass).await?;
        let Some(cause) = view.over(&u.policy, view.now) else {
            return Ok(view);
        };
        mark_ended(&mut view, cause);
        Err(denied(cause.refusal(), view))
    }

    /// Ends the session. Exiting twice is harmless.
    pub async fn exit(&self, app: &str, pass: &str, client: &Client) -> Result<Arc<SessionView>> {
        let u = &self.understudy;
        let mut tx = u.begin().await?;
        let mut view = self.find(tx.db(), app, pass).await?;
        let cause = view.over(&u.policy, tx.now).unwrap_or(EndCause::Exit);
        let event = Event::new(kind::ENDED).by(&view.session.agent).from(client);
        view.end_early(u, &mut tx, EndCause::Exit, event).await?;
        tx.commit().await?;
        mark_ended(&mut view, cause);
        Ok(view)
    }

    /// Lifts one named mask, briefly. Any mask lifted before comes back.
    pub async fn reveal(
        &self,
        app: &str,
        pass: &str,
        client: &Client,
        mask: &str,
        reason: &str,
    ) -> Result<(), Denied> {
        let u = &self.understudy;
        let mut tx = u.begin().await?;
        let mut view = self.find(tx.db(), app, pass).await?;
        let event = view
            .session
            .event(kind::REVEAL)
            .from(client)
            .sensitive(true);
        let event = event.object(text::printable(mask, 100));
        let (scope, reason) = match self.may_reveal(&mut tx, &mut view, mask, reason).await {
            Ok(allowed) => allowed,
            Err(error) => return tx.refuse(event, error).await.map_err(|e| denied(e, view)),
        };
        let until = tx.now + Duration::seconds(u.policy.limits.reveal_seconds);
        sql("UPDATE sessions SET revealed_mask = $1, revealed_until = $2 WHERE id = $3")
            .bind(mask)
            .bind(until)
            .bind(&view.session.id)
            .run(tx.db())
            .await?;
        tx.record(
            event
                .scope(&scope)
                .with("reason", reason)
                .with("until", until),
        );
        Ok(tx.commit().await?)
    }

    /// The scope that allows it, and the reason.
    async fn may_reveal(
        &self,
        tx: &mut Recorder,
        view: &mut Arc<SessionView>,
        mask: &str,
        reason: &str,
    ) -> Result<(String, String)> {
        let u = &self.understudy;
        require_live(u, tx, view).await?;
        let app = u.policy.named_app(&view.session.app)?;
        if app.mask(mask).is_some_and(|mask| !mask.can_be_revealed()) {
            return Err(Code::Forbidden.because(format!("The {mask} can never be revealed.")));
        }
        let scopes = view.scopes(app);
        let scope = scopes
            .iter()
            .find(|scope| scope.reveal.iter().any(|name| name == mask));
        let scope = scope.ok_or_else(|| {
            Code::OutOfScope.because("The session's scopes do not allow revealing that.")
        })?;
        let reason = text::reason("The reason for revealing", reason)?;
        limits::spend_sensitive(u, tx, &view.session.agent).await?;
        Ok((scope.id.clone(), reason))
    }

    async fn find(&self, db: Db<'_>, app: &str, pass: &str) -> Result<Arc<SessionView>> {
        let (digest, now) = (secret::digest(pass), self.understudy.now());
        let view = sessions::find(db, "pass_digest", &digest, app, now).await?;
        view.map(Arc::new).ok_or_else(no_session)
    }
}

fn denied(error: Error, view: Arc<SessionView>) -> Denied {
    Denied {
        view: Some(view),
        ..error.into()
    }
}
