//! `understudy routes`, whose commands only print, and the drafting that `learn` and `check` share.

pub(super) mod assets;
mod content;
mod draft;
mod explain;
pub(super) mod fields;
mod gather;
mod har;
pub(super) mod ids;
pub(super) mod locate;
mod openapi;
pub(super) mod private;
pub(super) mod protocols;
mod refusals;
mod scopes;
mod seen;
mod settings;
mod sort;
pub(super) mod text;
mod visit;
pub(super) mod words;

use std::path::{Path, PathBuf};

use encoding_rs::UTF_8;
use url::Url;

pub(super) use self::{
    content::{Content, Proposal},
    draft::{Draft, credential},
    gather::{Context, chooses, gather},
    har::Recording,
    seen::{Findings, is_cache_buster},
    sort::{Sort, sort},
    visit::{Purpose, Visit, address, header_text},
};
use crate::{
    Error, Result,
    people::customers::file::of_unicode,
    policy::{App, Policy},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Draft scopes from a browser's HAR file, an OpenAPI document or the log's refusals
    Suggest(Suggest),
    /// Say which rule decides a request
    Explain(explain::Args),
}

#[derive(clap::Args)]
struct Suggest {
    /// HAR files, and OpenAPI documents as JSON or YAML
    #[arg(required_unless_present = "refusals")]
    files: Vec<PathBuf>,
    /// Read what sessions were refused because the policy does not name it
    #[arg(long)]
    refusals: bool,
    /// How far back to look for refusals
    #[arg(long, default_value_t = 30, requires = "refusals")]
    days: u16,
    /// Needed if the policy has more than one app
    #[arg(long)]
    app: Option<String>,
    /// The id of the customer whose visit was recorded. It becomes {customer}
    #[arg(long, value_name = "ID")]
    customer: Option<String>,
    /// Where the app was when the HAR file was recorded, if that cannot be told
    #[arg(long, value_name = "URL")]
    origin: Option<Url>,
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let text = match args.command {
        Command::Suggest(args) => suggest(config, &args).await?,
        Command::Explain(args) => explain::run(Policy::load(config)?, &args)?,
    };
    print!("{text}");
    Ok(())
}

async fn suggest(config: &Path, args: &Suggest) -> Result<String> {
    // Someone with no policy yet gets a whole one.
    let is_new = !config.exists() && !args.refusals && config == "understudy.toml";
    let first = |upstream| draft::first_policy(args.app.as_deref().unwrap_or("myapp"), upstream);
    let start = is_new.then(|| first(None));
    let (policy, base) = match &start {
        Some(start) => (Policy::parse(start, config, false)?, start.clone()),
        None => (Policy::load(config)?, read_text(config)?),
    };
    let app = the_app(&policy, args.app.as_deref())?;
    let mut found = Findings::default();
    for file in &args.files {
        let named = |why| Error::invalid(format!("{}: {why}", file.display()));
        read_file(&read_text(file)?, app, args, &mut found).map_err(named)?;
    }
    if args.refusals {
        let u = super::open(config).await?;
        refusals::read(&u, &app.id, args.days, &mut found).await?;
    }
    let draft = Draft::of(app, &found)?;
    match start {
        Some(_) => {
            // A recording from `learn` has the gateway's origin, which is no upstream.
            let origin = found
                .origin
                .as_deref()
                .filter(|it| *it != crate::policy::origin(&app.url));
            let known = Some(first(origin)).filter(|it| Policy::parse(it, config, false).is_ok());
            draft.whole(&known.unwrap_or(base), config)
        }
        None => draft.addition(&base, config),
    }
}

/// For `check --replay`.
pub(super) fn read_recording(file: &Path, app: &App, origin: Option<&Url>) -> Result<Recording> {
    let log =
        har_log(&read_text(file)?).and_then(|log| log.ok_or("This is not a HAR file.".into()));
    let read = log.and_then(|log| har::read(log, app, origin));
    read.map_err(|why| Error::invalid(format!("{}: {why}", file.display())))
}

fn har_log(text: &str) -> Result<Option<har::Log>, String> {
    Ok(serde_json::from_str::<har::File>(text).map_err(broken)?.log)
}

fn broken(error: serde_json::Error) -> String {
    format!("The JSON cannot be read: {error}. Is it whole, and saved as UTF-8?")
}

fn read_file(text: &str, app: &App, args: &Suggest, found: &mut Findings) -> Result<(), String> {
    let text = text.trim_start();
    if text.is_empty() {
        return Err("The file is empty.".into());
    }
    if !text.starts_with(['{', '[']) {
        let document = serde_saphyr::from_str(text).map_err(|error| {
            let why = error.to_string();
            format!(
                "This is neither JSON nor YAML: {}",
                why.lines().next().unwrap_or_default()
            )
        })?;
        return openapi::read(&document, found);
    }
    let Some(log) = har_log(text)? else {
        return openapi::read(&serde_json::from_str(text).map_err(broken)?, found);
    };
    let Recording { visits, origins } = har::read(log, app, args.origin.as_ref())?;
    let context = Context {
        origins: &origins,
        customer: args.customer.as_deref(),
    };
    gather(&visits, context, found);
    found.origin = found.origin.take().or(origins.into_iter().next());
    Ok(())
}

/// Addresses are ASCII, so damage elsewhere in a file does no harm.
pub(super) fn read_text(file: &Path) -> Result<String> {
    let bytes = std::fs::read(file)
        .map_err(|error| Error::invalid(format!("Cannot read {}: {error}.", file.display())))?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\x1F\x8B") {
        let name = file.display();
        return Err(Error::invalid(format!(
            "{name} is compressed. Unpack it first."
        )));
    }
    let encoding = of_unicode(&bytes).unwrap_or(UTF_8);
    Ok(encoding.decode(&bytes).0.into_owned())
}

/// The app that was named, or the only one.
pub(super) fn the_app<'a>(policy: &'a Policy, named: Option<&str>) -> Result<&'a App> {
    match (named, policy.apps.as_slice()) {
        (None, [only]) => Ok(only),
        (None, _) => policy
            .named_app("")
            .map_err(|error| Error::invalid(format!("{error} Name one with --app."))),
        (Some(named), _) => policy.named_app(named),
    }
}
