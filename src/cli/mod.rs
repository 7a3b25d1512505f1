//! The command line.

pub mod audit;
pub mod check;
pub mod customers;
mod database;
pub mod demo;
mod init;
mod keys;
mod keys_listener;
mod learn;
pub mod routes;
mod staff;
mod tokens;

use std::{
    io::{IsTerminal, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{CommandFactory, Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::{Result, Understudy, clock::Clock, policy::Policy, server};

/// Safe customer impersonation for support teams.
#[derive(Parser)]
#[command(name = "understudy", version)]
struct Cli {
    /// The policy file. DATABASE_URL overrides its database.
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        default_value = "understudy.toml"
    )]
    config: PathBuf,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the sample app with sample staff and history, on loopback only
    Demo(demo::Args),
    /// Write a commented policy file
    Init,
    /// Migrate the database, then serve the console and the gateway. SIGHUP reloads the policy
    Serve,
    /// Add staff, disable them, and change their roles
    Staff(staff::Args),
    /// Import, list and erase customers
    Customers(customers::Args),
    /// Export, verify and archive the audit log
    Audit(audit::Args),
    /// Browse through the gateway as a test customer, and get a draft policy
    Learn(learn::Args),
    /// Draft routes for the policy, and explain which rule decides a request
    Routes(routes::Args),
    /// Rotate the key that signs tokens for apps
    Keys(keys::Args),
    /// Make, list and revoke the tokens with which apps call the app API
    Tokens(tokens::Args),
    /// Prove the set-up against the real app, with sessions marked as a drill
    Check(check::Args),
    /// Write a consistent copy of the SQLite database, also while serving
    Backup {
        /// The new file
        file: PathBuf,
    },
    /// Copy a SQLite installation into an empty Postgres database. Stop the server first
    CopyDatabase {
        /// The postgres:// address. PGPASSWORD may hold its password
        #[arg(long, value_name = "URL")]
        to: String,
    },
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

// The runtime starts here and not in main.rs, which would compile every command's future again.
#[tokio::main]
pub async fn run() -> ExitCode {
    let cli = Cli::parse();
    if matches!(cli.command, Command::Serve | Command::Demo(_)) {
        start_logging();
    }
    let config = cli.config.as_path();
    let outcome = match cli.command {
        Command::Demo(args) => demo::run(config, args).await,
        Command::Init => init::run(config),
        Command::Serve => serve(config).await,
        Command::Staff(args) => staff::run(config, args).await,
        Command::Customers(args) => customers::run(config, args).await,
        Command::Audit(args) => audit::run(config, args).await,
        Command::Learn(args) => learn::run(config, args).await,
        Command::Routes(args) => routes::run(config, args).await,
        Command::Keys(args) => keys::run(config, args).await,
        Command::Tokens(args) => tokens::run(config, args).await,
        Command::Check(args) => check::run(config, args).await,
        Command::Backup { file } => database::backup(config, &file).await,
        Command::CopyDatabase { to } => database::copy(config, to).await,
        Command::Completions { shell } => completions(shell),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("understudy: {error}");
            ExitCode::FAILURE
        }
    }
}

fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "understudy", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

/// Text for a person at a terminal, and a JSON object a line for anything else.
fn start_logging() {
    let filter = EnvFilter::try_from_default_env();
    let logging = tracing_subscriber::fmt()
        .with_env_filter(filter.unwrap_or_else(|_| EnvFilter::new("warn,understudy=info")))
        // On a full disk the complaint about a lost line would itself fail, and panic.
        .log_internal_errors(false)
        .with_writer(std::io::stderr);
    if std::io::stderr().is_terminal() {
        logging.init();
    } else {
        logging.json().flatten_event(true).init();
    }
}

/// Loads the policy, and opens and migrates its database.
async fn open(config: &Path) -> Result<Understudy> {
    Understudy::open(Policy::load(config)?, Clock::default()).await
}

async fn serve(config: &Path) -> Result<()> {
    let understudy = open(config).await?;
    let listener = server::bind(understudy.policy.server.listen).await?;
    server::serve(&understudy, listener, Some(config)).await
}
