//! Staff members and their roles.

use std::collections::HashMap;

use super::{Password, changes, logins, mailbox};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, Recorder, kind},
    secret,
    store::{Db, Words, sql, text_enum},
    text,
};

text_enum! {
    pub enum Role {
        Agent = "agent",
        Supervisor = "supervisor",
        Security = "security",
        Auditor = "auditor",
        Admin = "admin",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Staff {
    pub id: String,
    pub email: String,
    pub name: String,
    #[sqlx(try_from = "String")]
    pub roles: Words,
    pub disabled: bool,
}

/// Staff names by id, for joining at display.
#[derive(Clone, Debug, Default)]
pub struct Names(HashMap<String, String>);

impl Role {
    /// Whether a `roles` column gives this role's rights. Security has a supervisor's and an auditor's.
    pub fn is_among(self, roles: &[String]) -> bool {
        let has = |role: Self| roles.iter().any(|held| held == role.word());
        has(self) || (matches!(self, Self::Supervisor | Self::Auditor) && has(Self::Security))
    }
}

impl Staff {
    pub fn may(&self, role: Role) -> bool {
        !self.disabled && role.is_among(&self.roles)
    }
}

impl Names {
    pub fn of<'a>(&'a self, id: &'a str) -> &'a str {
        self.0.get(id).map_or(id, String::as_str)
    }
}

/// The id under which `understudy check` runs its sessions. It is nobody: no list shows it, and
/// nothing can manage it or give it a credential.
pub const DRILL: &str = "drill";

const SELECT: &str = "SELECT id, email, name, roles, disabled FROM staff";

pub async fn get(db: Db<'_>, id: &str) -> Result<Option<Staff>> {
    sql(SELECT).push_bind(" WHERE id = ", id).optional(db).await
}

pub async fn by_email(db: Db<'_>, email: &str) -> Result<Staff> {
    let found = sql(SELECT)
        .push_bind(" WHERE email = ", email.trim().to_lowercase())
        .push_bind(" AND id <> ", DRILL);
    let unknown = || Code::NotFound.because(format!("No staff member has the email {email}."));
    found.optional(db).await?.ok_or_else(unknown)
}

pub async fn all(db: Db<'_>) -> Result<Vec<Staff>> {
    sql(SELECT)
        .push_bind(" WHERE id <> ", DRILL)
        .push(" ORDER BY name, id")
        .all(db)
        .await
}

pub async fn names(db: Db<'_>) -> Result<Names> {
    let pairs: Vec<(String, String)> = sql("SELECT id, name FROM staff").all(db).await?;
    Ok(Names(pairs.into_iter().collect()))
}

pub fn roles_in(words: &[String]) -> Vec<Role> {
    words
        .iter()
        .filter_map(|word| Role::from_word(word))
        .collect()
}

pub fn role_words(roles: &[Role]) -> Words {
    let held = Role::ALL.iter().filter(|role| roles.contains(role));
    Words(held.map(Role::to_string).collect())
}

pub async fn by_id(db: Db<'_>, id: &str) -> Result<Staff> {
    let unknown = || Code::NotFound.because("There is no staff member with that id.");
    get(db, id)
        .await?
        .filter(|_| id != DRILL)
        .ok_or_else(unknown)
}

/// Refuses another spelling of a colleague's address, which would make one person count as two.
pub(super) async fn require_own_mailbox(db: Db<'_>, staff: &Staff) -> Result<()> {
    let other: Option<(String,)> = sql("SELECT email FROM staff WHERE mailbox = $1 AND id <> $2")
        .bind(mailbox(&staff.email))
        .bind(&staff.id)
        .optional(db)
        .await?;
    other.map_or(Ok(()), |(email,)| Err(already_staff(&email)))
}

fn already_staff(email: &str) -> Error {
    Code::Conflict.because(format!("{email} is already a staff member."))
}

/// Adds a staff member from the command line. Without a password they cannot sign in.
pub async fn add(
    understudy: &Understudy,
    email: &str,
    name: &str,
    roles: &[Role],
    password: Option<&Password>,
) -> Result<Staff> {
    let staff = Staff::new(email, name, roles)?;
    let mut tx = understudy.begin().await?;
    let added = staff.insert(&mut tx, password).await?;
    tx.record(added);
    tx.commit().await?;
    Ok(staff)
}

pub fn require_a_role(roles: &[Role]) -> Result<()> {
    if roles.is_empty() {
        return Err(Error::invalid("A staff member needs at least one role."));
    }
    Ok(())
}

impl Staff {
    /// Someone who is not stored yet.
    pub(super) fn new(email: &str, name: &str, roles: &[Role]) -> Result<Self> {
        let staff = Self {
            id: secret::id(),
            email: text::email(email)?.to_lowercase(),
            name: text::required("The name", name, 100)?,
            roles: role_words(roles),
            disabled: false,
        };
        require_a_role(roles).map(|()| staff)
    }

    /// The roles given by name, without those that `security` implies.
    pub fn held(&self) -> Vec<Role> {
        roles_in(&self.roles)
    }

    /// Gives the event for the caller to record.
    pub(super) async fn insert(
        &self,
        tx: &mut Recorder,
        password: Option<&Password>,
    ) -> Result<Event> {
        let added = sql(
            "INSERT INTO staff (id, email, mailbox, name, roles, password_hash, created_at) \
             VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING",
        )
        .bind(&self.id)
        .bind(&self.email)
        .bind(mailbox(&self.email))
        .bind(&self.name)
        .bind(&self.roles)
        .bind(password.map(Password::hash))
        .bind(tx.now)
        .run(tx.db())
        .await?;
        if added == 0 {
            return Err(already_staff(&self.email));
        }
        Ok(self.naming(kind::STAFF_ADDED).with("roles", &self.roles))
    }

    /// An event that vouches for the name and email behind this id, without holding them.
    pub(super) fn naming(&self, kind: &str) -> Event {
        let named = format!("{}\n{}\n{}", self.id, self.email, self.name);
        self.event(kind).with("fingerprint", secret::digest(named))
    }

    /// Gives the event for the caller to record. Losing a role voids the changes they are part of.
    pub async fn set_roles(&mut self, tx: &mut Recorder, roles: &[Role]) -> Result<Event> {
        if self.held().iter().any(|held| !roles.contains(held)) {
            changes::void_involving(tx, &self.id).await?;
        }
        let before = std::mem::replace(&mut self.roles, role_words(roles));
        let update = sql("UPDATE staff SET roles = $1 WHERE id = $2");
        update.bind(&self.roles).bind(&self.id).run(tx.db()).await?;
        let event = self.event(kind::ROLES_CHANGED).sensitive(true);
        Ok(event.with("roles", &self.roles).with("before", before))
    }

    /// Gives the event for the caller to record. Nothing that disabling ends comes back on enabling.
    pub async fn set_disabled(&self, tx: &mut Recorder, disabled: bool) -> Result<Event> {
        if self.disabled == disabled {
            let state = if disabled { "disabled" } else { "enabled" };
            return Err(Code::Conflict.because(format!("{} is already {state}.", self.email)));
        }
        let update = sql("UPDATE staff SET disabled = $1 WHERE id = $2");
        update.bind(disabled).bind(&self.id).run(tx.db()).await?;
        if !disabled {
            return Ok(self.event(super::kind::ENABLED).sensitive(true));
        }
        logins::end_all(tx, &self.id, None).await?;
        changes::void_involving(tx, &self.id).await?;
        Ok(self.event(kind::STAFF_DISABLED))
    }

    /// An event about this person, rather than by them.
    pub fn event(&self, kind: &str) -> Event {
        Event::new(kind)
            .object(format!("staff {}", self.id))
            .with("staff", &self.id)
    }
}
