//! From the provider's claims to a staff member. Issuer and subject decide who it is, never the email.

use serde_json::Value;
use time::Duration;

use super::provider::Claims;
use crate::{
    Code, Error, Result,
    audit::{Client, Event, Recorder},
    clock::Moment,
    people::{Role, SignedIn, Staff, credentials, kind, logins, mailbox, staff, totp},
    policy::{SignIn, sign_in::Oidc},
    store::{Db, sql},
};

/// How long a fresh sign-in waits for its one use.
const FRESH_FOR: Duration = Duration::minutes(5);
/// The provider's clock may differ from ours by this much.
const CLOCK_TOLERANCE: Duration = Duration::seconds(30);

/// The end of a trip. `tx` must be committed even for a refusal, since roles may have been lost.
pub struct Arrival {
    pub tx: Recorder,
    /// The new login. A fresh sign-in opens none.
    pub outcome: Result<Option<SignedIn>>,
}

/// Someone whom the provider has vouched for.
pub(super) struct Visitor<'a> {
    pub oidc: &'a Oidc,
    pub claims: Claims,
    /// What to record if they are refused.
    pub attempt: Event,
}

impl Visitor<'_> {
    pub(super) async fn sign_in(mut self, mut tx: Recorder, client: &Client) -> Result<Arrival> {
        let admitted = match self.known(tx.db()).await? {
            Some(staff) => {
                self.attempt.actor = Some(staff.id.clone());
                self.refresh(&mut tx, staff).await
            }
            None => self.add(&mut tx).await,
        };
        match admitted {
            Ok(staff) => {
                let outcome = Ok(Some(logins::open(&mut tx, staff, client).await?));
                Ok(Arrival { tx, outcome })
            }
            Err(error) => self.refuse(tx, error),
        }
    }

    pub(super) async fn sign_in_again(
        self,
        mut tx: Recorder,
        who: &SignedIn,
        asked_at: Moment,
    ) -> Result<Arrival> {
        let Some(staff) = self
            .known(tx.db())
            .await?
            .filter(|staff| staff.id == who.staff.id)
        else {
            let other = Code::NotAllowed.because("You signed in at the provider as someone else.");
            return self.refuse(tx, other);
        };
        let last = credentials::of(tx.db(), &staff.id).await?.authenticated_at;
        if let Err(error) = self.refresh(&mut tx, staff).await {
            return self.refuse(tx, error);
        }
        // The browser could have dropped `prompt=login` on the way, so only `auth_time` proves it.
        let possible = asked_at - CLOCK_TOLERANCE..=tx.now + CLOCK_TOLERANCE;
        if !self
            .claims
            .authenticated_at
            .is_some_and(|at| at > last && possible.contains(&at))
        {
            let stale = Code::NotAllowed.because(
                "The provider did not confirm that you signed in just now. It must ask for your \
                 credentials again and state auth_time.",
            );
            return self.refuse(tx, stale);
        }
        let mark = sql("UPDATE logins SET fresh_until = $1 WHERE id = $2");
        mark.bind(tx.now + FRESH_FOR)
            .bind(&who.login)
            .run(tx.db())
            .await?;
        tx.record(self.attempt);
        Ok(Arrival {
            tx,
            outcome: Ok(None),
        })
    }

    fn refuse(self, mut tx: Recorder, error: Error) -> Result<Arrival> {
        if error.cause.is_some() {
            return Err(error);
        }
        tx.record(self.attempt.refused(&error));
        Ok(Arrival {
            tx,
            outcome: Err(error),
        })
    }

    async fn known(&self, db: Db<'_>) -> Result<Option<Staff>> {
        holder(db, self.oidc, &self.claims.subject).await
    }

    async fn add(&self, tx: &mut Recorder) -> Result<Staff> {
        let staff = self.described()?;
        if let Err(error) = staff::require_own_mailbox(tx.db(), &staff).await {
            return Err(if error.code == Code::Conflict {
                self.taken(&staff.email)
            } else {
                error
            });
        }
        let added = staff.insert(tx, None).await?;
        tx.record(added.with("source", "provider"));
        tie(tx, &staff, self.oidc, &self.claims.subject).await?;
        self.note_time(tx, &staff).await?;
        Ok(staff)
    }

    fn taken(&self, email: &str) -> Error {
        Code::Conflict.because(format!(
            "Another account here already has the address {email}, and accounts are never joined by \
             email. If it is yours, ask whoever runs Understudy to use `understudy staff link` with \
             your subject: {}",
            self.claims.subject
        ))
    }

    /// Brings a known person's roles, name and email up to date.
    async fn refresh(&self, tx: &mut Recorder, mut staff: Staff) -> Result<Staff> {
        let roles = self.roles();
        if roles != staff.held() {
            let changed = staff.set_roles(tx, &roles).await?;
            tx.record(changed.with("source", "provider"));
        }
        if roles.is_empty() {
            logins::end_all(tx, &staff.id, None).await?;
            return Err(no_role());
        }
        if staff.disabled {
            return Err(Code::NotAllowed.because("Your Understudy account is disabled."));
        }
        self.note_time(tx, &staff).await?;
        self.rename(tx, staff).await
    }

    /// An address that is unusable, or is a colleague's, leaves the old one in place.
    async fn rename(&self, tx: &mut Recorder, staff: Staff) -> Result<Staff> {
        let Ok(Staff { email, name, .. }) = self.described() else {
            return Ok(staff);
        };
        let renamed = sql(
            "UPDATE staff SET email = $1, mailbox = $2, name = $3 \
             WHERE id = $4 AND (email <> $1 OR name <> $3) \
             AND NOT EXISTS (SELECT 1 FROM staff other WHERE other.mailbox = $2 AND other.id <> $4)",
        )
        .bind(&email)
        .bind(mailbox(&email))
        .bind(&name)
        .bind(&staff.id);
        if renamed.run(tx.db()).await? == 0 {
            return Ok(staff);
        }
        let staff = Staff {
            email,
            name,
            ..staff
        };
        tx.record(staff.naming(kind::RENAMED).with("source", "provider"));
        Ok(staff)
    }

    /// A provider that states no `auth_time` has seen them at some time before now.
    async fn note_time(&self, tx: &mut Recorder, staff: &Staff) -> Result<()> {
        let at = self.claims.authenticated_at.unwrap_or(tx.now);
        let note =
            sql("UPDATE staff SET authenticated_at = $1 WHERE id = $2 AND authenticated_at < $1");
        note.bind(at.min(tx.now + CLOCK_TOLERANCE))
            .bind(&staff.id)
            .run(tx.db())
            .await
            .map(drop)
    }

    /// The staff member that the claims describe, under a new id.
    fn described(&self) -> Result<Staff> {
        let (claims, roles) = (&self.claims.all, self.roles());
        if roles.is_empty() {
            return Err(no_role());
        }
        let text = |name| claims.get(name).and_then(Value::as_str);
        let verified = claims.get("email_verified") != Some(&Value::Bool(false));
        let email = text("email").filter(|_| verified).ok_or_else(|| {
            Code::NotAllowed.because("The provider gave no verified email address for you.")
        })?;
        let name = text("name").filter(|name| !name.trim().is_empty());
        Staff::new(email, &crate::text::cut(name.unwrap_or(email), 100), &roles)
    }

    fn roles(&self) -> Vec<Role> {
        let groups = match self.claims.all.get(&self.oidc.groups_claim) {
            Some(Value::Array(groups)) => groups.as_slice(),
            Some(only) => std::slice::from_ref(only),
            None => &[],
        };
        let is_given = |role: &Role| {
            let mut giving = self.oidc.roles.get(role.word()).into_iter().flatten();
            giving.any(|group| groups.iter().any(|held| held == group))
        };
        Role::ALL.iter().copied().filter(is_given).collect()
    }
}

