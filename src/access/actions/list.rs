//! Lists of admin actions, each in one query.

use super::AdminAction;
use crate::{
    Result,
    clock::Moment,
    people::{Agent, Proof, Supervisor, customers},
    store::{Db, sql},
};

/// An admin action with the names that go with it.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Listed {
    #[sqlx(flatten)]
    pub action: AdminAction,
    pub requester_name: String,
    pub decider_name: Option<String>,
    customer_name: Option<String>,
}

const SELECT: &str = "SELECT x.*, a.name AS requester_name, d.name AS decider_name, \
    c.name AS customer_name FROM admin_actions x JOIN staff a ON a.id = x.requester \
    LEFT JOIN staff d ON d.id = x.decided_by \
    LEFT JOIN customers c ON c.app = x.app AND c.id = x.customer";

impl Listed {
    pub fn customer_label(&self) -> String {
        customers::label(&self.action.customer, self.customer_name.as_deref())
    }

    pub async fn get(db: Db<'_>, id: &str) -> Result<Option<Self>> {
        sql(SELECT)
            .push_bind(" WHERE x.id = ", id)
            .optional(db)
            .await
    }
}

pub async fn of_requester(db: Db<'_>, agent: &Proof<Agent>) -> Result<Vec<Listed>> {
    sql(SELECT)
        .push_bind(" WHERE x.requester = ", &agent.staff.id)
        .push(" ORDER BY x.created_at DESC LIMIT 25")
        .all(db)
        .await
}

/// What this supervisor could decide, longest-waiting first.
pub async fn waiting(
    db: Db<'_>,
    supervisor: &Proof<Supervisor>,
    now: Moment,
) -> Result<Vec<Listed>> {
    let mut waiting: Vec<Listed> = sql(SELECT)
        .push_bind(" WHERE x.status = 'pending' AND x.lapses_at > ", now)
        .push(" ORDER BY x.lapses_at LIMIT 100")
        .all(db)
        .await?;
    waiting.retain(|listed| supervisor.staff.may(listed.action.approver_role()));
    Ok(waiting)
}
