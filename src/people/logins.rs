//! Signing in, staying signed in, and the throttle on wrong passwords.

use time::Duration;

use super::{Staff, password, staff};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Client, Event, Recorder, kind},
    clock::Moment,
    policy::SignIn,
    secret,
    store::{Db, Tally, sql, try_again},
};

/// Activity is noted at most this often, to spare a write on most requests.
const NOTE_EVERY: Duration = Duration::seconds(30);

/// A staff member whose login holds.
#[derive(Clone, Debug)]
pub struct SignedIn {
    pub staff: Staff,
    pub login: String,
    pub client: Client,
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

impl SignedIn {
    pub fn event(&self, kind: &str) -> Event {
        Event::new(kind).by(&self.staff.id).from(&self.client)
    }
}

pub async fn sign_in(
    understudy: &Understudy,
    email: &str,
    typed: &str,
    client: &Client,
) -> Result<SignedIn> {
    let attempt = Event::new(kind::SIGNED_IN).from(client);
    let staff = check_password(understudy, email, typed, attempt, client).await?;
    let mut tx = understudy.begin().await?;
    let signed_in = open(&mut tx, staff, client).await?;
    tx.commit().await?;
    Ok(signed_in)
}

/// Asks for the password again, before something that a stolen cookie must not be enough for.
pub async fn sign_in_again(understudy: &Understudy, who: &SignedIn, typed: &str) -> Result<()> {
    if typed.is_empty() {
        return Err(Error::invalid(
            "Enter your password to sign in again for this.",
        ));
    }
    let event = who.event(kind::SIGNED_IN_AGAIN);
    match check_password(
        understudy,
        &who.staff.email,
        typed,
        event.clone(),
        &who.client,
    )
    .await
    {
        Ok(_) => understudy.log.record(event).await.map(drop),
        Err(error) if error.code == Code::SignedOut => {
            Err(Code::NotAllowed.because("That is not your password."))
        }
        Err(error) => Err(error),
    }
}

/// Opens a login for someone who has shown who they are.
pub async fn open(tx: &mut Recorder, staff: Staff, client: &Client) -> Result<SignedIn> {
    let signed_in = SignedIn {
        staff,
        login: secret::id(),
        client: client.clone(),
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
    tx.record(event);
    Ok(signed_in)
}

async fn check_password(
    understudy: &Understudy,
    email: &str,
    typed: &str,
    mut attempt: Event,
    client: &Client,
) -> Result<Staff> {
    let email = email.trim().to_lowercase();
    if email.is_empty() || typed.is_empty() {
        return Err(Error::invalid("Enter your email and your password."));
    }
    // Hashed, because people sometimes type their password into the email field.
    let account = secret::digest(&email);
    let address = client.ip.map(|ip| ip.to_string()).unwrap_or_default();
    let pair = format!("{account} {address}");
    let tally = |subject| Tally {
        subject,
        kind: "sign-in",
    };
    // One guesser is stopped early; locking out a person or an office takes many more.
    let tallies = [
        (tally(&pair), 1),
        (tally(&account), 4),
        (tally(&address), 20),
    ];

    let rules = &understudy.policy.sign_in;
    let (now, window) = (understudy.now(), Duration::minutes(rules.wait_minutes));
    let mut tx = understudy.store.begin().await?;
    for (tally, times) in tallies {
        let most = rules.failures_before_wait * times;
        if let Some(until) = tally.full_until(tx.db(), most, window, now).await? {
            let when = try_again(until, now);
            return Err(Code::Limited.because(format!("Too many wrong passwords. {when}")));
        }
    }
    // Counted before it is checked, so that parallel guesses cannot outrun the limit.
    tally(&pair).add(tx.db(), now).await?;
    tx.commit().await?;

    let found: Option<(String, Option<String>)> =
        sql("SELECT id, password_hash FROM staff WHERE email = $1")
            .bind(&email)
            .optional(understudy.db())
            .await?;
    let (id, stored) = found.unzip();
    let right = password::matches(typed, stored.flatten()).await?;
    let mut tx = understudy.begin().await?;
    let staff = staff::get(tx.db(), id.as_deref().unwrap_or_default()).await?;
    if let Some(staff) = staff.filter(|staff| right && !staff.disabled) {
        tally(&pair).clear(tx.db()).await?;
        tx.commit().await?;
        return Ok(staff);
    }
    tally(&account).add(tx.db(), now).await?;
    tally(&address).add(tx.db(), now).await?;
    attempt.actor = id;
    let wrong = Code::SignedOut.because("The email or the password is wrong.");
    tx.refuse(attempt, wrong).await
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
        lifetime: Lifetime,
    }
    let found: Option<Found> = sql(
        "SELECT s.id, s.email, s.name, s.roles, s.disabled, l.created_at AS login_created_at, \
         l.seen_at AS login_seen_at, l.ended_at AS login_ended_at \
         FROM logins l JOIN staff s ON s.id = l.staff WHERE l.id = $1 AND NOT s.disabled",
    )
    .bind(login)
    .optional(understudy.db())
    .await?;
    let now = understudy.now();
    let Some(found) = found.filter(|f| f.lifetime.holds(&understudy.policy.sign_in, now)) else {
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
    }))
}
