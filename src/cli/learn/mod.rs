//! `understudy learn`: browse as a test customer, and get a draft policy.
//!
//! The session passes what no route names. That scope exists only in this process's memory, behind
//! its own loopback listener, so no file and no request can make `serve` pass the same.

mod bodies;
mod controls;
mod recorder;
mod recording;
mod rules;

use std::{
    fs::File,
    io::Write,
    net::SocketAddr,
    path::{Path, PathBuf},
    time::Duration,
};

use url::Url;

use self::{recorder::Recorder, rules::Rules};
use super::{
    init,
    keys_listener::KeysListener,
    routes::{self, Context, Draft, Findings},
};
use crate::{
    Error, Result, Understudy,
    access::{
        Session,
        drill::{Drill, Purpose},
        sessions,
    },
    people::customers,
    policy::{self, App, Policy, Target},
    server,
    text::count,
};

/// Long enough for the browser to fetch the page that says where the draft is.
const LAST_PAGE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct Args {
    /// Needed if the policy has more than one app
    #[arg(long, value_name = "ID")]
    app: Option<String>,
    /// A customer whom the app's test_customers lists. What you change in the app really changes
    #[arg(long, value_name = "ID")]
    customer: String,
    /// The page at which each task begins
    #[arg(long, value_name = "PATH", default_value = "/")]
    start: String,
    /// The deadline, if sooner than limits.max_minutes
    #[arg(long)]
    minutes: Option<i64>,
    /// The loopback address to browse at, such as one that an SSH tunnel leads to
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// The new file for the draft. By default APP.draft.toml, beside the policy
    #[arg(long, value_name = "FILE")]
    draft: Option<PathBuf>,
    /// The new file for the recording. By default APP.har, beside the policy
    #[arg(long, value_name = "FILE")]
    recording: Option<PathBuf>,
}

/// Where the results go.
#[derive(Clone)]
struct Files {
    draft: PathBuf,
    recording: PathBuf,
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let u = super::open(config).await?;
    let app = routes::the_app(&u.policy, args.app.as_deref())?;
    let minutes = require_safe(&u.policy, app, &args)?;
    let files = Files {
        draft: new_file(args.draft.as_deref(), config, &app.id, "draft.toml")?,
        recording: new_file(args.recording.as_deref(), config, &app.id, "har")?,
    };
    let text = init::without_example_scope(&routes::read_text(config)?);
    let listener = server::bind(args.listen).await?;
    let url = address_to_browse(app, listener.local_addr()?)?;
    let rules = Rules::new(&u, config, &text, &app.id, url, &args.start)?;
    let doors = rules.doors();
    let _keys = KeysListener::start(&doors, app).await;

    let drill = Drill::begin(&doors.understudy, Purpose::Learn).await?;
    let learnt = async {
        let learning = doors.understudy.policy.named_app(&app.id)?;
        let scope = learning
            .scopes
            .first()
            .ok_or_else(|| Error::fault("no scope to learn in"))?;
        let life = time::Duration::minutes(minutes);
        let started = drill.open(learning, &args.customer, scope, life).await?;
        let customer = customers::open_to_support(u.db(), &app.id, &args.customer).await?;
        let recorder = Recorder::new(rules, &started, customer.email, files.clone());
        println!(
            "Open this link. It works once, and the session lasts {}:\n\n    {}\n\n\
             Name a task in the banner, and do it. Exit session, or Ctrl-C, writes the draft.",
            count(minutes, "minute"),
            started.url
        );
        tokio::spawn(server::listen(
            recorder.clone(),
            listener,
            std::future::pending(),
        ));
        let by_browser = tokio::select! {
            () = until_over(&u, &started.session) => true,
            () = server::until_signalled() => false,
        };
        Ok::<_, Error>((recorder, by_browser))
    };
    let learnt = learnt.await;
    let finished = drill.finish().await;
    let (recorder, by_browser) = learnt?;
    let written = write(&recorder, config, &text, &args.customer, &files).await;
    if by_browser {
        tokio::time::sleep(LAST_PAGE).await;
    }
    written.and(finished)
}

