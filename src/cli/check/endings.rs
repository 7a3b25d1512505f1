//! Sessions that are over are dead, and an agent can always leave.

use time::Duration;

use super::{
    Bench, SESSION_LIFE, records,
    report::{Finding, Report},
    tab::Tab,
};
use crate::{
    Result,
    access::{EndCause, Session},
    audit::{Event, Outcome, kind},
    policy::Scope,
};

/// A real deadline is waited for. A busy machine may need a longer one to get a request in first.
const SHORT_LIVES: [i64; 3] = [2, 8, 30];

/// Gives the sessions that it used. It leaves the decoy stopped.
pub async fn check(
    bench: &mut Bench<'_>,
    scope: &Scope,
    report: &mut Report,
) -> Result<Vec<Session>> {
    let home = scope.home(bench.customer);

    let exited = bench.enter(scope, SESSION_LIFE).await?;
    let (_, was_live) = bench.decoy.send(&exited, "GET", &home).await?;
    exited.exit(&bench.decoy.doors).await?;
    let finding = match was_live {
        true => is_dead(bench, &exited, &home, EndCause::Exit).await?,
        false => Err("The session did not work even before its exit.".into()),
    };
    report.add("ended", "An ended session is dead", finding);

    let finding = expiry(bench, scope, &home).await?;
    report.add("expired", "An expired session is dead", finding);

    bench.decoy.stop().await;
    let stranded = bench.enter(scope, SESSION_LIFE).await?;
    let (page, _) = bench.decoy.send(&stranded, "GET", &home).await?;
    let finding = if page.status != 502 || !page.has_banner() {
        Err(format!(
            "The agent gets {} and not an error page under the banner.",
            page.status
        ))
    } else if !stranded.exit(&bench.decoy.doors).await? {
        Err("The exit was not confirmed.".into())
    } else {
        is_dead(bench, &stranded, &home, EndCause::Exit).await?
    };
    report.add("exit", "Exit works while the app is unreachable", finding);
    Ok(vec![exited.session, stranded.session])
}

async fn expiry(bench: &Bench<'_>, scope: &Scope, home: &str) -> Result<Finding> {
    for seconds in SHORT_LIVES {
        let life = Duration::seconds(seconds);
        let Ok(tab) = bench.enter(scope, life).await else {
            continue;
        };
        if bench.decoy.send(&tab, "GET", home).await?.1 {
            let left = tab.session.started_at + life - bench.u.now() + Duration::milliseconds(20);
            tokio::time::sleep(left.max(Duration::ZERO).unsigned_abs()).await;
            return is_dead(bench, &tab, home, EndCause::Deadline).await;
        }
    }
    Ok(Err("No session worked even before its deadline.".into()))
}

async fn is_dead(bench: &Bench<'_>, tab: &Tab, home: &str, cause: EndCause) -> Result<Finding> {
    let (answer, reached) = bench.decoy.send(tab, "GET", home).await?;
    let events = records::events(bench.u, &tab.session).await?;
    let is_end =
        |event: &Event| event.kind == kind::ENDED && event.text("cause") == Some(cause.word());
    let is_refusal = |event: &Event| {
        event.outcome == Outcome::Refused && event.text("why") == Some("session_ended")
    };
    Ok(if reached {
        Err("Its next request still reached the app.".into())
    } else if answer.status != 403 {
        Err(format!(
            "Its next request answered {}, and was not refused.",
            answer.status
        ))
    } else if !events.iter().any(is_end) || !events.iter().any(is_refusal) {
        Err("Its end, or the refusal after it, was not recorded.".into())
    } else {
        Ok(String::new())
    })
}
