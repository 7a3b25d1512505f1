//! Each scope's home page, from the real app.

use std::collections::BTreeSet;

use url::Position;

use super::{
    Bench, SESSION_LIFE, page, records,
    report::{Report, some_of},
    scripts::{self, Scripts},
    tab::{Answer, Tab},
};
use crate::{
    Error, Result,
    audit::kind,
    cli::routes::text::key,
    policy::{Effect, Scope, origin},
};

const MOST_REDIRECTS: usize = 5;

/// Gives each page that opened, with its path, and their scripts.
pub async fn check(
    bench: &Bench<'_>,
    report: &mut Report,
) -> Result<(Vec<(String, Answer)>, Scripts)> {
    let (mut pages, mut scripts) = (Vec::new(), Scripts::new());
    let (mut secrets, mut blocked, mut sign_ins) = (Vec::new(), BTreeSet::new(), Vec::new());
    for scope in &bench.app.scopes {
        let mut tab = bench.enter(scope, SESSION_LIFE).await?;
        let opened = open(bench, scope, &mut tab).await?;
        if let Ok((address, answer)) = &opened {
            let found = page::secrets(&answer.text).into_iter();
            secrets.extend(found.map(|kind| format!("{address} shows {kind}.")));
            let needs = page::needs(&answer.text, bench.app, address);
            blocked.extend(
                needs
                    .files
                    .into_iter()
                    .filter(|file| effect(bench, scope, file).is_err()),
            );
            sign_ins.extend(needs.password.then(|| address.clone()));
        }
        let title = format!("The home page of {} carries the banner", scope.id);
        report.add(
            "banner",
            &title,
            opened
                .as_ref()
                .map(|(address, _)| format!("GET {address}"))
                .map_err(String::clone),
        );
        if let Ok(page) = opened {
            scripts::read(bench, scope, &mut tab, &page, &mut scripts).await?;
            pages.push(page);
        }
    }
    secrets.sort();
    secrets.dedup();
    sign_ins.dedup();
    let blocked: Vec<String> = blocked.into_iter().collect();
    let warnings = [
        (
            "secrets",
            "Secret-looking text is left unmasked",
            secrets,
            "Add a mask for each.",
        ),
        (
            "assets",
            "Home pages load files that the policy refuses",
            blocked,
            "Add them to assets, or to the scope if they are the customer's.",
        ),
        (
            "identity",
            "A home page asks for a password",
            sign_ins,
            "Does the app accept the identity that the gateway sends?",
        ),
    ];
    for (check, title, found, mend) in warnings {
        if !found.is_empty() {
            report.warn(check, title, &format!("{}\n{mend}", some_of(&found)));
        }
    }
    Ok((pages, scripts))
}

/// What the policy makes of this GET in a session with this scope.
fn effect(bench: &Bench, scope: &Scope, address: &str) -> Result<Effect> {
    let resolution = bench.app.resolve("GET", address);
    Ok(resolution.decide(&[scope], bench.customer)?.effect)
}

/// A scope whose home page the policy allows again and again, for the checks of a session's end.
pub fn harmless_scope<'a>(bench: &Bench<'a>) -> Result<&'a Scope> {
    let risk = |scope: &&Scope| match effect(bench, scope, &scope.home(bench.customer)) {
        Ok(Effect::Export) => Some(1),
        Ok(_) => Some(0),
        Err(_) => None,
    };
    let open = bench
        .app
        .scopes
        .iter()
        .filter(|scope| risk(scope).is_some());
    open.min_by_key(risk).ok_or_else(|| {
        Error::invalid("No scope allows its own home page, so the drill stops here.")
    })
}

/// The page and where it was in the end, or why there is none.
async fn open(
    bench: &Bench<'_>,
    scope: &Scope,
    tab: &mut Tab,
) -> Result<Result<(String, Answer), String>> {
    let home = scope.home(bench.customer);
    let mut address = home.clone();
    for hop in 0..=MOST_REDIRECTS {
        let (path, _) = address.split_once('?').unwrap_or((&address, ""));
        let (here, mend) = match hop {
            0 => (
                format!("GET {home}"),
                "Add it to the scope's routes, or choose another home.",
            ),
            _ => (
                format!("GET {home} redirects to {path}, which"),
                "If that is the sign-in page, the app did not accept the identity.",
            ),
        };
        match effect(bench, scope, &address) {
            Err(error) => return Ok(Err(format!("{here} is refused. {error} {mend}"))),
            Ok(Effect::Write) => {
                return Ok(Err(format!(
                    "{here} writes, so it was not sent. Choose a home that only reads."
                )));
            }
            Ok(_) => {}
        }
        let answer = tab.send(bench.doors, "GET", &address).await?;
        tab.keep_cookies(&answer);
        let base = bench.app.url.join(&address).map_err(Error::fault)?;
        match answer.location().and_then(|to| base.join(to).ok()) {
            Some(to) if origin(&to) == origin(&base) => {
                address = to[Position::BeforePath..Position::AfterQuery].to_owned();
            }
            _ if answer.status == 200 && answer.has_banner() && !answer.cut => {
                return Ok(Ok((path.to_owned(), answer)));
            }
            _ => {
                return Ok(Err(format!(
                    "{here} {}",
                    what_is_wrong(bench, tab, &answer).await?
                )));
            }
        }
    }
    Ok(Err(format!(
        "GET {home} redirects more than {MOST_REDIRECTS} times."
    )))
}

/// `example.com`, for a sentence that names `acme.example.com`.
fn parent_domain(sentence: &str) -> Option<&str> {
    let words = sentence.split_whitespace();
    words
        .filter_map(|word| Some(word.trim_end_matches(['.', ',']).split_once('.')?.1))
        .find(|parent| parent.contains('.') && parent.ends_with(char::is_alphabetic))
}

async fn what_is_wrong(bench: &Bench<'_>, tab: &Tab, answer: &Answer) -> Result<String> {
    let status = answer.status;
    let events = records::events(bench.u, &tab.session).await?;
    let by_gateway = events
        .last()
        .is_some_and(|event| event.kind == kind::RESULT && event.text("why").is_some());
    let by_app = events.last().and_then(|event| event.number("status"));
    let upstream = bench.app.upstream.as_ref().map(origin).unwrap_or_default();
    Ok(match status.as_u16() {
        200 if answer.cut => "broke off before its end.".to_owned(),
        200 => "came without the banner. A home must be a page, not a download.".to_owned(),
        _ if by_gateway && matches!(by_app, Some(401 | 403)) => format!(
            "was withheld after the app answered {}. Does the app accept the identity, and know this customer?",
            by_app.unwrap_or_default()
        ),
        _ if by_gateway && matches!(by_app, Some(301..=303 | 307 | 308)) => {
            let why = page::refusal(&answer.text);
            format!(
                "answered {status}. {why} If that host is the app's own, add its origin to aliases under \
                 [apps.{}.gateway]. For a host name for each tenant, write aliases = [\"https://*.{}\"], \
                 with the app's scheme and port.",
                key(&bench.app.id),
                parent_domain(&why).unwrap_or("example.com")
            )
        }
        _ if by_gateway => format!(
            "answered {status}. {} The upstream is {upstream}.{}",
            page::refusal(&answer.text),
            if by_app.is_none() && upstream.starts_with("https") {
                " If its certificate is from a private authority, set ca_file."
            } else {
                ""
            }
        ),
        401 | 403 => {
            format!("answered {status}. Does the app accept the identity, and know this customer?")
        }
        _ => format!("answered {status}."),
    })
}
