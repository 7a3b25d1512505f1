//! Staff members and their roles.

use std::collections::HashMap;

use super::{Password, mailbox};
use crate::{
    Code, Error, Result, Understudy,
    audit::{Event, kind},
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

const SELECT: &str = "SELECT id, email, name, roles, disabled FROM staff";

pub async fn get(db: Db<'_>, id: &str) -> Result<Option<Staff>> {
    sql(SELECT).push_bind(" WHERE id = ", id).optional(db).await
}

pub async fn by_email(db: Db<'_>, email: &str) -> Result<Staff> {
    let found = sql(SELECT).push_bind(" WHERE email = ", email.trim().to_lowercase());
    let unknown = || Code::NotFound.because(format!("No staff member has the email {email}."));
    found.optional(db).await?.ok_or_else(unknown)
}

pub async fn all(db: Db<'_>) -> Result<Vec<Staff>> {
    sql(SELECT).push(" ORDER BY name, id").all(db).await
}

pub async fn names(db: Db<'_>) -> Result<Names> {
    let pairs: Vec<(String, String)> = sql("SELECT id, name FROM staff").all(db).await?;
    Ok(Names(pairs.into_iter().collect()))
}

pub fn role_words(roles: &[Role]) -> Words {
    let held = Role::ALL.iter().filter(|role| roles.contains(role));
    Words(held.map(Role::to_string).collect())
}

/// Adds a staff member from the command line. Without a password they cannot sign in.
pub async fn add(
    understudy: &Understudy,
    email: &str,
    name: &str,
    roles: &[Role],
    password: Option<&Password>,
) -> Result<Staff> {
    let staff = Staff {
        id: secret::id(),
        email: text::email(email)?.to_lowercase(),
        name: text::required("The name", name, 100)?,
        roles: role_words(roles),
        disabled: false,
    };
    if roles.is_empty() {
        return Err(Error::invalid("A staff member needs at least one role."));
    }
    let mut tx = understudy.begin().await?;
    let added = sql(
        "INSERT INTO staff (id, email, mailbox, name, roles, password_hash, created_at) \
         VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING",
    )
    .bind(&staff.id)
    .bind(&staff.email)
    .bind(mailbox(&staff.email))
    .bind(&staff.name)
    .bind(&staff.roles)
    .bind(password.map(Password::hash))
    .bind(tx.now)
    .run(tx.db())
    .await?;
    if added == 0 {
        let email = &staff.email;
        return Err(Code::Conflict.because(format!("{email} is already a staff member.")));
    }
    tx.record(staff.event(kind::STAFF_ADDED).with("roles", &staff.roles));
    tx.commit().await?;
    Ok(staff)
}

impl Staff {
    /// An event about this person, rather than by them.
    pub fn event(&self, kind: &str) -> Event {
        Event::new(kind)
            .object(format!("staff {}", self.id))
            .with("staff", &self.id)
    }
}
