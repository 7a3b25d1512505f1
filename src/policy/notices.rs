//! `[mail]`, `[notices]` and `[[webhooks]]`.

use serde::Deserialize;

use super::{Policy, Problem};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mail {
    pub smtp: String,
    pub from: String,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Notices {}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Webhook {}

pub(super) fn validate(_: &Policy) -> Result<(), Problem> {
    Ok(())
}
