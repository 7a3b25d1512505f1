//! `understudy demo`: the sample app with sample staff and history, for one machine only.

mod cases;
mod history;
mod script;
mod stage;

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    path::{Path, PathBuf},
};

use crate::{
    Error, Result, Understudy, clock::Clock, console::screens::sign_in::DEMO_PASSWORD,
    people::staff, policy::Policy, sample, server,
};

const POLICY: &str = include_str!("policy.toml");

#[derive(clap::Args)]
pub struct Args {
    /// 127.0.0.1 or [::1], and a port
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:3000")]
    listen: SocketAddr,
    /// Keep the demo's data in this folder, instead of starting afresh each time
    #[arg(long, value_name = "FOLDER")]
    data: Option<PathBuf>,
}

/// Reads neither the policy file nor `DATABASE_URL`: either might lead to real data.
pub async fn run(_config: &Path, args: Args) -> Result<()> {
    let localhost = [
        IpAddr::from(Ipv4Addr::LOCALHOST),
        Ipv6Addr::LOCALHOST.into(),
    ];
    if !localhost.contains(&args.listen.ip()) {
        return Err(Error::invalid(
            "The demo's passwords are public, so it listens on loopback only. Use 127.0.0.1 or [::1].",
        ));
    }
    let listener = server::bind(args.listen).await.map_err(|error| {
        Error::invalid(format!(
            "{error} Choose another port, as in --listen 127.0.0.1:3001"
        ))
    })?;
    let temporary = tempfile::Builder::new()
        .prefix("understudy-demo-")
        .tempdir()?;
    let folder = args.data.as_deref().unwrap_or(temporary.path());
    std::fs::create_dir_all(folder).map_err(|error| {
        Error::invalid(format!(
            "Cannot make the folder {}: {error}.",
            folder.display()
        ))
    })?;

    let address = listener.local_addr()?;
    let mut policy = Policy::parse(
        &policy_text(address.port()),
        &folder.join("demo.toml"),
        true,
    )?;
    policy.server.listen = address;
    let u = Understudy::open(policy, Clock::default()).await?;
    if staff::all(u.db()).await?.is_empty() {
        seed(&u).await?;
    }
    print!("{}", welcome(&u, args.data.is_some()));
    let served = server::serve(&u, listener, None).await;
    u.store.close().await;
    served
}

/// The demo's whole policy file.
pub fn policy_text(port: u16) -> String {
    format!("{POLICY}\n{}", sample::POLICY).replace(":3000\"", &format!(":{port}\""))
}

async fn seed(u: &Understudy) -> Result<()> {
    let played = history::play(u).await;
    u.clock.release();
    played
}

fn welcome(u: &Understudy, keeps_data: bool) -> String {
    let people: Vec<String> = script::STAFF
        .iter()
        .take(script::ONE_FOR_EACH_ROLE)
        .map(|who| format!("  {:<12}{:<27}{}", who.role.word(), who.email, who.name))
        .collect();
    let (customer, name, _) = sample::ACCOUNTS[0];
    let ticket = format!(
        "/requests/new?app={}&customer={customer}&ticket=18422&scope=billing.view",
        sample::APP
    );
    format!(
        "\nThe Understudy demo is running at {console}\n\n\
         Sign in with one click there, or as:\n\n{people}\n\n  Password    {DEMO_PASSWORD}\n\n\
         Try ticket 18422: {name} sees last month's charge, but has no invoice or receipt.\n\
         As the agent, ask to see her billing; approve it as the supervisor in a private window.\n\n  \
         {ticket}\n\nCtrl-C stops the demo{data}.\n",
        console = u.policy.console_link(""),
        people = people.join("\n"),
        ticket = u.policy.console_link(&ticket),
        data = if keeps_data {
            ""
        } else {
            " and deletes its data"
        },
    )
}
