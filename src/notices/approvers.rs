//! Telling approvers of a request, and the on-call list if nobody answers. Neither decides it.

use serde_json::json;

use super::{
    ESCALATED,
    bulletin::{Audience, Bulletin, addresses_of},
    customer::titles,
};
use crate::{
    Result, Understudy,
    audit::{Event, Recorder},
    clock::Moment,
    people::Role,
    policy::{Policy, notices::Feed},
    store::{Words, sql},
    text::count,
};

/// A request for access or an admin action that awaits a decision.
#[derive(sqlx::FromRow)]
struct Undecided {
    id: String,
    agent: String,
    agent_name: String,
    app: String,
    customer: String,
    #[sqlx(try_from = "String")]
    tasks: Words,
    /// Absent for an admin action.
    minutes: Option<i64>,
    ticket: String,
    reason: String,
    silent: bool,
    break_glass: bool,
    lapses_at: Moment,
}

async fn undecided(tx: &mut Recorder, id: &str) -> Result<Option<Undecided>> {
    sql(
        "SELECT r.id, r.agent, s.name AS agent_name, r.app, r.customer, r.scopes AS tasks, \
         r.minutes, r.ticket, r.reason, r.silence_reason IS NOT NULL AS silent, \
         FALSE AS break_glass, r.lapses_at FROM requests r JOIN staff s ON s.id = r.agent \
         WHERE r.id = $1 AND r.status = 'pending' AND r.lapses_at > $2 \
         AND r.needs_approval AND r.decided_by IS NULL \
         UNION ALL \
         SELECT a.id, a.requester, s.name, a.app, a.customer, a.action, NULL, a.ticket, a.reason, \
         FALSE, a.break_glass, a.lapses_at FROM admin_actions a JOIN staff s ON s.id = a.requester \
         WHERE a.id = $1 AND a.status = 'pending' AND a.lapses_at > $2",
    )
    .bind(id)
    .bind(tx.now)
    .optional(tx.db())
    .await
}

impl Undecided {
    fn bulletin(&self, policy: &Policy, escalated: bool) -> Bulletin {
        let (id, is_action) = (&self.id, self.minutes.is_none());
        let (kind, wanted, path) = match (is_action, self.break_glass) {
            (false, _) => ("access", "access", format!("/queue#{id}")),
            (true, false) => ("action", "an admin action", format!("/actions/{id}")),
            (true, true) => ("break_glass", "BREAK-GLASS", format!("/actions/{id}")),
        };
        let mut tasks = titles(policy, &self.app, &self.tasks, is_action);
        if let Some(minutes) = self.minutes {
            tasks += &format!(", for {}", count(minutes, "minute"));
        }
        let place = format!("{} in {}", self.customer, policy.app_name(&self.app));
        let mut facts = vec![
            ("Asks to", tasks),
            ("Customer", place),
            ("Ticket", self.ticket.clone()),
            ("Reason", self.reason.clone()),
            ("Lapses", self.lapses_at.plain()),
        ];
        if self.silent {
            facts.push(("Exception", "The customer would not be told yet".into()));
        }
        let (event, heading) = match escalated {
            true => (ESCALATED, "Still unanswered"),
            false => ("request.pending", "Approval needed"),
        };
        Bulletin {
            kind: event.into(),
            data: json!({
                "id": id,
                "kind": kind,
                "agent": { "id": self.agent, "name": self.agent_name },
                "app": self.app,
                "customer": self.customer,
                "scopes": (!is_action).then_some(&self.tasks),
                "action": self.tasks.first().filter(|_| is_action),
                "minutes": self.minutes,
                "ticket": self.ticket,
                "reason": self.reason,
                "notify": !self.silent,
                "lapses_at": self.lapses_at,
            }),
            title: format!(
                "{heading}: {} asks for {wanted} (ticket {})",
                self.agent_name, self.ticket
            ),
            facts: facts.into_iter().map(|(k, v)| (k.into(), v)).collect(),
            prompt: "Approve or deny".into(),
            link: policy.console_link(&path),
        }
    }

    async fn send(
        &self,
        u: &Understudy,
        tx: &mut Recorder,
        feed: Feed,
        addresses: Vec<String>,
    ) -> Result<()> {
        let audience = Audience {
            addresses,
            feed,
            about: Some((&self.app, &self.customer)),
        };
        let bulletin = self.bulletin(&u.policy, feed == Feed::Escalations);
        bulletin.queue(u, tx, audience).await
    }
}

pub(super) async fn tell(u: &Understudy, tx: &mut Recorder, id: &str) -> Result<()> {
    let Some(request) = undecided(tx, id).await? else {
        return Ok(());
    };
    let role = match request.break_glass {
        true => Role::Security,
        false => Role::Supervisor,
    };
    let approvers = addresses_of(tx.db(), role, &request.agent).await?;
    request.send(u, tx, Feed::Requests, approvers).await?;
    sql("INSERT INTO escalations VALUES ($1, $2)")
        .bind(id)
        .bind(tx.now + u.policy.escalates_after())
        .run(tx.db())
        .await?;
    Ok(())
}

pub(super) async fn escalate_due(u: &Understudy) -> Result<()> {
    let looking = sql("SELECT COUNT(*) FROM escalations WHERE due_at <= $1").bind(u.now());
    if looking.value::<i64>(u.db()).await? == 0 {
        return Ok(());
    }
    let mut tx = u.begin().await?;
    let due: Vec<(String,)> = sql("DELETE FROM escalations WHERE due_at <= $1 RETURNING request")
        .bind(tx.now)
        .all(tx.db())
        .await?;
    for (id,) in due {
        let Some(request) = undecided(&mut tx, &id).await? else {
            continue;
        };
        let on_call = match u.policy.notices.on_call.as_slice() {
            [] => addresses_of(tx.db(), Role::Security, &request.agent).await?,
            named => named.to_vec(),
        };
        request.send(u, &mut tx, Feed::Escalations, on_call).await?;
        let mut event = Event::new(ESCALATED).about(&request.app, &request.customer);
        event.request = Some(id);
        tx.record(event.ticket(&request.ticket).with("agent", &request.agent));
    }
    tx.commit().await
}
