//! `understudy audit`.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::open;
use crate::{
    Error, Result, Understudy,
    audit::{
        self, Event, Progress, PublicKey,
        export::{self, Export, Format},
        search::{Asked, index},
    },
    notices,
    policy::Policy,
    store::Keys,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Write the log to standard output
    Export {
        #[arg(long, default_value = "jsonl", value_parser = ["jsonl", "csv"])]
        format: String,
        /// Only the events that match, such as ticket=18422 or from=2030-01-01. May be repeated
        #[arg(long = "where", value_name = "FILTER=VALUE")]
        filters: Vec<String>,
    },
    /// Check the database, or an export, and name the first bad event
    Verify {
        /// Check this JSON Lines export instead. No database is opened
        #[arg(long, value_name = "EXPORT.jsonl")]
        file: Option<PathBuf>,
        /// The public key from `audit key`. With it, no policy file is needed
        #[arg(long, value_name = "KEY.pem", requires = "file")]
        key: Option<PathBuf>,
        /// Also compare with these checkpoints, such as those that a SIEM received
        #[arg(long, value_name = "FILE")]
        checkpoints: Option<PathBuf>,
    },
    /// Print the public key that verifies exports
    Key,
    /// Sign the log's head now, and print the checkpoint
    Checkpoint {
        /// Sign although the log is damaged, and record why
        #[arg(long, value_name = "REASON")]
        despite_damage: Option<String>,
    },
    /// Move the events older than keep_days to a new file, and drop them
    Archive { file: PathBuf },
    /// Build the search index again
    Reindex,
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    // It draws on standard error, and only if that is a terminal.
    let style = ProgressStyle::with_template("{wide_bar} {percent}% · {eta} left");
    let bar = ProgressBar::no_length()
        .with_style(style.map_err(Error::fault)?)
        .with_finish(ProgressFinish::AndClear);
    let progress = &|done, all| {
        bar.set_length(all);
        bar.set_position(done);
    };
    let said = match args.command {
        Command::Export { format, filters } => {
            return export(&open(config).await?, &format, &filters, progress).await;
        }
        Command::Verify {
            file: Some(file),
            key,
            checkpoints,
        } => {
            let key = public_key(config, key.as_deref())?;
            export::verify_file(&file, &key, checkpoints.as_deref(), progress)?.to_string()
        }
        Command::Verify { checkpoints, .. } => {
            verify(&open(config).await?, checkpoints.as_deref(), progress).await?
        }
        Command::Key => {
            let u = open(config).await?;
            if audit::latest_checkpoint(&u)?.is_none() {
                audit::sign_head(&u).await?;
            }
            PublicKey::of(&u.keys)?.pem()?
        }
        Command::Checkpoint { despite_damage } => {
            let u = open(config).await?;
            match despite_damage {
                Some(reason) => audit::sign_despite_damage(&u, &reason).await?.line(),
                None => audit::sign_head(&u).await?.line(),
            }
        }
        Command::Archive { file } => archive(&open(config).await?, &file, progress).await?,
        Command::Reindex => {
            index::rebuild(&open(config).await?, progress).await?;
            "The search index is rebuilt.".to_owned()
        }
    };
    bar.finish_and_clear();
    Ok(writeln!(std::io::stdout(), "{}", said.trim_end())?)
}

async fn export(
    u: &Understudy,
    format: &str,
    filters: &[String],
    progress: Progress<'_>,
) -> Result<()> {
    let pair = |typed: &String| match typed.split_once('=') {
        Some((name, value)) if !value.trim().is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err(Error::invalid(format!(
            "--where takes FILTER=VALUE, not {typed:?}."
        ))),
    };
    let asked = Asked::read(u, &filters.iter().map(pair).collect::<Result<Vec<_>>>()?).await?;
    let event = asked.describe(Event::new(audit::EXPORTED));
    let (format, filter) = (Format::read(format)?, asked.filter.clone());
    let mut export = Export::begin(u, event, format, filter, &asked.query()).await?;
    let unwritten = |error| Error::invalid(format!("The export is incomplete: {error}."));
    let mut out = std::io::stdout();
    while let Some(piece) = export.next().await? {
        out.write_all(&piece).map_err(unwritten)?;
        progress(export.progress().0, export.progress().1);
    }
    out.flush().map_err(unwritten)?;
    match export.unsigned {
        Some(problem) => Err(Error::invalid(format!(
            "The events were written, but not signed, since the log is damaged. {problem}"
        ))),
        None => Ok(()),
    }
}

async fn verify(u: &Understudy, witness: Option<&Path>, progress: Progress<'_>) -> Result<String> {
    let result = audit::examine(u, witness, progress).await;
    let noted = audit::note_verification(u, Event::new(audit::VERIFIED), &result).await;
    let verified = result?;
    noted?;
    audit::sign_head(u).await?;
    Ok(verified.to_string())
}

fn public_key(config: &Path, file: Option<&Path>) -> Result<PublicKey> {
    let Some(file) = file else {
        if !config.exists() {
            return Err(Error::invalid(
                "Give the public key with --key. Its owner prints it with `understudy audit key`.",
            ));
        }
        return PublicKey::of(&Keys::new(&Policy::load(config)?.server.keys));
    };
    let name = file.display();
    let pem = std::fs::read(file)
        .map_err(|error| Error::invalid(format!("Cannot read {name}: {error}.")))?;
    PublicKey::from_pem(&pem).ok_or_else(|| {
        Error::invalid(format!(
            "{name} is not an Ed25519 public key as `understudy audit key` prints it."
        ))
    })
}

async fn archive(u: &Understudy, file: &Path, progress: Progress<'_>) -> Result<String> {
    // What a SIEM has not yet received stays.
    let streamed = notices::streamed_through(u).await?;
    Ok(match audit::archive(u, file, streamed, progress).await? {
        Some(archived) => format!(
            "Events {} to {} are in {}, which verifies, and were dropped from the database.",
            archived.first,
            archived.last,
            file.display()
        ),
        None if streamed.is_some() => {
            "No event is both old enough and streamed, so no file was written.".to_owned()
        }
        None => "No event is due for archiving, so no file was written.".to_owned(),
    })
}
