//! Fills the log for the benchmarks with a year of sessions, through the real rules.
//!
//! Usage: `understudy-fill POLICY EVENTS`. The policy's customers must be c1 to c10000.

use std::path::Path;

use time::Duration;
use understudy::{
    Code, Error, Result, Understudy,
    access::{Decision, Session, requests, sessions},
    audit::{self, Client, kind, search::index},
    clock::Clock,
    oversight,
    people::{Agent, Duty, Proof, Supervisor, logins, staff},
    policy::{Effect, Policy},
};

/// With assets, about 25 pages.
const EVENTS_PER_SESSION: i32 = 500;
const AGENTS: i32 = 20;

#[tokio::main]
async fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let (Some(policy), Some(Ok(events))) =
        (arguments.next(), arguments.next().map(|n| n.parse::<i32>()))
    else {
        return Err(Error::invalid("Usage: understudy-fill POLICY EVENTS"));
    };
    let u = Understudy::open(Policy::load(Path::new(&policy))?, Clock::default()).await?;
    let (sessions, year) = (events / EVENTS_PER_SESSION, Duration::days(365));
    let began = u.now() - year;
    u.clock.set(began);
    let supervisor: Proof<Supervisor> = hire(&u, "decider").await?;
    let mut agents: Vec<Proof<Agent>> = Vec::new();
    for number in 0..AGENTS {
        agents.push(hire(&u, &format!("agent{number}")).await?);
    }
    for (number, agent) in (0..sessions).zip(agents.iter().cycle()) {
        u.clock.set(began + year / sessions * number);
        let session = start(&u, agent, &supervisor, number).await?;
        browse(&u, &session, number).await?;
        sessions::end_by_staff(&u, agent, &session.id).await?;
        if number % 8 == 0 {
            catch_up(&u).await?;
        }
    }
    u.clock.release();
    catch_up(&u).await?;
    audit::sign_head(&u).await?;
    Ok(())
}

async fn hire<D: Duty>(u: &Understudy, name: &str) -> Result<Proof<D>> {
    let hired = staff::add(u, &format!("{name}@example.test"), name, &[D::ROLE], None).await?;
    let mut tx = u.begin().await?;
    let signed_in = logins::open(&mut tx, hired, &Client::default()).await?;
    tx.commit().await?;
    signed_in.prove()
}

async fn start(
    u: &Understudy,
    agent: &Proof<Agent>,
    supervisor: &Proof<Supervisor>,
    number: i32,
) -> Result<Session> {
    let scope = if number % 5 == 0 {
        "addresses.edit"
    } else {
        "orders.view"
    };
    let asked = requests::Asked {
        app: "shop".into(),
        customer: format!("c{}", number % 10_000 + 1),
        scopes: vec![scope.into()],
        ticket: format!("T{number}"),
        category: "bug".into(),
        reason: "A sample reason of an ordinary length.".into(),
        ..requests::Asked::default()
    };
    let request = requests::ask(u, agent, &asked).await?;
    if request.needs_approval {
        requests::decide(u, supervisor, &request.id, (Decision::Approve, None), None).await?;
    }
    Ok(sessions::start(u, agent, &request.id).await?.session)
}

/// The events that the guard would record, in one commit.
async fn browse(u: &Understudy, session: &Session, number: i32) -> Result<()> {
    let client = Client {
        ip: Some([192, 0, 2, 1].into()),
        user_agent: Some("Mozilla/5.0 (X11; Linux x86_64) Sample/1.0".into()),
    };
    let scope = session.scopes.join(" ");
    let mut tx = u.begin().await?;
    for step in 4..EVENTS_PER_SESSION {
        let page = || session.event(kind::ACCESS).from(&client);
        tx.record(match step {
            101 => page()
                .object("GET /messages/")
                .refused(&Code::Unmapped.because("")),
            202 if session.approver.is_some() => page()
                .object("POST /addresses/1/")
                .scope(&scope)
                .sensitive(true)
                .with("effect", Effect::Write),
            _ if step % 20 == 0 => page()
                .object(format!("GET /orders/{}/", number * 25 + step / 20))
                .scope(&scope)
                .with("effect", Effect::Read),
            _ => session
                .event(kind::ASSET)
                .from(&client)
                .object(format!("GET /static/{}.css", step % 20))
                .with("effect", Effect::Asset),
        });
    }
    tx.commit().await
}

async fn catch_up(u: &Understudy) -> Result<()> {
    oversight::tick(u).await?;
    index::extend(u, usize::MAX).await.map(drop)
}
