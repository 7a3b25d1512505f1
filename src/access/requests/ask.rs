//! Making a request.

use time::Duration;

use super::{Request, Status, Terms};
use crate::{
    Code, Error, Result, Understudy,
    access::{announce, limits},
    audit::{Recorder, kind},
    people::{Agent, Proof, customers},
    policy::Policy,
    secret,
    store::{Db, sql},
    text,
};

/// Keeps one agent from burying the queue, or a customer's inbox.
const MOST_PENDING: i64 = 20;

/// A request as it was typed.
#[derive(Clone, Debug, Default)]
pub struct Asked {
    pub app: String,
    pub customer: String,
    pub scopes: Vec<String>,
    /// The policy's default if absent.
    pub minutes: Option<i64>,
    pub ticket: String,
    pub category: String,
    pub reason: String,
    /// Asks that the customer is not told yet, and says why.
    pub silence_reason: Option<String>,
}

pub async fn ask(u: &Understudy, agent: &Proof<Agent>, asked: &Asked) -> Result<Request> {
    let mut tx = u.begin().await?;
    let request = check(&u.policy, &agent.staff.id, asked, &tx)?;
    let mut event = request
        .describe(agent.event(kind::REQUESTED))
        .sensitive(request.silence_reason.is_some())
        .with("scopes", &request.scopes)
        .with("area", &request.area)
        .with("mode", request.mode)
        .with("minutes", request.minutes)
        .with("category", &request.category)
        .with("reason", &request.reason)
        .with("notify", request.silence_reason.is_none())
        .with("silence_reason", &request.silence_reason)
        .with("needs_approval", request.needs_approval)
        .with("needs_consent", request.needs_consent);
    if let Err(error) = may_ask(u, &mut tx, &request).await {
        event.request = None;
        if error.code == Code::NotFound {
            // What was typed may be a name or an email, which the log must not hold.
            event.customer = None;
        }
        return tx.refuse(event, error).await;
    }
    request.insert(tx.db()).await?;
    announce(u, &mut tx, event.with("status", request.status)).await?;
    tx.commit().await?;
    Ok(request)
}

fn check(policy: &Policy, agent: &str, asked: &Asked, tx: &Recorder) -> Result<Request> {
    let limits = &policy.limits;
    let app = policy.named_app(&asked.app)?;
    let customer = text::required("The customer", &asked.customer, 255)?;
    let minutes = asked.minutes.unwrap_or(limits.usual_minutes());
    let terms = Terms::of(
        app,
        limits,
        &asked.scopes,
        minutes,
        asked.silence_reason.is_none(),
    )?;
    let ticket = text::required("The ticket", &asked.ticket, 100)?;
    let categories = &policy.requests.categories;
    if !categories.contains(&asked.category) {
        let known = categories.join(", ");
        return Err(Error::invalid(format!("Choose a category: {known}.")));
    }
    let reason = text::reason("The reason", &asked.reason)?;
    let silence = asked.silence_reason.as_deref();
    let silence = silence.map(|why| {
        text::reason(
            "The reason for not telling the customer (silence_reason)",
            why,
        )
    });
    let (status, waits) = if terms.needs_approval || terms.needs_consent {
        (Status::Pending, limits.pending_minutes)
    } else {
        (Status::Approved, limits.approval_minutes)
    };
    Ok(Request {
        id: secret::id(),
        agent: agent.to_owned(),
        app: app.id.clone(),
        customer,
        area: terms.area,
        scopes: terms.scopes,
        mode: terms.mode,
        minutes: terms.minutes,
        ticket,
        category: asked.category.clone(),
        reason,
        silence_reason: silence.transpose()?,
        needs_approval: terms.needs_approval,
        needs_consent: terms.needs_consent,
        drill: false,
        status,
        created_at: tx.now,
        lapses_at: tx.now + Duration::minutes(waits),
        decided_by: None,
        decided_at: None,
        note: None,
        consented_at: None,
    })
}

async fn may_ask(u: &Understudy, tx: &mut Recorder, request: &Request) -> Result<()> {
    let customer = customers::open_to_support(tx.db(), &request.app, &request.customer).await?;
    if request.needs_consent && (!u.policy.can_mail() || customer.email.is_empty()) {
        return Err(Code::Conflict.because(
            "This scope needs the customer's consent, but Understudy cannot send them mail.",
        ));
    }
    limits::clear_to_work(u, tx.db(), &request.agent).await?;
    let pending: i64 = sql(
        "SELECT COUNT(*) FROM requests WHERE status = 'pending' AND lapses_at > $1 AND agent = $2",
    )
    .bind(tx.now)
    .bind(&request.agent)
    .value(tx.db())
    .await?;
    if request.status == Status::Pending && pending >= MOST_PENDING {
        return Err(Code::Limited.because(format!(
            "You have {pending} requests waiting. Try again once one is decided or withdrawn."
        )));
    }
    Ok(())
}

impl Request {
    pub(in crate::access) async fn insert(&self, db: Db<'_>) -> Result<()> {
        sql(
            "INSERT INTO requests (id, agent, app, customer, area, scopes, mode, minutes, ticket, \
             category, reason, silence_reason, needs_approval, needs_consent, drill, status, \
             created_at, lapses_at) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, \
             $13, $14, $15, $16, $17, $18)",
        )
        .bind(&self.id)
        .bind(&self.agent)
        .bind(&self.app)
        .bind(&self.customer)
        .bind(&self.area)
        .bind(&self.scopes)
        .bind(self.mode)
        .bind(self.minutes)
        .bind(&self.ticket)
        .bind(&self.category)
        .bind(&self.reason)
        .bind(&self.silence_reason)
        .bind(self.needs_approval)
        .bind(self.needs_consent)
        .bind(self.drill)
        .bind(self.status)
        .bind(self.created_at)
        .bind(self.lapses_at)
        .run(db)
        .await?;
        Ok(())
    }
}
