//! `understudy tokens`.

use std::path::Path;

use crate::{Result, api::tokens};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a token for one app, and print it once
    Add {
        #[arg(long)]
        app: String,
        /// What it is for
        #[arg(long)]
        name: String,
    },
    /// List the tokens, without their secrets
    List,
    /// Refuse a token from its next request on
    Revoke { id: String },
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let u = super::open(config).await?;
    match args.command {
        Command::Add { app, name } => {
            let (token, bearer) = tokens::add(&u, &app, &name).await?;
            // The token alone goes to standard output, so that it can be redirected to a file.
            eprintln!(
                "Made the token {} for {app}. It is shown only now:",
                token.id
            );
            println!("{bearer}");
        }
        Command::List => {
            for token in tokens::all(u.db()).await? {
                let state = token
                    .revoked_at
                    .map_or("live".into(), |at| format!("revoked {}", at.plain()));
                println!(
                    "{}\t{}\t{}\t{state}\t{}",
                    token.id,
                    token.app,
                    token.created_at.plain(),
                    token.name
                );
            }
        }
        Command::Revoke { id } => println!("Revoked \"{}\".", tokens::revoke(&u, &id).await?.name),
    }
    Ok(())
}
