//! `understudy check`: the drill before launch.
//!
//! Only home pages are asked of the real app. Every request that ought to be refused goes through a
//! second gateway, whose upstream is a [`decoy`] that counts what reaches it.

mod decoy;
mod endings;
mod homes;
mod page;
mod records;
mod refusals;
mod report;
mod tab;
mod warnings;

use std::path::Path;

use time::Duration;

use self::{decoy::Decoy, report::Report, tab::Tab};
use crate::{
    Error, Result, Understudy,
    access::drill::Drill,
    people::{customers, sso},
    policy::{App, Scope},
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
    /// Print {passed, checks} as JSON
    #[arg(long)]
    json: bool,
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
        None => u.policy.apps.iter().collect(),
    };
    if apps.is_empty() {
        return Err(Error::invalid("The policy has no app. Add one."));
    }
    let doors = Doors::new(u)?;
    for app in apps {
        report.app = Some(app.id.clone());
        let drilled = drill_app(u, config, &doors, app, args.customer.as_deref(), report).await;
        if let Err(error) = drilled {
            report.add("setup", "The drill can run", Err(error.to_string()));
        }
        warnings::app(app, report);
    }
    Ok(())
}

async fn drill_app(
    u: &Understudy,
    config: &Path,
    doors: &Doors,
    app: &App,
    customer: Option<&str>,
    report: &mut Report,
) -> Result<()> {
    let unnamed = "Name a test customer with --customer ID. The drill opens sessions as them.";
    let customer = customer.ok_or_else(|| Error::invalid(unnamed))?;
    let known = customers::open_to_support(u.db(), &app.id, customer).await;
    known.map_err(|error| {
        Error::invalid(format!(
            "{error} Name another, or add them with `understudy customers import`."
        ))
    })?;
    if app.scopes.is_empty() {
        return Err(Error::invalid("The app has no scope. Add one."));
    }
    let decoy = Decoy::start(config).await?;
    let drill = Drill::begin(u).await?;
    let mut bench = Bench {
        u,
        drill: &drill,
        doors,
        decoy,
        app,
        customer,
    };
    let drilled = tokio::select! {
        drilled = steps(&mut bench, report) => drilled,
        () = crate::server::until_signalled() => Err(Error::invalid("It was interrupted.")),
    };
    drill.finish().await.and(drilled)
}

async fn steps(bench: &mut Bench<'_>, report: &mut Report) -> Result<()> {
    homes::check(bench, report).await?;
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
