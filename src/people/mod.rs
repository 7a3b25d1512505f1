//! Staff, their logins and roles, and the customers they support.

pub mod changes;
mod cookies;
pub mod credentials;
pub mod customers;
pub mod kind;
pub mod logins;
mod password;
mod proof;
pub mod sso;
pub mod staff;
pub mod totp;
mod typed_code;

pub use cookies::CookieStore;
pub use credentials::Means;
pub use customers::Customer;
pub use logins::SignedIn;
pub use password::Password;
pub use proof::{Admin, Agent, Auditor, Duty, Proof, Security, Supervisor};
pub use staff::{Role, Staff};

use crate::text::fold;

/// An email address without case or `+tag`, so that two spellings of one mailbox compare equal.
fn mailbox(email: &str) -> String {
    let email = fold(email.trim());
    match email.rsplit_once('@') {
        Some((local, domain)) => format!("{}@{domain}", local.split('+').next().unwrap_or(local)),
        None => email,
    }
}
