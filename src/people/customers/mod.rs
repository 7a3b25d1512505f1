//! The directory of customers: who can be asked for, and who never can.

pub mod import;
mod search;

pub use search::{search, terms};
use serde::Serialize;

use crate::{
    Code, Result,
    store::{Db, sql},
};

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

/// The customer, if support may access their account.
pub async fn open_to_support(db: Db<'_>, app: &str, id: &str) -> Result<Customer> {
    let unknown = || Code::NotFound.because(format!("There is no customer with the id \"{id}\"."));
    let listed = get(db, app, id).await?.ok_or_else(unknown)?;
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
