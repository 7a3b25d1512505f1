//! Real sessions for `understudy check` and `learn`. Limits, approval and notices do not apply to them, and each
//! of their events says `drill`. Only the command line can open one.

use time::Duration;

use super::{
    Request,
    requests::Status,
    sessions::{self, EndCause, Started, start},
    stops::EVERYONE,
};
use crate::{
    Code, Result, Understudy,
    audit::{Client, kind},
    people::{SignedIn, customers, logins, staff},
    policy::{App, Scope},
    secret,
    store::{Words, sql},
};

/// The staff member who runs drills, so that no person is blamed for one. They have no way to sign
/// in, and are enabled only while a drill runs.
pub const AGENT: &str = staff::DRILL;
pub const TICKET: &str = "drill";
pub const REASON: &str = "Proving the set-up with understudy check.";
pub const USER_AGENT: &str = "understudy check";

/// The id of a learning session's scope, and of its marks. No policy file can use such a name.
pub const LEARNING: &str = "(learning)";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Check,
    Learn,
}

impl Purpose {
    /// The ticket, the reason and the user agent.
    fn words(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Check => (TICKET, REASON, USER_AGENT),
            Self::Learn => (
                "learn",
                "Drafting the policy with understudy learn.",
                "understudy learn",
            ),
        }
    }
}

pub struct Drill {
    u: Understudy,
    purpose: Purpose,
    agent: SignedIn,
}

impl Drill {
    /// Leaves other people's sessions alone: a running server may have another policy than `u`.
    pub async fn begin(u: &Understudy, purpose: Purpose) -> Result<Self> {
        let mut tx = u.begin().await?;
        let mut live = sessions::all_live(tx.db()).await?;
        live.retain(|live| live.over(&u.policy, tx.now).is_none());
        if let Some(other) = live.iter().find(|live| live.session.agent == AGENT) {
            return Err(Code::Conflict.because(format!(
                "Another check or learn is running, or was cut short. Its session ends {}.",
                other.session.deadline.relative_to(tx.now)
            )));
        }
        sql(
            "INSERT INTO staff (id, email, mailbox, name, roles, created_at) \
             VALUES ($1, $2, $2, 'Understudy drill', 'agent', $3) ON CONFLICT (id) DO UPDATE \
             SET disabled = FALSE, roles = 'agent', password_hash = NULL",
        )
        .bind(AGENT)
        .bind("drill@understudy.invalid")
        .bind(tx.now)
        .run(tx.db())
        .await?;
        let staff = staff::get(tx.db(), AGENT).await?;
        let staff = staff.ok_or_else(|| crate::Error::fault("the drill's agent is missing"))?;
        let client = Client {
            ip: None,
            user_agent: Some(purpose.words().2.to_owned()),
        };
        let agent = logins::open(&mut tx, staff, &client).await?;
        tx.commit().await?;
        Ok(Self {
            u: u.clone(),
            purpose,
            agent,
        })
    }

    /// Ends the session before, if it is still live, and starts one with this scope alone.
    pub async fn open(
        &self,
        app: &App,
        customer: &str,
        scope: &Scope,
        life: Duration,
    ) -> Result<Started> {
        let (u, mut tx) = (&self.u, self.u.begin().await?);
        let stops = sql("SELECT COUNT(*) FROM stops WHERE subject IN ($1, $2)");
        if stops
            .bind(EVERYONE)
            .bind(AGENT)
            .value::<i64>(tx.db())
            .await?
            > 0
        {
            return Err(Code::Stopped.because("Security has stopped all sessions, drills too."));
        }
        customers::open_to_support(tx.db(), &app.id, customer).await?;
        sessions::end_for_agent(u, &mut tx, AGENT, EndCause::Exit).await?;
        let (deadline, (ticket, reason, _)) = (tx.now + life, self.purpose.words());
        let mut request = Request {
            id: secret::id(),
            agent: AGENT.to_owned(),
            app: app.id.clone(),
            customer: customer.to_owned(),
            area: scope.area.clone(),
            scopes: Words(vec![scope.id.clone()]),
            mode: scope.access,
            minutes: life.whole_minutes().max(1),
            ticket: ticket.to_owned(),
            category: "drill".to_owned(),
            reason: reason.to_owned(),
            silence_reason: None,
            needs_approval: false,
            needs_consent: false,
            drill: true,
            status: Status::Approved,
            created_at: tx.now,
            lapses_at: deadline,
            decided_by: None,
            decided_at: None,
            note: None,
            consented_at: None,
        };
        request.insert(tx.db()).await?;
        let asked = request.describe(self.agent.event(kind::REQUESTED));
        tx.record(
            asked
                .with("scopes", &request.scopes)
                .with("area", &request.area)
                .with("mode", request.mode)
                .with("minutes", request.minutes)
                .with("category", &request.category)
                .with("reason", reason)
                .with("status", request.status),
        );
        let started = start::open(u, &mut tx, &self.agent, &mut request, deadline).await?;
        if self.purpose == Purpose::Learn {
            // A person has to carry this link from a terminal to a browser.
            sql("UPDATE sessions SET link_expires_at = $1 WHERE id = $2")
                .bind(deadline.min(tx.now + Duration::minutes(5)))
                .bind(&started.session.id)
                .run(tx.db())
                .await?;
        }
        tx.commit().await?;
        Ok(started)
    }

    pub async fn finish(self) -> Result<()> {
        let (u, mut tx) = (&self.u, self.u.begin().await?);
        sessions::end_for_agent(u, &mut tx, AGENT, EndCause::Exit).await?;
        sql("UPDATE logins SET ended_at = $1 WHERE staff = $2 AND ended_at IS NULL")
            .bind(tx.now)
            .bind(AGENT)
            .run(tx.db())
            .await?;
        let disable = sql("UPDATE staff SET disabled = TRUE WHERE id = $1");
        disable.bind(AGENT).run(tx.db()).await?;
        tx.record(self.agent.event(kind::SIGNED_OUT).with("drill", true));
        tx.commit().await
    }
}

/// On a drill's response, the headers as the app sent them. Absent where the gateway answered itself.
#[derive(Clone, Debug)]
pub struct AppHeaders(pub axum::http::HeaderMap);
