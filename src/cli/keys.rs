//! `understudy keys`.

use std::path::Path;

use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(_config: &Path, _args: Args) -> Result<()> {
    Err(Error::invalid("This command is not in this build."))
}
