//! `understudy keys`.

use std::path::Path;

use crate::{Result, audit::Event, gateway::keys};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a new key for signing the tokens that apps get. A running server follows by itself
    Rotate {
        /// Stop publishing the old key at once, as after a leak
        #[arg(long)]
        revoke: bool,
    },
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let Command::Rotate { revoke } = args.command;
    let u = super::open(config).await?;
    let mut tx = u.begin().await?;
    let id = keys::rotate(&u.keys, revoke)?;
    tx.record(
        Event::new("keys.rotated")
            .object(&id)
            .with("revoked", revoke),
    );
    tx.commit().await?;
    println!("Tokens are now signed with the key {id}.");
    if revoke {
        println!("Older keys are deleted. An app may trust them until it fetches the keys again.");
    } else {
        println!("The key before it, if there was one, stays published until the next rotation.");
    }
    Ok(())
}
