//! `understudy customers`.

use std::path::{Path, PathBuf};

use crate::{
    Error, Result,
    people::{Customer, customers},
    store::sql,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Add and update customers from a file with the columns id, name, email and protected
    Import {
        file: PathBuf,
        #[arg(long)]
        app: String,
    },
    /// List an app's customers, by id
    List {
        #[arg(long)]
        app: String,
        #[arg(long)]
        json: bool,
    },
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let u = super::open(config).await?;
    match args.command {
        Command::Import { file, app } => {
            let unreadable = |error| Error::invalid(format!("{}: {error}", file.display()));
            let mut reader = csv::Reader::from_path(&file).map_err(unreadable)?;
            let mut all = Vec::new();
            for row in reader.records() {
                let row = row.map_err(unreadable)?;
                let cell = |at| row.get(at).unwrap_or_default().to_owned();
                all.push(Customer {
                    id: cell(0),
                    name: cell(1),
                    email: cell(2),
                    protected: matches!(cell(3).as_str(), "true" | "yes" | "1"),
                });
            }
            customers::import::save(&u, &app, &all).await
        }
        Command::List { app, .. } => {
            let all: Vec<Customer> =
                sql("SELECT id, name, email, protected FROM customers WHERE app = $1 ORDER BY id")
                    .bind(app)
                    .all(u.db())
                    .await?;
            println!("{}", serde_json::to_string(&all)?);
            Ok(())
        }
    }
}