fn no_role() -> Error {
    Code::NotAllowed.because(
        "None of your groups at the provider gives a role in Understudy. Ask to be added to one.",
    )
}

async fn holder(db: Db<'_>, oidc: &Oidc, subject: &str) -> Result<Option<Staff>> {
    if subject.is_empty() || subject.len() > 255 || subject.contains(char::is_control) {
        return Err(Error::invalid(
            "A subject has 1 to 255 characters, and no control characters.",
        ));
    }
    let found = sql("SELECT * FROM staff WHERE issuer = $1 AND subject = $2");
    found.bind(&oidc.issuer).bind(subject).optional(db).await
}

async fn tie(tx: &mut Recorder, staff: &Staff, oidc: &Oidc, subject: &str) -> Result<()> {
    let tie = sql("UPDATE staff SET issuer = $1, subject = $2, password_hash = NULL WHERE id = $3");
    tie.bind(&oidc.issuer)
        .bind(subject)
        .bind(&staff.id)
        .run(tx.db())
        .await
        .map(drop)
}

/// Moves an account to the provider, from the command line. Its local credentials go.
pub async fn link(
    tx: &mut Recorder,
    rules: &SignIn,
    staff: &Staff,
    subject: &str,
) -> Result<Event> {
    let absent = || Error::invalid("The policy has no [sign_in.oidc] to link to.");
    let oidc = rules.oidc.as_ref().ok_or_else(absent)?;
    if let Some(other) = holder(tx.db(), oidc, subject).await? {
        return Err(
            Code::Conflict.because(format!("That subject already belongs to {}.", other.email))
        );
    }
    tie(tx, staff, oidc, subject).await?;
    if let Some(removed) = totp::remove(tx, staff, None).await? {
        tx.record(removed);
    }
    let linked = credentials::changed(tx, staff, kind::LINKED, None).await?;
    Ok(linked.with("issuer", &oidc.issuer))
}
