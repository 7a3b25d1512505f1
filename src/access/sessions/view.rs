//! A session with everything that the guard checks and the banner shows, read in one query.

use time::Duration;

use super::{EndCause, Session};
use crate::{
    Result,
    clock::Moment,
    people::{Agent, Proof, Role, Supervisor, logins::Lifetime},
    policy::{App, Policy, Scope},
    store::{Db, Words, sql},
    text::url_part,
};

/// Instances' clocks may differ by this much. A larger step back ends a session.
const CLOCK_TOLERANCE: Duration = Duration::seconds(30);

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct SessionView {
    #[sqlx(flatten)]
    pub session: Session,
    pub agent_name: String,
    pub agent_email: String,
    pub customer_name: String,
    pub customer_email: String,
    /// The app's own cookies, in whatever form the gateway keeps them.
    pub jar: String,
    pub(in crate::access) revealed_mask: Option<String>,
    pub(in crate::access) revealed_until: Option<Moment>,
    pub(in crate::access) link_expires_at: Option<Moment>,
    pub(in crate::access) minute_began_at: Moment,
    pub(in crate::access) minute_requests: i64,
    #[sqlx(flatten)]
    pub(in crate::access) lifetime: Lifetime,
    #[sqlx(try_from = "String")]
    agent_roles: Words,
    agent_disabled: bool,
    customer_barred: bool,
    consented: bool,
    /// When this was read.
    #[sqlx(skip)]
    pub now: Moment,
}

const SELECT: &str = "SELECT s.*, a.name AS agent_name, a.email AS agent_email, \
    a.roles AS agent_roles, a.disabled AS agent_disabled, l.created_at AS login_created_at, \
    l.seen_at AS login_seen_at, l.ended_at AS login_ended_at, \
    COALESCE(c.name, '') AS customer_name, COALESCE(c.email, '') AS customer_email, \
    (c.id IS NULL OR c.protected OR c.erased_at IS NOT NULL \
      OR EXISTS (SELECT 1 FROM staff m WHERE m.mailbox = c.mailbox)) AS customer_barred, \
    (r.consented_at IS NOT NULL) AS consented \
    FROM sessions s JOIN staff a ON a.id = s.agent JOIN logins l ON l.id = s.login \
    JOIN requests r ON r.id = s.request \
    LEFT JOIN customers c ON c.app = s.app AND c.id = s.customer";

impl SessionView {
    /// Why the session is over, if it is, whether or not that has been recorded yet.
    pub fn over(&self, policy: &Policy, now: Moment) -> Option<EndCause> {
        let session = &self.session;
        // A drill has its own process and policy, whose scopes a running server may not know yet.
        let has_scopes = |app| session.drill || !self.scopes(app).is_empty();
        let causes = [
            (now >= session.deadline, EndCause::Deadline),
            (self.agent_disabled, EndCause::Disabled),
            (!Role::Agent.is_among(&self.agent_roles), EndCause::RoleLost),
            (
                !self.lifetime.holds(&policy.sign_in, now),
                EndCause::SignedOut,
            ),
            (self.customer_barred, EndCause::Protected),
            (
                !policy.app(&session.app).is_some_and(has_scopes),
                EndCause::PolicyChanged,
            ),
            (
                now < session.seen_at - CLOCK_TOLERANCE,
                EndCause::ClockWentBack,
            ),
        ];
        let first = causes.into_iter().find(|&(applies, _)| applies);
        session.end_cause.or(first.map(|(_, cause)| cause))
    }

