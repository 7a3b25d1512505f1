//! Alerts: listing and closing them. `rules` says when one is raised.

mod episode;
mod places;
mod rules;

pub(super) use rules::{log_changed, watch};

use super::{Before, count_some, kind};
use crate::{
    Code, Result, Understudy,
    audit::Entry,
    clock::Moment,
    people::{Auditor, Proof},
    store::{Db, sql, text_enum},
    text,
};

/// An alert's page shows this many of its events at most.
const MOST_SHOWN: usize = 100;

text_enum! {
    pub enum Rule {
        ManyCustomers = "many_customers",
        RepeatedExports = "repeated_exports",
        OffHours = "off_hours",
        NewNetwork = "new_network",
        WiderScope = "wider_scope",
        DeniedRequests = "denied_requests",
        ForbiddenAttempts = "forbidden_attempts",
        BreakGlass = "break_glass",
        Disputed = "disputed",
        VerificationFailed = "verification_failed",
    }
}

impl Rule {
    pub fn title(self) -> &'static str {
        match self {
            Self::ManyCustomers => "Many customers in a short time",
            Self::RepeatedExports => "Repeated exports",
            Self::OffHours => "Sensitive action outside business hours",
            Self::NewNetwork => "Sensitive action from a new network or device",
            Self::WiderScope => "Wider scope, then a high-risk action",
            Self::DeniedRequests => "Repeated denied requests",
            Self::ForbiddenAttempts => "Repeated forbidden attempts",
            Self::BreakGlass => "Break-glass was used",
            Self::Disputed => "A customer did not ask for support access",
            Self::VerificationFailed => "The audit log failed verification",
        }
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Alert {
    pub id: String,
    pub rule: Rule,
    episode: String,
    /// The staff member whom it is about.
    pub subject: Option<String>,
    /// For break-glass, the second person, whom it is about as well.
    pub approver: Option<String>,
    /// Names nobody, so that it can go into the log.
    pub why: String,
    pub events: i64,
    pub raised_at: Moment,
    pub last_at: Moment,
    pub closed_by: Option<String>,
    pub closed_at: Option<Moment>,
    pub note: Option<String>,
}

impl Alert {
    pub fn is_about(&self, staff: &str) -> bool {
        [self.subject.as_deref(), self.approver.as_deref()].contains(&Some(staff))
    }
}

/// One page of open or closed alerts, newest first.
pub async fn list(
    u: &Understudy,
    _: &Proof<Auditor>,
    open: bool,
    before: Option<Before>,
) -> Result<Vec<Alert>> {
    let query = sql("SELECT * FROM alerts s WHERE closed = $1").bind(!open);
    Before::page(before, query, "s.raised_at").all(u.db()).await
}

pub async fn count_open(u: &Understudy, _: &Proof<Auditor>) -> Result<i64> {
    count_some(u.db(), |rows| {
        rows.push(" FROM alerts WHERE closed = FALSE ORDER BY raised_at")
    })
    .await
}

/// The alert, with the first of its events that the log still holds.
pub async fn with_events(
    u: &Understudy,
    _: &Proof<Auditor>,
    id: &str,
) -> Result<(Alert, Vec<Entry>)> {
    let alert = get(u.db(), id).await?;
    let bodies: Vec<(String,)> = sql(
        "SELECT e.body FROM alert_signs s JOIN events e ON e.seq = s.seq \
         WHERE s.alert = $1 AND s.rule = $2 AND s.episode = $3 ORDER BY s.seq",
    )
    .bind(id)
    .bind(alert.rule)
    .bind(&alert.episode)
    .limit(MOST_SHOWN)
    .all(u.db())
    .await?;
    let readable = |(body,): &(String,)| serde_json::from_str(body).ok();
    Ok((alert, bodies.iter().filter_map(readable).collect()))
}

pub async fn close(u: &Understudy, auditor: &Proof<Auditor>, id: &str, note: &str) -> Result<()> {
    let note = text::required("A note on what you found", note, 500)?;
    let mut tx = u.begin().await?;
    let alert = get(tx.db(), id).await?;
    let event = auditor
        .event(kind::ALERT_CLOSED)
        .object(format!("alert {id}"))
        .with("alert", id)
        .with("rule", alert.rule)
        .with("subject", &alert.subject);
    if alert.is_about(&auditor.staff.id) {
        let own =
            Code::NotAllowed.because("This alert is about you, so someone else must close it.");
        return tx.refuse(event, own).await;
    }
    if alert.closed_at.is_some() {
        return Err(Code::Conflict.because("This alert is closed already."));
    }
    sql("UPDATE alerts SET closed = TRUE, closed_by = $1, closed_at = $2, note = $3 WHERE id = $4")
        .bind(&auditor.staff.id)
        .bind(tx.now)
        .bind(&note)
        .bind(id)
        .run(tx.db())
        .await?;
    tx.record(event.with("note", note));
    tx.commit().await
}

async fn get(db: Db<'_>, id: &str) -> Result<Alert> {
    let found = sql("SELECT * FROM alerts WHERE id = $1").bind(id);
    let found = found.optional(db).await?;
    found.ok_or_else(|| Code::NotFound.because("There is no alert with that id."))
}
