//! Episodes: signs gather until they raise one alert, which then takes those that follow.
//!
//! An episode ends when its alert is closed, or after a whole window without a sign. The signs of
//! one episode never count towards the next.

use time::Duration;

use super::Rule;
use crate::{
    Result, Understudy,
    audit::{Event, Recorder},
    clock::Moment,
    notices::{self, Incident},
    oversight::kind,
    people::staff,
    secret,
    store::{Db, Query, sql},
};

/// One rule's view of one agent, or of whatever else the rule counts by.
pub(super) struct Episode<'a> {
    pub rule: Rule,
    pub key: &'a str,
    pub window: Duration,
    /// The time of the event in hand, which is not the present when the log is read late.
    pub at: Moment,
}

/// Whom an alert is about.
#[derive(Clone, Copy, Default)]
pub(super) struct About<'a> {
    /// The event that set it off, whose ticket and customer the alert then joins.
    pub last: Option<&'a Event>,
    pub subject: Option<&'a str>,
    pub approver: Option<&'a str>,
}

impl Episode<'_> {
    /// The id of this episode's alert, if it has been raised.
    pub(super) async fn alert(&self, db: Db<'_>) -> Result<Option<String>> {
        let open = self
            .only(sql("SELECT id FROM alerts WHERE closed_at IS NULL"))
            .push_bind(" AND last_at > ", self.at - self.window);
        Ok(open.limit(1).optional(db).await?.map(|(id,)| id))
    }

    /// Adds the event to this episode's alert, and says whether there was one.
    pub(super) async fn join(&self, mut db: Db<'_>, seq: i64) -> Result<bool> {
        let Some(alert) = self.alert(db.again()).await? else {
            return Ok(false);
        };
        self.insert(db.again(), &alert, seq, "").await?;
        sql("UPDATE alerts SET events = events + 1, last_at = $1 WHERE id = $2")
            .bind(self.at)
            .bind(alert)
            .run(db)
            .await?;
        Ok(true)
    }

    /// Keeps a sign. Signs with the same `what` count as one.
    pub(super) async fn keep(&self, db: Db<'_>, seq: i64, what: &str) -> Result<()> {
        self.insert(db, "", seq, what).await
    }

    /// Drops the signs that have left the window. Of the rest: how many count, and the first's time.
    pub(super) async fn gathered(&self, mut db: Db<'_>) -> Result<(i64, Option<Moment>)> {
        self.only(sql("DELETE FROM alert_signs WHERE alert = ''"))
            .push_bind(" AND at <= ", self.at - self.window)
            .run(db.again())
            .await?;
        let count = sql("SELECT COUNT(DISTINCT what), MIN(at) FROM alert_signs WHERE alert = ''");
        self.only(count).one(db).await
    }

    /// Raises the alert for the signs that were kept, records it and tells the incident owner.
    pub(super) async fn raise(
        &self,
        u: &Understudy,
        tx: &mut Recorder,
        about: About<'_>,
        why: &str,
    ) -> Result<()> {
        let id = secret::id();
        let claim = sql("UPDATE alert_signs SET alert = $1 WHERE alert = ''").bind(&id);
        let claim = self.only(claim).push(" RETURNING seq");
        let seqs: Vec<(i64,)> = claim.all(tx.db()).await?;
        let mut seqs: Vec<i64> = seqs.into_iter().map(|(seq,)| seq).collect();
        seqs.sort_unstable();
        sql(
            "INSERT INTO alerts (id, rule, episode, subject, approver, why, events, raised_at, \
             last_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8)",
        )
        .bind(&id)
        .bind(self.rule)
        .bind(self.key)
        .bind(about.subject)
        .bind(about.approver)
        .bind(why)
        .bind(i64::try_from(seqs.len()).unwrap_or(i64::MAX))
        .bind(self.at)
        .run(tx.db())
        .await?;
        let mut event = Event::new(kind::ALERT_RAISED).with("agent", about.subject);
        if let Some(last) = about.last {
            (event.app, event.customer, event.ticket) =
                (last.app.clone(), last.customer.clone(), last.ticket.clone());
        }
        tx.record(
            event
                .object(format!("alert {id}"))
                .sensitive(true)
                .with("alert", &id)
                .with("rule", self.rule)
                .with("subject", about.subject)
                .with("because", why)
                .with("events", seqs),
        );
        let title = match staff::get(tx.db(), about.subject.unwrap_or_default()).await? {
            Some(subject) => format!("{}: {}", self.rule.title(), subject.name),
            None => self.rule.title().to_owned(),
        };
        let incident = Incident {
            id: &id,
            rule: self.rule.word(),
            title: &title,
            why,
            path: &format!("/alerts/{id}"),
        };
        notices::tell_incident_owner(u, tx, &incident).await
    }

    fn only(&self, query: Query) -> Query {
        let query = query.push_bind(" AND rule = ", self.rule);
        query.push_bind(" AND episode = ", self.key)
    }

    async fn insert(&self, db: Db<'_>, alert: &str, seq: i64, what: &str) -> Result<()> {
        sql(
            "INSERT INTO alert_signs (alert, rule, episode, seq, at, what) \
             VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING",
        )
        .bind(alert)
        .bind(self.rule)
        .bind(self.key)
        .bind(seq)
        .bind(self.at)
        .bind(what)
        .run(db)
        .await?;
        Ok(())
    }
}
