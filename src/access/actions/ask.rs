//! Asking for an admin action.

use std::collections::BTreeMap;

use time::Duration;

use super::{AdminAction, Status, decide::WINDOW};
use crate::{
    Code, Error, Result, Understudy,
    access::{announce, limits, sessions},
    audit::{Recorder, kind},
    people::{Agent, Proof, customers, logins},
    policy::Action,
    secret,
    store::{Db, sql},
    text,
};

/// An admin action as it was typed.
#[derive(Clone, Debug, Default)]
pub struct Asked {
    pub app: String,
    pub customer: String,
    pub action: String,
    pub inputs: BTreeMap<String, String>,
    pub ticket: String,
    pub reason: String,
    /// Only break-glass asks for it.
    pub password: String,
}

pub async fn ask(u: &Understudy, agent: &Proof<Agent>, asked: &Asked) -> Result<AdminAction> {
    let app = u.policy.named_app(&asked.app)?;
    let declared = app.action(&asked.action).ok_or_else(|| {
        let id = text::cut(&asked.action, 64);
        Error::invalid(format!("{} has no admin action \"{id}\".", app.name))
    })?;
    let customer = text::required("The customer", &asked.customer, 255)?;
    let inputs = inputs(declared, &asked.inputs)?;
    let ticket = text::required("The ticket", &asked.ticket, 100)?;
    let reason = text::reason("The reason", &asked.reason)?;
    if declared.break_glass {
        logins::sign_in_again(u, agent, &asked.password).await?;
    }
    let (status, waits) = if declared.needs_approval() {
        (
            Status::Pending,
            Duration::minutes(u.policy.limits.pending_minutes),
        )
    } else {
        (Status::Approved, WINDOW)
    };
    let mut tx = u.begin().await?;
    let action = AdminAction {
        id: secret::id(),
        requester: agent.staff.id.clone(),
        app: app.id.clone(),
        customer,
        action: declared.id.clone(),
        break_glass: declared.break_glass,
        inputs: serde_json::to_string(&inputs)?,
        ticket,
        reason,
        status,
        created_at: tx.now,
        lapses_at: tx.now + waits,
        decided_by: None,
        decided_at: None,
        note: None,
        finished_at: None,
        result: None,
    };
    let mut event = action
        .describe(agent.event(kind::ACTION_REQUESTED))
        .with("reason", &action.reason)
        .with("fields", inputs.keys().collect::<Vec<_>>());
    if let Err(error) = may_act(u, &mut tx, &action).await {
        event.request = None;
        if error.code == Code::NotFound {
            event.customer = None;
        }
        return tx.refuse(event, error).await;
    }
    action.insert(tx.db()).await?;
    announce(u, &mut tx, event.with("status", status)).await?;
    tx.commit().await?;
    Ok(action)
}

fn inputs(declared: &Action, typed: &BTreeMap<String, String>) -> Result<BTreeMap<String, String>> {
    if let Some(name) = typed
        .keys()
        .find(|name| !declared.inputs.contains_key(*name))
    {
        let name = text::cut(name, 64);
        return Err(Error::invalid(format!(
            "This action takes no input \"{name}\"."
        )));
    }
    let read = |(name, label): (&String, &String)| {
        let value = typed.get(name).map_or("", String::as_str);
        Ok((
            name.clone(),
            text::required(&format!("\"{label}\""), value, 500)?,
        ))
    };
    declared.inputs.iter().map(read).collect()
}

/// Checked when it is asked for, and again when it is run.
pub(super) async fn may_act(u: &Understudy, tx: &mut Recorder, action: &AdminAction) -> Result<()> {
    customers::open_to_support(tx.db(), &action.app, &action.customer).await?;
    limits::clear_to_work(u, tx.db(), &action.requester).await?;
    let live = sessions::unended(tx.db(), &action.requester).await?;
    if live.is_some_and(|live| live.over(&u.policy, tx.now).is_none()) {
        return Err(Code::Conflict
            .because("An admin action is made outside any session. Exit yours first."));
    }
    let unsettled: Option<(String,)> = sql(
        "SELECT id FROM admin_actions WHERE app = $1 AND customer = $2 AND action = $3 \
         AND status IN ('running', 'unknown')",
    )
    .bind(&action.app)
    .bind(&action.customer)
    .bind(&action.action)
    .optional(tx.db())
    .await?;
    match unsettled {
        None => Ok(()),
        Some((id,)) => Err(Code::Conflict.because(format!(
            "The last try of this action for this customer has no known result, so doing it again \
             could do it twice. Look in the app, and record what happened at {} first.",
            u.policy.console_link(&format!("/actions/{id}"))
        ))),
    }
}

impl AdminAction {
    async fn insert(&self, db: Db<'_>) -> Result<()> {
        sql(
            "INSERT INTO admin_actions (id, requester, app, customer, action, break_glass, inputs, \
             ticket, reason, status, created_at, lapses_at) \
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)",
        )
        .bind(&self.id)
        .bind(&self.requester)
        .bind(&self.app)
        .bind(&self.customer)
        .bind(&self.action)
        .bind(self.break_glass)
        .bind(&self.inputs)
        .bind(&self.ticket)
        .bind(&self.reason)
        .bind(self.status)
        .bind(self.created_at)
        .bind(self.lapses_at)
        .run(db)
        .await?;
        Ok(())
    }
}
