//! Proofs of role. Console operations take one, so a forgotten check does not compile.

use std::{marker::PhantomData, ops::Deref};

use super::{Role, SignedIn};
use crate::{Code, Result};

pub trait Duty {
    const ROLE: Role;
}

macro_rules! duties {
    ($($role:ident),*) => {$(
        #[derive(Clone, Copy, Debug)]
        pub struct $role;

        impl Duty for $role {
            const ROLE: Role = Role::$role;
        }
    )*};
}

duties!(Agent, Supervisor, Security, Auditor, Admin);

/// A signed-in staff member who has the rights of `D`.
#[derive(Clone, Debug)]
pub struct Proof<D>(SignedIn, PhantomData<D>);

impl SignedIn {
    pub fn prove<D: Duty>(&self) -> Result<Proof<D>> {
        if self.staff.may(D::ROLE) {
            return Ok(Proof(self.clone(), PhantomData));
        }
        let needed = match D::ROLE {
            role @ (Role::Supervisor | Role::Auditor) => format!("{role} or security"),
            role => role.to_string(),
        };
        Err(Code::NotAllowed.because(format!("This needs the {needed} role.")))
    }
}

impl<D> Proof<D> {
    /// Carries the authenticator code that was typed with this request, for signing in again.
    pub fn with_code(self, code: String) -> Self {
        Self(self.0.with_code(code), PhantomData)
    }
}

impl<D> Deref for Proof<D> {
    type Target = SignedIn;

    fn deref(&self) -> &SignedIn {
        &self.0
    }
}
