//! Lists of requests, each in one query.

use time::Duration;

use super::Request;
use crate::{
    Result,
    clock::Moment,
    people::{Agent, Proof, Supervisor, customers},
    store::{Db, sql},
};

/// A request with the names that go with it.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Listed {
    #[sqlx(flatten)]
    pub request: Request,
    pub agent_name: String,
    pub decider_name: Option<String>,
    customer_name: Option<String>,
    pub session: Option<String>,
}

/// A request in the queue, with the last 30 days of its agent and its customer.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Waiting {
    #[sqlx(flatten)]
    pub listed: Listed,
    pub agent_sessions: i64,
    pub agent_denials: i64,
    pub customer_sessions: i64,
    pub same_pair_sessions: i64,
    pub customer_last_visit: Option<Moment>,
}

const COLUMNS: &str = "SELECT r.*, a.name AS agent_name, d.name AS decider_name, \
    c.name AS customer_name, s.id AS session";
const TABLES: &str = " FROM requests r JOIN staff a ON a.id = r.agent \
    LEFT JOIN staff d ON d.id = r.decided_by \
    LEFT JOIN customers c ON c.app = r.app AND c.id = r.customer \
    LEFT JOIN sessions s ON s.request = r.id";

impl Listed {
    pub fn customer_label(&self) -> String {
        customers::label(&self.request.customer, self.customer_name.as_deref())
    }

    pub async fn get(db: Db<'_>, id: &str) -> Result<Option<Self>> {
        sql(COLUMNS)
            .push(TABLES)
            .push_bind(" WHERE r.id = ", id)
            .optional(db)
            .await
    }
}

/// The agent's own requests, newest first, from just after the one with the id `after`.
pub async fn of_agent(
    db: Db<'_>,
    agent: &Proof<Agent>,
    after: Option<&str>,
    most: usize,
) -> Result<Vec<Listed>> {
    let mut query = sql(COLUMNS)
        .push(TABLES)
        .push_bind(" WHERE r.agent = ", &agent.staff.id);
    if let Some(after) = after {
        let older = " AND (r.created_at, r.id) < (SELECT created_at, id FROM requests WHERE id = ";
        query = query.push_bind(older, after).push(")");
    }
    query
        .push(" ORDER BY r.created_at DESC, r.id DESC")
        .limit(most)
        .all(db)
        .await
}

pub async fn decided_by(db: Db<'_>, supervisor: &Proof<Supervisor>) -> Result<Vec<Listed>> {
    sql(COLUMNS)
        .push(TABLES)
        .push_bind(" WHERE r.decided_by = ", &supervisor.staff.id)
        .push(" ORDER BY r.decided_at DESC LIMIT 10")
        .all(db)
        .await
}

/// What awaits a supervisor, longest-waiting first.
pub async fn waiting(db: Db<'_>, _: &Proof<Supervisor>, now: Moment) -> Result<Vec<Waiting>> {
    sql(COLUMNS)
        .push(
            ", (SELECT COUNT(*) FROM sessions p WHERE p.agent = r.agent AND p.started_at > $2) \
               AS agent_sessions, \
             (SELECT COUNT(*) FROM requests p WHERE p.agent = r.agent AND p.created_at > $2 \
               AND p.status = 'denied') AS agent_denials, \
             (SELECT COUNT(*) FROM sessions p WHERE p.customer = r.customer AND p.app = r.app \
               AND p.started_at > $2) AS customer_sessions, \
             (SELECT COUNT(*) FROM sessions p WHERE p.customer = r.customer AND p.app = r.app \
               AND p.started_at > $2 AND p.agent = r.agent) AS same_pair_sessions, \
             (SELECT MAX(p.started_at) FROM sessions p WHERE p.customer = r.customer \
               AND p.app = r.app) AS customer_last_visit",
        )
        .push(TABLES)
        .push(
            " WHERE r.status = 'pending' AND r.lapses_at > $1 AND r.needs_approval \
             AND r.decided_by IS NULL ORDER BY r.lapses_at, r.id LIMIT 100",
        )
        .bind(now)
        .bind(now - Duration::days(30))
        .all(db)
        .await
}
