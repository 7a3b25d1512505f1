//! A Content Security Policy may allow an inline script by its hash, which a mask or a link changes.

use std::borrow::Cow;

use base64::{Engine, engine::general_purpose::STANDARD};
use sha2::{Digest, Sha256, Sha384, Sha512};

use crate::gateway::mask::Findings;

/// The policy with the new hash in place of each old one. The old would let a guess be checked.
pub fn renew<'a>(policy: &'a str, findings: &Findings) -> Cow<'a, str> {
    if !policy.contains("'sha") {
        return policy.into();
    }
    let mut policy = policy.to_owned();
    for [before, after] in findings.inline() {
        for (old, new) in hashes(&before).iter().zip(hashes(&after)) {
            policy = policy.replace(old, &new);
        }
    }
    policy.into()
}

fn hashes(text: &[u8]) -> [String; 3] {
    // A browser hashes the text as its parser leaves it.
    let text = String::from_utf8_lossy(text)
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    [
        STANDARD.encode(Sha256::digest(&text)),
        STANDARD.encode(Sha384::digest(&text)),
        STANDARD.encode(Sha512::digest(&text)),
    ]
}
