//! Codes that a person reads out or types, and the throttle on wrong ones.

use time::Duration;

use crate::{
    Code, Result,
    audit::Recorder,
    policy::SignIn,
    secret,
    store::{Tally, try_again},
    text::fold,
};

/// 80 random bits as four groups of four, too many to guess even from a stolen digest.
pub(super) fn new() -> Result<String> {
    let letters = totp_rs::Secret::from(secret::bytes()?).to_base32();
    let letters: Vec<char> = letters.to_ascii_lowercase().chars().take(16).collect();
    let groups: Vec<String> = letters.chunks(4).map(String::from_iter).collect();
    Ok(groups.join("-"))
}

/// The same code whatever its case, width, spaces and dashes.
pub(super) fn plain(typed: &str) -> String {
    fold(typed).replace(|c: char| c == '-' || c.is_whitespace(), "")
}

pub(super) fn digest(typed: &str) -> String {
    secret::digest(plain(typed))
}

/// The wrong codes that were typed for one staff member or one link.
pub(super) fn failures(subject: &str) -> Tally<'_> {
    Tally {
        subject,
        kind: "code",
    }
}

pub(super) async fn require_tries_left(
    tx: &mut Recorder,
    rules: &SignIn,
    subject: &str,
) -> Result<()> {
    let (now, window) = (tx.now, Duration::minutes(rules.wait_minutes));
    let full = failures(subject).full_until(tx.db(), rules.failures_before_wait, window, now);
    full.await?.map_or(Ok(()), |until| {
        Err(Code::Limited.because(format!("Too many wrong codes. {}", try_again(until, now))))
    })
}
