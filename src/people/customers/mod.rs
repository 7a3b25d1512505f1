//! The directory of customers: who can be asked for, and who never can.

pub mod erase;
pub mod file;
pub mod import;
mod search;

pub use search::{search, search_many, terms};
use serde::Serialize;

use super::{Admin, Proof};
use crate::{
    Code, Result, Understudy,
    audit::Event,
    store::{Db, sql},
};

pub const PROTECTED: &str = "customer.protected";
pub const UNPROTECTED: &str = "customer.unprotected";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, sqlx::FromRow)]
pub struct Customer {
    pub id: String,
    pub name: String,
    pub email: String,
    pub protected: bool,
}

/// A customer, with what decides whether support may go near them.
#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Listed {
    #[sqlx(flatten)]
    pub customer: Customer,
    pub is_staff: bool,
}

const LISTED: &str = "SELECT c.id, c.name, c.email, c.protected, \
    EXISTS (SELECT 1 FROM staff s WHERE s.mailbox = c.mailbox) AS is_staff FROM customers c";

impl Listed {
    /// Why this account cannot be impersonated, if it cannot.
    pub fn bar(&self) -> Option<&'static str> {
        if self.customer.protected {
            Some("This customer is protected, so support cannot access the account.")
        } else if self.is_staff {
            Some("This account has a staff member's email, so support cannot access it.")
        } else {
            None
        }
    }
}

pub async fn get(db: Db<'_>, app: &str, id: &str) -> Result<Option<Listed>> {
    sql(LISTED)
        .push_bind(" WHERE c.erased_at IS NULL AND c.app = ", app)
        .push_bind(" AND c.id = ", id)
        .optional(db)
        .await
}

/// Up to `most` customers, in the order of their ids, from the one after `after`.
pub async fn page(db: Db<'_>, app: &str, after: &str, most: usize) -> Result<Vec<Listed>> {
    sql(LISTED)
        .push_bind(" WHERE c.erased_at IS NULL AND c.app = ", app)
        .push_bind(" AND c.id > ", after)
        .push(" ORDER BY c.id")
        .limit(most)
        .all(db)
        .await
}

/// Protects a customer or stops doing so, as an admin or from the command line. The guard refuses a
/// live session's very next request.
pub async fn protect(
    u: &Understudy,
    by: Option<&Proof<Admin>>,
    app: &str,
    id: &str,
    protected: bool,
) -> Result<()> {
    let mut tx = u.begin().await?;
    let found = get(tx.db(), &u.policy.named_app(app)?.id, id).await?;
    if found.ok_or_else(|| unknown(id))?.customer.protected == protected {
        return Ok(());
    }
    sql("UPDATE customers SET protected = $1 WHERE app = $2 AND id = $3")
        .bind(protected)
        .bind(app)
        .bind(id)
        .run(tx.db())
        .await?;
    let event = protection_event(app, id, protected);
    tx.record(match by {
        Some(admin) => event.by(&admin.staff.id).from(&admin.client),
        None => event,
    });
    tx.commit().await
}

fn protection_event(app: &str, id: &str, protected: bool) -> Event {
    let kind = if protected { PROTECTED } else { UNPROTECTED };
    Event::new(kind).about(app, id).sensitive(!protected)
}

fn unknown(id: &str) -> crate::Error {
    Code::NotFound.because(format!("There is no customer with the id \"{id}\"."))
}

/// The customer, if support may access their account.
pub async fn open_to_support(db: Db<'_>, app: &str, id: &str) -> Result<Customer> {
    let listed = get(db, app, id).await?.ok_or_else(|| unknown(id))?;
    match listed.bar() {
        Some(why) => Err(Code::Protected.because(why)),
        None => Ok(listed.customer),
    }
}

/// How to show a customer whose name may be unknown or erased.
pub fn label(id: &str, name: Option<&str>) -> String {
    match name {
        Some(name) if !name.is_empty() => name.to_owned(),
        _ => format!("Customer {id}"),
    }
}
