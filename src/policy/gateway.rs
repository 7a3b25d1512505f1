//! How the gateway talks to an app.

use serde::Deserialize;

use super::{Policy, Problem};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Identity {
    pub header: String,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {}

pub(super) fn validate(_: &Policy) -> Result<(), Problem> {
    Ok(())
}
