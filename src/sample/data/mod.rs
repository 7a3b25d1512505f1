//! The sample app's tables. A [`Reader`] and a [`Change`] each take a permit; nothing else reaches them.

mod change;
mod fixtures;
mod read;
mod rows;

pub use change::Change;
pub use fixtures::{ACCOUNTS, populate};
pub use read::{Reader, whole_account};
pub use rows::*;

use crate::{
    Result,
    store::{Db, sql},
};

/// Something that an address or a form names by id.
#[derive(Clone)]
pub enum Object {
    Charge(String),
    Integration(String),
    File(String),
}

/// For the guard alone. Empty if there is no such object, so that a missing id and another
/// customer's get the same refusal.
pub async fn owner(db: Db<'_>, object: &Object) -> Result<String> {
    let (table, id) = match object {
        Object::Charge(id) => ("sample_charges", id),
        Object::Integration(id) => ("sample_integrations", id),
        Object::File(id) => ("sample_files", id),
    };
    let query = sql("SELECT customer FROM ")
        .push(table)
        .push_bind(" WHERE id = ", id);
    let found: Option<(String,)> = query.optional(db).await?;
    Ok(found.unwrap_or_default().0)
}
