//! `[audit]`.

use serde::Deserialize;

use super::{Policy, Problem};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Audit {}

pub(super) fn validate(_: &Policy) -> Result<(), Problem> {
    Ok(())
}
