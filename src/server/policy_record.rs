//! Recording which policy is in force, and how it differs from the one before.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::{
    Error, Result, Understudy,
    audit::{Event, kind},
    policy::Settings,
    secret,
    store::sql,
    text,
};

pub async fn record_policy(u: &Understudy) -> Result<()> {
    // Keyed, so that a changed password shows as changed and still cannot be guessed from the log.
    let key = u
        .keys
        .read_or_make("policy.key", || Ok(secret::bytes()?.into()))?;
    let keyed = Hmac::<Sha256>::new_from_slice(&key).map_err(Error::fault)?;
    let settings = u.policy.settings.hiding(|value| {
        let tag = keyed.clone().chain_update(value).finalize().into_bytes();
        format!("(hidden {})", text::cut(&hex::encode(tag), 12))
    });
    let mut tx = u.begin().await?;
    let stored: Option<String> = sql("SELECT policy FROM installation")
        .value(tx.db())
        .await?;
    let before: Option<Settings> = stored.and_then(|json| serde_json::from_str(&json).ok());
    let current = serde_json::to_string(&settings)?;
    let event = match &before {
        Some(before) if *before == settings => return Ok(()),
        Some(before) => Event::new(kind::POLICY_CHANGED)
            .sensitive(true)
            .with("changes", settings.changes_since(before)),
        None => Event::new(kind::POLICY_LOADED).with("settings", &settings),
    };
    tx.record(
        event
            .object("policy")
            .with("digest", secret::digest(&current)),
    );
    sql("UPDATE installation SET policy = $1")
        .bind(current)
        .run(tx.db())
        .await?;
    tx.commit().await
}