/// Gives the session's minutes.
fn require_safe(policy: &Policy, app: &App, args: &Args) -> Result<i64> {
    let (id, most) = (&args.customer, policy.limits.max_minutes);
    let minutes = args.minutes.unwrap_or(most);
    let problem = if !app.test_customers.contains(id) {
        format!(
            "\"{id}\" is not a test customer, and learning passes almost every request. If this is \
             a test account, add test_customers = [\"{id}\"] under [apps.{}].",
            app.id
        )
    } else if !args.listen.ip().is_loopback() {
        "--listen must be a loopback address. From another machine, use an SSH tunnel.".to_owned()
    } else if !(1..=most).contains(&minutes) {
        format!("--minutes must be from 1 to {most}, which is limits.max_minutes.")
    } else if !args.start.is_ascii() || Target::parse(&args.start).is_err() {
        "--start must be a plain path in the app, such as /account/.".to_owned()
    } else {
        return Ok(minutes);
    };
    Err(Error::invalid(problem))
}

/// Browsers take every name under `localhost` for this machine, and treat it as secure.
fn address_to_browse(app: &App, listening: SocketAddr) -> Result<Url> {
    let own = app
        .url
        .host_str()
        .filter(|host| host.ends_with(".localhost"));
    let host = own.unwrap_or("learn.localhost");
    Url::parse(&format!("http://{host}:{}", listening.port())).map_err(Error::fault)
}

/// An earlier draft may have been edited, so none is overwritten.
fn new_file(named: Option<&Path>, config: &Path, app: &str, ending: &str) -> Result<PathBuf> {
    let numbered = (2..).map(|number| format!("{app}-{number}"));
    let names = [app.to_owned()].into_iter().chain(numbered);
    let mut usual = names.map(|name| config.with_file_name(format!("{name}.{ending}")));
    let file = named
        .map(PathBuf::from)
        .or_else(|| usual.find(|it| !it.exists()));
    let file = file.unwrap_or_default();
    // Found out now, and not after a quarter of an hour's browsing.
    create(&file)?;
    std::fs::remove_file(&file)?;
    Ok(file)
}

/// Private, because a draft repeats whatever secrets the policy holds.
fn create(file: &Path) -> Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let made = options.write(true).create_new(true).open(file);
    made.map_err(|error| Error::invalid(format!("Cannot write {}: {error}.", file.display())))
}

/// By an exit, the deadline, or anything else that ends a session on any instance.
async fn until_over(u: &Understudy, session: &Session) {
    loop {
        tokio::time::sleep(Duration::from_millis(250)).await;
        if let Ok(view) = sessions::of_request(u.db(), &session.request).await
            && view.is_none_or(|view| view.over(&u.policy, u.now()).is_some())
        {
            return;
        }
    }
}

async fn write(
    recorder: &Recorder,
    config: &Path,
    text: &str,
    customer: &str,
    files: &Files,
) -> Result<()> {
    let mut found = Findings::default();
    let (visits, url) = recorder.results(&mut found).await?;
    if visits.is_empty() {
        let why: String = found
            .notes
            .iter()
            .take(3)
            .map(|note| format!(" {note}"))
            .collect();
        return Err(Error::invalid(format!(
            "The app answered no request, so there is no draft.{why}"
        )));
    }
    let policy = Policy::parse(text, config, false)?;
    let app = policy.named_app(&recorder.session().app)?;
    let har = recording::without_values(&visits, &app.url, customer);
    create(&files.recording)?.write_all(format!("{har:#}\n").as_bytes())?;
    let context = Context {
        origins: &[policy::origin(&url)],
        customer: Some(customer),
    };
    routes::gather(&visits, context, &mut found);
    let draft = Draft::of(app, &found)?.whole(text, config)?;
    create(&files.draft)?.write_all(draft.as_bytes())?;
    let (draft, recording) = (files.draft.display(), files.recording.display());
    let other = app.test_customers.iter().find(|it| *it != customer);
    let other = other.map_or(String::new(), |it| format!(" --other-customer {it}"));
    println!(
        "\nRecorded {} in {recording}, and wrote the draft {draft}.\nRead every line of it, then:\n\n    \
         understudy --config {draft} check --app {} --customer {customer} --replay {recording}{other}\n    \
         mv {draft} {}\n\n\
         Give check a --canary VALUE for each of the customer's values that agents must not see.",
        count(visits.len() as i64, "request"),
        app.id,
        config.display()
    );
    Ok(())
}