    /// The granted scopes that the policy still has, and that ask no more than was given for them.
    pub fn scopes<'a>(&self, app: &'a App) -> Vec<&'a Scope> {
        let session = &self.session;
        let holds = |scope: &&Scope| {
            let approved = session.approver.is_some() || !scope.needs_approval();
            let consented = self.consented || !scope.consent;
            scope.access <= session.mode && (session.drill || (approved && consented))
        };
        session
            .scopes
            .iter()
            .filter_map(|id| app.scope(id))
            .filter(holds)
            .collect()
    }

    /// The page at which the session begins.
    pub fn home(&self, app: &App) -> String {
        let (scopes, customer) = (self.scopes(app), &self.session.customer);
        let opens = |home: &String| app.resolve("GET", home).decide(&scopes, customer).is_ok();
        let homes = || scopes.iter().map(|scope| scope.home(customer));
        homes()
            .find(opens)
            .or(homes().next())
            .unwrap_or_else(|| "/".to_owned())
    }

    /// The masks that this session's scopes allow to be lifted.
    pub fn revealable<'a>(&self, app: &'a App) -> Vec<&'a str> {
        let names = self.scopes(app).into_iter().flat_map(|scope| &scope.reveal);
        let mut names: Vec<&str> = names.map(String::as_str).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The one mask that is lifted just now, and until when.
    pub fn revealed(&self) -> Option<(&str, Moment)> {
        let revealed = self.revealed_mask.as_deref().zip(self.revealed_until);
        revealed.filter(|&(_, until)| self.now < until && self.session.ended_at.is_none())
    }

    pub fn remaining(&self) -> Duration {
        (self.session.deadline - self.now).max(Duration::ZERO)
    }

    /// The console's page for this session's request, which offers what to do next.
    pub fn console_link(&self, policy: &Policy) -> String {
        policy.console_link(&format!("/requests/{}", self.session.request))
    }

    /// The request form, filled in from this session, for other scopes if any are given.
    pub fn ask_again_link(&self, policy: &Policy, scope: Option<&str>) -> String {
        let scope = scope
            .map(|id| format!("&scope={}", url_part(id)))
            .unwrap_or_default();
        policy.console_link(&format!(
            "/requests/new?again={}{scope}",
            self.session.request
        ))
    }
}

/// `column` is `id`, `link_digest` or `pass_digest`.
pub(in crate::access) async fn find(
    db: Db<'_>,
    column: &'static str,
    value: &str,
    app: &str,
    now: Moment,
) -> Result<Option<SessionView>> {
    // Without the casts SQLite plans this join afresh for each value, and so for each request.
    let query = sql(SELECT)
        .push(" WHERE s.")
        .push(column)
        .push(" = CAST($1 AS TEXT) AND s.app = CAST($2 AS TEXT)");
    let found: Option<SessionView> = query.bind(value).bind(app).optional(db).await?;
    Ok(found.map(|view| SessionView { now, ..view }))
}

pub(super) async fn by_id(db: Db<'_>, id: &str) -> Result<SessionView> {
    let found = sql(SELECT)
        .push_bind(" WHERE s.id = ", id)
        .optional(db)
        .await?;
    found.ok_or_else(|| crate::Code::NotFound.because("There is no session with that id."))
}

pub async fn of_request(db: Db<'_>, request: &str) -> Result<Option<SessionView>> {
    sql(SELECT)
        .push_bind(" WHERE s.request = ", request)
        .optional(db)
        .await
}

/// Every session whose end has not been recorded.
pub(in crate::access) async fn all_live(db: Db<'_>) -> Result<Vec<SessionView>> {
    // Sorted here: an ORDER BY would tempt the planner away from the small partial index.
    let mut live: Vec<SessionView> = sql(SELECT)
        .push(" WHERE s.ended_at IS NULL")
        .all(db)
        .await?;
    live.sort_by_key(|view| view.session.started_at);
    Ok(live)
}

pub(in crate::access) async fn unended(db: Db<'_>, agent: &str) -> Result<Option<SessionView>> {
    sql(SELECT)
        .push_bind(" WHERE s.ended_at IS NULL AND s.agent = ", agent)
        .optional(db)
        .await
}

pub async fn live_of_agent(
    u: &crate::Understudy,
    agent: &Proof<Agent>,
) -> Result<Option<SessionView>> {
    let found = unended(u.db(), &agent.staff.id).await?;
    Ok(found.filter(|view| view.over(&u.policy, u.now()).is_none()))
}

pub async fn live_for_supervisor(
    u: &crate::Understudy,
    _: &Proof<Supervisor>,
) -> Result<Vec<SessionView>> {
    let mut live = all_live(u.db()).await?;
    live.retain(|view| view.over(&u.policy, u.now()).is_none());
    Ok(live)
}
