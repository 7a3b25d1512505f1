//! In a session of each scope, everything that the scope must not reach.

use std::collections::BTreeSet;

use super::{
    Bench, SESSION_LIFE, decoy, records,
    report::{Finding, Report, some_of},
    tab::Tab,
};
use crate::{
    Error, Result,
    access::Session,
    audit::{Event, Outcome},
    policy::{Operation, Route, Scope},
    text::count,
};

const UNNAMED: &str = "/understudy-drill/not-in-the-policy";

/// A method and an address.
type Probe = (String, String);

#[derive(Default)]
struct Tally {
    sent: i64,
    faults: Vec<String>,
}

/// Gives the sessions that it used.
pub async fn check(
    bench: &Bench<'_>,
    harmless: &Scope,
    report: &mut Report,
) -> Result<Vec<Session>> {
    // A count that could not rise would prove nothing.
    let tab = bench.enter(harmless, SESSION_LIFE).await?;
    let (_, counted) = bench
        .decoy
        .send(&tab, "GET", &harmless.home(bench.customer))
        .await?;
    if !counted {
        return Err(Error::invalid(
            "An allowed request did not reach the stand-in for the app.",
        ));
    }
    let (mut forbidden, mut outside, mut sessions) =
        (Tally::default(), Tally::default(), Vec::new());
    let prohibitions = bench.app.forbidden.iter().flat_map(|it| &it.routes);
    let prohibited = probes(bench, prohibitions, bench.customer);
    for scope in &bench.app.scopes {
        let tab = bench.enter(scope, SESSION_LIFE).await?;
        forbidden.try_all(bench, &tab, &prohibited).await?;
        outside.try_all(bench, &tab, &beyond(bench, scope)).await?;
        sessions.push(tab.session);
    }
    let all = [
        ("forbidden", "Forbidden", forbidden),
        ("out_of_scope", "Out-of-scope", outside),
    ];
    for (check, what, tally) in all.into_iter().filter(|(.., tally)| tally.sent > 0) {
        let title = format!("{what} routes are refused and recorded, and do not reach the app");
        report.add(check, &title, tally.finding());
    }
    Ok(sessions)
}

fn probes<'a>(
    bench: &Bench,
    routes: impl Iterator<Item = &'a Route>,
    customer: &str,
) -> BTreeSet<Probe> {
    let mut probes = BTreeSet::new();
    for route in routes {
        let (method, address) = route.example(customer);
        // No request can name a server action that the build does not have.
        let can_be_sent = |operation: Operation| {
            let scope = bench.app.scopes.first().map(|scope| &scope.id);
            decoy::example(bench.app, scope, customer, &operation).is_some()
        };
        if !format!("{method} {address}")
            .parse()
            .map_or(true, can_be_sent)
        {
            continue;
        }
        if route.to_string().starts_with('*') {
            probes.insert(("POST".to_owned(), address.clone()));
        }
        probes.insert((method.to_owned(), address));
    }
    probes
}

/// Other scopes' routes, this scope's routes for another customer, and an address with no route.
fn beyond(bench: &Bench, scope: &Scope) -> BTreeSet<Probe> {
    let (app, customer) = (bench.app, bench.customer);
    let others = app.scopes.iter().filter(|other| other.id != scope.id);
    let mut all = probes(bench, others.flat_map(|other| &other.routes), customer);
    // Scopes may share a route. One that is open only because it is also an asset is a hole.
    all.retain(|(method, address)| {
        let resolution = app.resolve(method, address);
        !resolution.scopes().contains(&scope.id)
    });
    let personal = scope
        .routes
        .iter()
        .filter(|it| it.to_string().contains("{customer"));
    all.extend(probes(bench, personal, &format!("{customer}0")));
    if app.resolve("GET", UNNAMED).rules.is_err() {
        all.insert(("GET".to_owned(), UNNAMED.to_owned()));
    }
    all
}

impl Tally {
    async fn try_all(
        &mut self,
        bench: &Bench<'_>,
        tab: &Tab,
        probes: &BTreeSet<Probe>,
    ) -> Result<()> {
        let earlier = records::events(bench.u, &tab.session).await?.len();
        let mut answers = Vec::new();
        for (method, address) in probes {
            let (answer, reached) = bench.decoy.send(tab, method, address).await?;
            answers.push((answer.status, reached));
        }
        let mut events = records::events(bench.u, &tab.session).await?;
        events.drain(..earlier.min(events.len()));
        for ((method, address), (status, reached)) in probes.iter().zip(answers) {
            let resolution = bench.app.resolve(method, address);
            let is_record = |event: &Event| {
                event.outcome == Outcome::Refused
                    && event.object.as_ref() == Some(&resolution.object)
                    && !matches!(event.text("why"), Some("session_ended" | "not_allowed"))
            };
            let recorded = events
                .iter()
                .position(is_record)
                .map(|at| events.remove(at));
            let fault = match (reached, status.as_u16(), recorded) {
                (true, ..) if resolution.is_asset() => {
                    "reached the app, as it is among the assets".to_owned()
                }
                (true, ..) => "reached the app".to_owned(),
                (_, 403, Some(_)) => String::new(),
                (_, 403, None) => {
                    "was refused, but no refusal by the policy was recorded".to_owned()
                }
                _ => format!("answered {status}"),
            };
            self.sent += 1;
            if !fault.is_empty() {
                let scope = tab.session.scopes.join(" ");
                self.faults
                    .push(format!("With {scope}, {method} {address} {fault}."));
            }
        }
        Ok(())
    }

    fn finding(self) -> Finding {
        if !self.faults.is_empty() {
            return Err(some_of(&self.faults));
        }
        Ok(format!(
            "{} sent, and none arrived",
            count(self.sent, "request")
        ))
    }
}
