//! Argon2id password hashes.

use argon2::{Argon2, PasswordHash, PasswordHasher, PasswordVerifier};
use tokio::sync::Semaphore;

use crate::{Error, Result};

const SHORTEST: usize = 8;
const LONGEST: usize = 1024;

/// Each hash takes 19 MB and a core, so a flood of sign-ins waits its turn.
static TURNS: Semaphore = Semaphore::const_new(2);

/// The hash of an acceptable password.
#[derive(Clone)]
pub struct Password(String);

impl Password {
    pub async fn new(typed: &str) -> Result<Self> {
        if !(SHORTEST..=LONGEST).contains(&typed.chars().count()) {
            return Err(Error::invalid(format!(
                "A password must have {SHORTEST} to {LONGEST} characters."
            )));
        }
        let typed = typed.to_owned();
        in_turn(move || hash(&typed)).await?.map(Self)
    }

    pub(super) fn hash(&self) -> &str {
        &self.0
    }
}

/// Takes as long without a stored hash as with one, so timing does not tell who is staff.
pub(super) async fn matches(typed: &str, stored: Option<String>) -> Result<bool> {
    let typed = typed.to_owned();
    in_turn(move || match stored.as_deref().map(PasswordHash::new) {
        Some(Ok(stored)) => Ok(Argon2::default()
            .verify_password(typed.as_bytes(), &stored)
            .is_ok()),
        _ => hash(&typed).map(|_| false),
    })
    .await?
}

fn hash(typed: &str) -> Result<String> {
    let hash = Argon2::default().hash_password(typed.as_bytes());
    Ok(hash.map_err(Error::fault)?.to_string())
}

async fn in_turn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let turn = TURNS.acquire().await.map_err(Error::fault)?;
    let task = tokio::task::spawn_blocking(move || {
        let _held_even_if_the_client_leaves = turn;
        work()
    });
    task.await.map_err(Error::fault)
}
