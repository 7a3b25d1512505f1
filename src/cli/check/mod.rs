//! `understudy check`: the drill before launch.
//!
//! Only home pages, their scripts and a recording's reads are asked of the real app. Every request that ought to be
//! refused goes through a second gateway, whose upstream is a [`decoy`] that counts what reaches it.

mod actions;
mod canaries;
mod decoy;
mod endings;
mod exposure;
mod homes;
mod other_customer;
mod page;
mod protocols;
mod reads;
mod records;
mod refusals;
mod replay;
mod report;
mod scripts;
mod tab;
mod warnings;

use std::path::{Path, PathBuf};

use time::Duration;
use url::Url;

use self::{
    canaries::Got,
    decoy::Decoy,
    report::Report,
    tab::{Answer, Tab},
};
use super::{
    keys_listener::KeysListener,
    routes::{self, Recording},
};
use crate::{
    Error, Result, Understudy,
    access::drill::{Drill, Purpose},
    people::{customers, sso},
    policy::{App, Effect, Scope},
    server::Doors,
};

/// Long enough for one scope's requests on a slow disk.
const SESSION_LIFE: Duration = Duration::minutes(3);

#[derive(clap::Args)]
pub struct Args {
    /// The id of a test customer, whose home pages are opened. Nobody is told, and nothing changes
    #[arg(long, value_name = "ID")]
    customer: Option<String>,
    /// Drill only this app
    #[arg(long)]
    app: Option<String>,
    /// Also send this recording's reads, made as --customer, through a session of each scope
    #[arg(long, value_name = "FILE.har")]
    replay: Option<PathBuf>,
    /// Fail if this value of the customer's reaches the browser. Repeat it for more than one
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = canary)]
    canary: Vec<String>,
    /// A second test customer, whom the routes must fit too
    #[arg(long, value_name = "ID", requires = "replay")]
    other_customer: Option<String>,
    /// Where the app was when the HAR file was recorded, if that cannot be told
    #[arg(long, value_name = "URL", requires = "replay")]
    origin: Option<Url>,
    /// Print {passed, checks} as JSON
    #[arg(long)]
    json: bool,
}

fn canary(value: &str) -> Result<String, &'static str> {
    match value.trim() {
        "" => Err("a canary cannot be empty"),
        value => Ok(value.to_owned()),
    }
}

/// What the checks of one app work with.
struct Bench<'a> {
    u: &'a Understudy,
    drill: &'a Drill,
    /// The gateway to the real app.
    doors: &'a Doors,
    decoy: Decoy,
    app: &'a App,
    customer: &'a str,
}

impl Bench<'_> {
    /// Opens a session and follows its link.
    async fn enter(&self, scope: &Scope, life: Duration) -> Result<Tab> {
        let started = self
            .drill
            .open(self.app, self.customer, scope, life)
            .await?;
        Tab::enter(self.doors, self.app, started).await
    }
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let mut report = Report::default();
    if let Err(error) = check(config, &args, &mut report).await {
        report.add("setup", "The drill can run", Err(error.to_string()));
    }
    if args.json {
        println!("{:#}", report.json());
    } else {
        print!("{report}");
    }
    report.verdict()
}

async fn check(config: &Path, args: &Args, report: &mut Report) -> Result<()> {
    let u = super::open(config).await?;
    let drilled = drill_apps(&u, config, args, report).await;
    report.app = None;
    records::log(&u, report).await;
    if u.policy.sign_in.oidc.is_some() {
        let probed = sso::probe(&u.policy).await;
        let finding = probed.map(|()| String::new()).map_err(|it| it.to_string());
        report.add("sso", "The single sign-on provider answers", finding);
    }
    warnings::installation(&u, report).await?;
    drilled
}

async fn drill_apps(u: &Understudy, config: &Path, args: &Args, report: &mut Report) -> Result<()> {
    let apps = match &args.app {
        Some(id) => vec![u.policy.named_app(id)?],
        None if args.replay.is_some() => vec![routes::the_app(&u.policy, None)?],
        None => u.policy.apps.iter().collect(),
    };
    if apps.is_empty() {
        return Err(Error::invalid("The policy has no app. Add one."));
    }
    let doors = Doors::new(u)?;
    for app in apps {
        report.app = Some(app.id.clone());
        let drilled = drill_app(u, config, &doors, app, args, report).await;
        if let Err(error) = drilled {
            report.add("setup", "The drill can run", Err(error.to_string()));
        }
        actions::check(app, report);
        warnings::app(app, report);
    }
    Ok(())
}

