//! Logins: opening one, staying signed in, and ending them.

mod again;
mod first;
mod guesses;

pub use again::sign_in_again;
pub use first::{Halfway, Step, begin, sign_in};
use time::Duration;

use super::{
    Means, Role, Staff,
    credentials::{self, Credentials},
    staff,
};
use crate::{
    Code, Result, Understudy,
    audit::{Client, Event, Recorder, kind},
    clock::Moment,
    policy::SignIn,
    secret,
    store::{Db, sql},
};

/// Activity is noted at most this often, to spare a write on most requests.
const NOTE_EVERY: Duration = Duration::seconds(30);

/// A staff member whose login holds.
#[derive(Clone, Debug)]
pub struct SignedIn {
    pub staff: Staff,
    pub login: String,
    pub client: Client,
    pub means: Means,
    /// Until when an unused fresh sign-in at the provider counts.
    pub fresh_until: Option<Moment>,
    /// The authenticator code that was typed with this request, if any.
    code: String,
}

#[derive(Clone, Copy, Debug, sqlx::FromRow)]
pub struct Lifetime {
    pub login_created_at: Moment,
    pub login_seen_at: Moment,
    pub login_ended_at: Option<Moment>,
}

impl Lifetime {
    pub fn holds(&self, rules: &SignIn, now: Moment) -> bool {
        self.login_ended_at.is_none()
            && now < self.login_seen_at + rules.idle()
            && now < self.login_created_at + rules.longest()
    }

    pub async fn note_activity(&self, db: Db<'_>, login: &str, now: Moment) -> Result<()> {
        if now - self.login_seen_at >= NOTE_EVERY {
            let note = sql("UPDATE logins SET seen_at = $1 WHERE id = $2");
            note.bind(now).bind(login).run(db).await?;
        }
        Ok(())
    }
}

/// A login that has not been ended, as its owner sees it.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Login {
    pub id: String,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
    #[sqlx(flatten)]
    pub lifetime: Lifetime,
}

impl SignedIn {
    pub fn event(&self, kind: &str) -> Event {
        Event::new(kind).by(&self.staff.id).from(&self.client)
    }

    /// Makes `event` this person's doing.
    pub fn did(&self, event: Event) -> Event {
        event.by(&self.staff.id).from(&self.client)
    }

    /// Carries the authenticator code that was typed with this request, for signing in again.
    pub fn with_code(self, code: String) -> Self {
        Self { code, ..self }
    }

    /// Checks again under the log's head, so that a request in flight cannot outrun a revocation.
    pub async fn confirm(&self, tx: &mut Recorder, role: Option<Role>) -> Result<()> {
        let open = sql("SELECT COUNT(*) FROM logins WHERE id = $1 AND ended_at IS NULL");
        let open: i64 = open.bind(&self.login).value(tx.db()).await?;
        let staff = staff::by_id(tx.db(), &self.staff.id).await?;
        if open == 0 || role.is_some_and(|role| !staff.may(role)) {
            return Err(Code::SignedOut.because("Your rights have just changed. Sign in again."));
        }
        Ok(())
    }
}

/// Opens a login for someone who has shown who they are.
pub async fn open(tx: &mut Recorder, staff: Staff, client: &Client) -> Result<SignedIn> {
    let signed_in = SignedIn {
        means: credentials::of(tx.db(), &staff.id).await?.means(),
        staff,
        login: secret::id(),
        client: client.clone(),
        fresh_until: None,
        code: String::new(),
    };
    let event = signed_in.event(kind::SIGNED_IN);
    sql(
        "INSERT INTO logins (id, staff, ip, user_agent, created_at, seen_at) \
         VALUES ($1, $2, $3, $4, $5, $5)",
    )
    .bind(&signed_in.login)
    .bind(&signed_in.staff.id)
    .bind(&event.ip)
    .bind(&event.user_agent)
    .bind(tx.now)
    .run(tx.db())
    .await?;
    tx.record(event.with("means", signed_in.means));
    Ok(signed_in)
}

/// Who holds this login, if it still holds. A page that refreshes itself is not `active`.
pub async fn resume(
    understudy: &Understudy,
    login: &str,
    client: &Client,
    active: bool,
) -> Result<Option<SignedIn>> {
    #[derive(sqlx::FromRow)]
    struct Found {
        #[sqlx(flatten)]
        staff: Staff,
        #[sqlx(flatten)]
        credentials: Credentials,
        #[sqlx(flatten)]
        lifetime: Lifetime,
        fresh_until: Option<Moment>,
    }
    let found: Option<Found> = sql(
        "SELECT s.*, l.created_at AS login_created_at, l.seen_at AS login_seen_at, \
         l.ended_at AS login_ended_at, l.fresh_until \
         FROM logins l JOIN staff s ON s.id = l.staff WHERE l.id = $1 AND NOT s.disabled",
    )
    .bind(login)
    .optional(understudy.db())
    .await?;
    let (rules, now) = (&understudy.policy.sign_in, understudy.now());
    let holds = |found: &Found| found.lifetime.holds(rules, now) && found.credentials.meet(rules);
    let Some(found) = found.filter(holds) else {
        return Ok(None);
    };
    if active {
        found
            .lifetime
            .note_activity(understudy.db(), login, now)
            .await?;
    }
    Ok(Some(SignedIn {
        staff: found.staff,
        login: login.to_owned(),
        client: client.clone(),
        means: found.credentials.means(),
        fresh_until: found.fresh_until.filter(|&until| now < until),
        code: String::new(),
    }))
}

/// A staff member's logins that still hold, newest first.
pub async fn of(understudy: &Understudy, staff: &str) -> Result<Vec<Login>> {
    let (rules, now) = (&understudy.policy.sign_in, understudy.now());
    let mut logins: Vec<Login> = sql(
        "SELECT id, ip, user_agent, created_at AS login_created_at, seen_at AS login_seen_at, \
         ended_at AS login_ended_at FROM logins \
         WHERE staff = $1 AND created_at > $2 AND ended_at IS NULL ORDER BY created_at DESC, id",
    )
    .bind(staff)
    .bind(now - rules.longest())
    .all(understudy.db())
    .await?;
    logins.retain(|login| login.lifetime.holds(rules, now));
    Ok(logins)
}

/// Ends one of a staff member's logins, and says whether there was such a one.
pub async fn end(tx: &mut Recorder, staff: &str, login: &str) -> Result<bool> {
    let ended =
        sql("UPDATE logins SET ended_at = $1 WHERE staff = $2 AND id = $3 AND ended_at IS NULL")
            .bind(tx.now)
            .bind(staff)
            .bind(login);
    Ok(ended.run(tx.db()).await? > 0)
}

/// Ends a staff member's logins, and says how many.
pub async fn end_all(tx: &mut Recorder, staff: &str, except: Option<&str>) -> Result<u64> {
    sql("UPDATE logins SET ended_at = $1 WHERE staff = $2 AND id <> $3 AND ended_at IS NULL")
        .bind(tx.now)
        .bind(staff)
        .bind(except.unwrap_or_default())
        .run(tx.db())
        .await
}
