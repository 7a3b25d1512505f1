//! Random identifiers and bearer tokens.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256};

use crate::{Error, Result};

pub fn id() -> String {
    uuid::Uuid::new_v4().to_string()
}

pub fn bytes() -> Result<[u8; 32]> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(Error::fault)?;
    Ok(bytes)
}

pub fn token() -> Result<String> {
    Ok(URL_SAFE_NO_PAD.encode(bytes()?))
}

/// SHA-256 in hex. Tokens are stored this way, so that a copy of the database opens no session.
pub fn digest(data: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(data))
}
