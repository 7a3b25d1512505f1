//! The Ed25519 key that signs the log.

use base64::{Engine, engine::general_purpose::STANDARD};
use ed25519_dalek::{
    Signature, Signer, SigningKey, VerifyingKey,
    pkcs8::{
        DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey, KeypairBytes,
        spki::der::pem::LineEnding,
    },
};

use crate::{Error, Result, secret, store::Keys};

const FILE: &str = "audit.pem";

pub(crate) struct PrivateKey(SigningKey);

#[derive(Clone)]
pub struct PublicKey(VerifyingKey);

impl PrivateKey {
    pub fn read(keys: &Keys) -> Result<Self> {
        let path = keys.folder().join(FILE);
        let path = path.display();
        let pem = keys.read(FILE)?.ok_or_else(|| {
            Error::fault(format!(
                "the audit key {path} is missing. Restore it from the backup of the key folder; \
                 a new key could not vouch for what the old one signed"
            ))
        })?;
        let key = SigningKey::from_pkcs8_pem(&String::from_utf8_lossy(&pem));
        key.map(Self)
            .map_err(|error| Error::fault(format!("{path} is not an Ed25519 key: {error}")))
    }

    /// Only for a log that has never been signed.
    pub fn read_or_make(keys: &Keys) -> Result<Self> {
        keys.read_or_make(FILE, || {
            // Without its public half, which OpenSSL would not read.
            let key = KeypairBytes {
                secret_key: secret::bytes()?,
                public_key: None,
            };
            let pem = key.to_pkcs8_pem(LineEnding::LF).map_err(Error::fault)?;
            Ok(pem.as_bytes().to_vec())
        })?;
        Self::read(keys)
    }

    pub fn sign(&self, message: &str) -> String {
        STANDARD.encode(self.0.sign(message.as_bytes()).to_bytes())
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key())
    }
}

impl PublicKey {
    /// The public half of the key in an installation's key folder.
    pub fn of(keys: &Keys) -> Result<Self> {
        Ok(PrivateKey::read(keys)?.public())
    }

    /// `file` may have been through an editor or a Windows shell.
    pub fn from_pem(file: &[u8]) -> Option<Self> {
        let (text, ..) = encoding_rs::UTF_8.decode(file);
        let lines: Vec<&str> = text.trim().lines().map(str::trim).collect();
        let key = VerifyingKey::from_public_key_pem(&lines.join("\n"));
        key.ok().map(Self)
    }

    pub fn pem(&self) -> Result<String> {
        let pem = self.0.to_public_key_pem(LineEnding::LF);
        pem.map_err(Error::fault)
    }

    /// Short enough to compare over the phone.
    pub fn fingerprint(&self) -> String {
        crate::text::cut(&secret::digest(self.0.as_bytes()), 32)
    }

    pub(crate) fn signed(&self, message: &str, signature: &str) -> bool {
        let bytes = STANDARD.decode(signature).unwrap_or_default();
        Signature::from_slice(&bytes)
            .is_ok_and(|signature| self.0.verify_strict(message.as_bytes(), &signature).is_ok())
    }
}