async fn drill_app(
    u: &Understudy,
    config: &Path,
    doors: &Doors,
    app: &App,
    args: &Args,
    report: &mut Report,
) -> Result<()> {
    let unnamed = "Name a test customer with --customer ID. The drill opens sessions as them.";
    let customer = args
        .customer
        .as_ref()
        .ok_or_else(|| Error::invalid(unnamed))?;
    for id in args.other_customer.iter().chain([customer]) {
        let known = customers::open_to_support(u.db(), &app.id, id).await;
        known.map_err(|error| {
            Error::invalid(format!(
                "{error} Name another, or add them with `understudy customers import`."
            ))
        })?;
    }
    if args.other_customer.as_ref() == Some(customer) {
        return Err(Error::invalid(
            "--other-customer must differ from --customer.",
        ));
    }
    let read = |file| routes::read_recording(file, app, args.origin.as_ref());
    let recording = args.replay.as_deref().map(read).transpose()?;
    if app.scopes.is_empty() {
        return Err(Error::invalid("The app has no scope. Add one."));
    }
    let decoy = Decoy::start(config).await?;
    let _keys = KeysListener::start(doors, app).await;
    let drill = Drill::begin(u, Purpose::Check).await?;
    let mut bench = Bench {
        u,
        drill: &drill,
        doors,
        decoy,
        app,
        customer,
    };
    let drilled = tokio::select! {
        drilled = steps(&mut bench, args, recording.as_ref(), report) => drilled,
        () = crate::server::until_signalled() => Err(Error::invalid("It was interrupted.")),
    };
    drill.finish().await.and(drilled)
}

/// The checks that go by what the real app answers.
async fn ask_the_app(
    bench: &Bench<'_>,
    args: &Args,
    recording: Option<&Recording>,
    report: &mut Report,
) -> Result<()> {
    let (homes, scripts) = homes::check(bench, report).await?;
    let reads = recording
        .map(|it| replay::reads(bench, it))
        .unwrap_or_default();
    let mut replayed = Vec::new();
    if recording.is_some() {
        replayed = replay::check(bench, &reads, report).await?;
        canaries::idle_masks(bench.app, report);
    }
    let homes = homes.iter().map(|(path, answer)| Got {
        request: format!("GET {path}"),
        method: "GET",
        address: path,
        is_asset: false,
        answer,
    });
    let scripts = scripts.iter().map(|(address, (effect, answer))| Got {
        request: format!("GET {}", address.split('?').next().unwrap_or_default()),
        method: "GET",
        address,
        is_asset: *effect == Effect::Asset,
        answer,
    });
    let others = replayed.iter().map(|it| Got {
        request: it.read.in_words(),
        method: &it.read.visit.method,
        address: &it.read.address,
        is_asset: it.effect == Effect::Asset,
        answer: &it.answer,
    });
    let got: Vec<Got> = homes.chain(scripts).chain(others).collect();
    let recorded = recording.map_or(&[][..], |it| &it.visits);
    let customer = customers::open_to_support(bench.u.db(), &bench.app.id, bench.customer).await?;
    exposure::check(bench.app, &customer, &got, &replayed, report);
    exposure::tokens(bench.app, &got, recorded, report);
    if !args.canary.is_empty() {
        canaries::check(bench.app, &args.canary, &got, report);
    }
    if let Some(other) = &args.other_customer {
        other_customer::check(bench, other, &reads, &replayed, report).await?;
    }
    let answers: Vec<&Answer> = got.iter().map(|it| it.answer).collect();
    protocols::check(bench.app, &answers, recorded, report);
    Ok(())
}

async fn steps(
    bench: &mut Bench<'_>,
    args: &Args,
    recording: Option<&Recording>,
    report: &mut Report,
) -> Result<()> {
    ask_the_app(bench, args, recording, report).await?;
    let scope = homes::harmless_scope(bench)?;
    let refused = refusals::check(bench, scope, report).await?;
    let ended = endings::check(bench, scope, report).await?;
    records::answers(
        bench,
        &refused.into_iter().chain(ended).collect::<Vec<_>>(),
        report,
    )
    .await;
    Ok(())
}
