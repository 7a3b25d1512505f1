//! `[alerts]`.

use serde::Deserialize;

use super::{Policy, Problem};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Alerts {}

pub(super) fn validate(_: &Policy) -> Result<(), Problem> {
    Ok(())
}
