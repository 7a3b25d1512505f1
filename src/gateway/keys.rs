//! The keys that sign tokens for apps, and their public halves as a JWKS.
//!
//! Each key is a numbered file in the key folder, and the highest number signs. The folder is read
//! whenever a token is made, so a running server follows a rotation without being told.

use jsonwebtoken::{
    Algorithm, EncodingKey, Header,
    jwk::{Jwk, JwkSet, PublicKeyUse, ThumbprintHash},
};
use p256::{
    SecretKey,
    pkcs8::{DecodePrivateKey, EncodePrivateKey, LineEnding},
};
use serde_json::Value;

use crate::{Error, Result, secret, store::Keys};

struct Key {
    private: EncodingKey,
    public: Jwk,
}

fn file(number: u32) -> String {
    format!("token-{number}.pem")
}

/// The numbers of the keys there are, newest first.
fn numbers(keys: &Keys) -> Result<Vec<u32>> {
    let entries = match std::fs::read_dir(keys.folder()) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let number = |name: &str| {
        name.strip_prefix("token-")?
            .strip_suffix(".pem")?
            .parse()
            .ok()
    };
    let mut numbers: Vec<u32> = entries
        .filter_map(|entry| number(entry.ok()?.file_name().to_str()?))
        .collect();
    numbers.sort_unstable_by(|one, other| other.cmp(one));
    Ok(numbers)
}

fn generate() -> Result<Vec<u8>> {
    let key = SecretKey::from_slice(&secret::bytes()?).map_err(Error::fault)?;
    Ok(key
        .to_pkcs8_pem(LineEnding::LF)
        .map_err(Error::fault)?
        .as_bytes()
        .to_vec())
}

fn parse(number: u32, pem: &[u8]) -> Result<Key> {
    let broken = || {
        Error::fault(format!(
            "the key {} is not a P-256 key in PKCS #8 PEM",
            file(number)
        ))
    };
    let key = SecretKey::from_pkcs8_pem(&String::from_utf8_lossy(pem)).map_err(|_| broken())?;
    let private = EncodingKey::from_ec_der(key.to_pkcs8_der().map_err(|_| broken())?.as_bytes());
    let mut public = Jwk::from_encoding_key(&private, Algorithm::ES256).map_err(|_| broken())?;
    public.common.key_id = Some(
        public
            .thumbprint(ThumbprintHash::SHA256)
            .map_err(|_| broken())?,
    );
    public.common.public_key_use = Some(PublicKeyUse::Signature);
    Ok(Key { private, public })
}

fn current(keys: &Keys) -> Result<Key> {
    let number = numbers(keys)?.first().copied().unwrap_or(1);
    parse(number, &keys.read_or_make(&file(number), generate)?)
}

/// Makes the first key if there is none, and fails if the signing key cannot be used.
pub fn ensure(keys: &Keys) -> Result<()> {
    current(keys).map(drop)
}

pub fn sign(keys: &Keys, kind: &str, claims: &Value) -> Result<String> {
    let key = current(keys)?;
    let mut header = Header::new(Algorithm::ES256);
    (header.kid, header.typ) = (key.public.common.key_id, Some(kind.to_owned()));
    jsonwebtoken::encode(&header, claims, &key.private).map_err(Error::fault)
}

pub fn published(keys: &Keys) -> Result<JwkSet> {
    let mut set = JwkSet { keys: Vec::new() };
    for number in numbers(keys)? {
        if let Some(pem) = keys.read(&file(number))? {
            set.keys.push(parse(number, &pem)?.public);
        }
    }
    Ok(set)
}

/// Makes a new signing key and returns its id. The one before it stays published, for tokens that
/// are still on their way, unless `revoke` is set. Older ones are deleted.
pub fn rotate(keys: &Keys, revoke: bool) -> Result<String> {
    let old = numbers(keys)?;
    let number = old.first().map_or(1, |newest| newest.saturating_add(1));
    let key = parse(number, &keys.read_or_make(&file(number), generate)?)?;
    for retired in old.into_iter().skip(usize::from(!revoke)) {
        std::fs::remove_file(keys.folder().join(file(retired)))?;
    }
    Ok(key.public.common.key_id.unwrap_or_default())
}
