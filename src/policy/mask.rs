//! `[[apps.NAME.masks]]`.

use serde::Deserialize;

use super::{Policy, Problem};

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mask {
    pub name: String,
    #[serde(default)]
    pub never_reveal: bool,
}

impl Mask {
    pub fn can_be_revealed(&self) -> bool {
        !self.never_reveal
    }
}

pub(super) fn validate(_: &Policy) -> Result<(), Problem> {
    Ok(())
}
