//! `check --replay`: a recording's reads, sent again through a session of each scope.

use std::collections::{BTreeMap, BTreeSet};

use axum::http::Request;
use time::Duration;
use url::Url;

use super::{
    Bench, page,
    reads::{self, Read},
    report::{Report, all_of, some_of},
    tab::{Answer, Tab},
};
use crate::{
    Error, Result,
    cli::routes::{
        Context, Purpose, Recording, Sort, Visit,
        text::{key, quoted},
    },
    policy::{Access, Effect, Scope},
    text::count,
};

/// Long enough for a large app's files on a slow machine.
const SESSION_LIFE: Duration = Duration::minutes(10);

/// What the browser got for one read.
pub struct Replayed<'a> {
    pub scope: &'a Scope,
    pub read: &'a Read,
    pub effect: Effect,
    /// The route that allowed it.
    pub route: String,
    pub answer: Answer,
}

#[derive(Default)]
struct Faults {
    /// Each line of policy that is missing, with the first request that needs it.
    missing: BTreeMap<String, String>,
    broken: BTreeSet<String>,
    doubts: BTreeSet<String>,
}

pub async fn open(bench: &Bench<'_>, customer: &str, scope: &Scope) -> Result<Tab> {
    let started = bench.drill.open(bench.app, customer, scope, SESSION_LIFE);
    Tab::enter(bench.doors, bench.app, started.await?).await
}

/// Sends it as the browser did, but for its cookies and credentials.
pub async fn send(
    bench: &Bench<'_>,
    tab: &mut Tab,
    visit: &Visit,
    address: &str,
) -> Result<Answer> {
    const REPEATED: &str = "accept content-type x-requested-with rsc next-router-state-tree hx-request \
        turbo-frame x-inertia x-inertia-version trpc-accept apollo-require-preflight";
    let purpose = match visit.purpose {
        Purpose::Unknown if !visit.is_load() => Purpose::Page,
        purpose => purpose,
    };
    // The gateway may first have to learn the customer's own host name from a redirect.
    for is_last_try in [false, true] {
        let mut request = Request::builder()
            .method(visit.method.as_str())
            .uri(address);
        request = request.header("sec-fetch-dest", purpose.destination());
        for name in REPEATED.split_whitespace() {
            for value in visit.headers.get_all(name) {
                request = request.header(name, value);
            }
        }
        let request = request.body(visit.body.clone()).map_err(Error::fault)?;
        let answer = tab.send_request(bench.doors, request).await?;
        tab.keep_cookies(&answer);
        if is_last_try || answer.location().is_none_or(|to| !to.ends_with(address)) {
            return Ok(answer);
        }
    }
    Err(Error::fault("a request was never sent"))
}

pub fn reads(bench: &Bench, recording: &Recording) -> Vec<Read> {
    let context = Context {
        origins: &recording.origins,
        customer: Some(bench.customer),
    };
    reads::of(&recording.visits, context)
}

pub async fn check<'a>(
    bench: &Bench<'a>,
    reads: &'a [Read],
    report: &mut Report,
) -> Result<Vec<Replayed<'a>>> {
    let (mut faults, mut replayed) = (Faults::default(), Vec::<Replayed>::new());
    let mut unsent = BTreeSet::new();
    for scope in &bench.app.scopes {
        let mut tab = open(bench, bench.customer, scope).await?;
        for read in reads {
            let resolution = read.resolve(bench.app);
            let rule = match resolution.decide(&[scope], bench.customer) {
                Ok(rule) => rule,
                Err(error) if read.is_needed_by(bench.app, scope, bench.customer, reads) => {
                    match resolution.forbidden.as_deref() {
                        Some(id) if read.is_vital_to(bench.app, scope, bench.customer, reads) => {
                            faults.starved(bench, scope, read, id);
                        }
                        forbidden => faults.refused(bench, scope, read, &error, forbidden),
                    }
                    continue;
                }
                Err(_) => continue,
            };
            faults.doubt(bench, scope, read, rule.effect, &rule.route);
            let is_repeat = rule.effect == Effect::Asset
                && replayed.iter().any(|it| std::ptr::eq(it.read, read));
            if is_repeat {
                continue;
            } else if !read.is_safe(rule.effect, &scope.home(bench.customer)) {
                unsent.insert(read.with_choices());
                continue;
            }
            if rule.effect == Effect::Export {
                // A session has only a few exports.
                tab = open(bench, bench.customer, scope).await?;
            }
            let answer = send(bench, &mut tab, &read.visit, &read.address).await?;
            faults.answered(bench, scope, read, &answer);
            let (effect, route) = (rule.effect, rule.route.clone());
            replayed.push(Replayed {
                scope,
                read,
                effect,
                route,
                answer,
            });
        }
    }
    let title = "Pages in scope get their data, scripts and styles";
    let missing = faults
        .missing
        .iter()
        .map(|(mend, fault)| format!("{fault} {mend}"));
    let failures: Vec<String> = missing.chain(faults.broken).collect();
    let finding = if !failures.is_empty() {
        Err(all_of(&failures))
    } else if replayed.iter().all(|it| it.effect == Effect::Asset) {
        Err(
            "No scope allows any read of the recording. Was it made in this app, as this customer?"
                .into(),
        )
    } else {
        let unsent = unsent
            .iter()
            .map(|it| format!("{it} might write, so it was not sent or checked."));
        let sent = format!("{} replayed", count(replayed.len() as i64, "read"));
        Ok(some_of(&Vec::from_iter([sent].into_iter().chain(unsent))))
    };
    report.add("replay", title, finding);
    if !faults.doubts.is_empty() {
        let doubts = Vec::from_iter(faults.doubts);
        report.warn(
            "replay",
            "Some recorded requests need a look",
            &all_of(&doubts),
        );
    }
    Ok(replayed)
}

impl Faults {
    fn starved(&mut self, bench: &Bench, scope: &Scope, read: &Read, forbidden: &str) {
        self.broken.insert(format!(
            "Every recorded page of {} loads {}, which is refused. Narrow the route in [apps.{}.forbidden.{}], and mask what must not show.",
            scope.id, read.in_words(), key(&bench.app.id), quoted(forbidden)
        ));
    }

    fn refused(
        &mut self,
        bench: &Bench,
        scope: &Scope,
        read: &Read,
        error: &Error,
        forbidden: Option<&str>,
    ) {
        let (page, what) = (read.visit.page().map_or("", Url::path), read.in_words());
        let fault = format!("{page} loads {what}, which is refused.");
        let is_picture = read.visit.purpose == Purpose::Media
            || ["image/", "font"]
                .iter()
                .any(|it| read.visit.media_type.contains(it));
        match forbidden {
            Some(id) if read.asset.is_some() => {
                let mend = format!(
                    "Narrow the route in [apps.{}.forbidden.{}].",
                    bench.app.id,
                    quoted(id)
                );
                self.missing.entry(mend).or_insert(fault);
            }
            // Whoever forbade it meant the page to do without.
            Some(id) => drop(
                self.doubts
                    .insert(format!("{page} loads {what}, which {id} forbids.")),
            ),
            None if read.sort == Sort::Forbidden => {
                self.doubts
                    .insert(format!("{fault} It looks like something to forbid."));
            }
            None if error.code == crate::Code::Ambiguous => {
                self.broken.insert(format!("{fault} {error}"));
            }
            None if is_picture => drop(
                self.doubts
                    .insert(format!("{fault} {}", read.mend(bench.app, scope))),
            ),
            None => drop(
                self.missing
                    .entry(read.mend(bench.app, scope))
                    .or_insert(fault),
            ),
        }
    }

    /// What the policy allows more freely than its looks deserve.
    fn doubt(&mut self, bench: &Bench, scope: &Scope, read: &Read, effect: Effect, route: &str) {
        let is_open = effect == Effect::Asset || scope.access == Access::View;
        let mend = match read.sort {
            Sort::Forbidden => "looks like something to forbid",
            Sort::Export if is_open && !scope.allows_downloads() => {
                if read.visit.is_download() && !read.visit.is_embedded() {
                    let id = key(&bench.app.id);
                    let at = match effect {
                        Effect::Asset => format!("assets under [apps.{id}]"),
                        _ => format!("[apps.{id}.scopes.{}]", quoted(&scope.id)),
                    };
                    self.broken.insert(format!(
                        "{} allows {}, which was recorded as a download. Narrow or remove it in {at}, and give the download to an export scope.",
                        quoted(route), read.with_choices()
                    ));
                    return;
                }
                "is an export. Move it to an export scope"
            }
            Sort::Write if is_open => "seems to write. Move it to an act scope, with writes = true",
            _ => return,
        };
        self.doubts.insert(format!(
            "\"{route}\" allows {}, which {mend}.",
            read.with_choices()
        ));
    }

    fn answered(&mut self, bench: &Bench, scope: &Scope, read: &Read, answer: &Answer) {
        let (what, status) = (read.in_words(), answer.status.as_u16());
        if !answer.is_from_app && status >= 400 {
            let why = page::refusal(&answer.text);
            let at = format!("[apps.{}.scopes.{}]", bench.app.id, quoted(&scope.id));
            let mend = match () {
                () if why.contains("download") => {
                    format!("Add downloads = true to {at}, or move the route to an export scope.")
                }
                () if why.contains("confirm") => {
                    "Have the app set the echo header there, or list the file under assets.".into()
                }
                () => format!("It is allowed by {at}."),
            };
            self.broken
                .insert(format!("{what} answered {status}. {why} {mend}"));
        } else if answer.cut {
            self.broken
                .insert(format!("{what} broke off before its end."));
        } else if status >= 400 && (200..400).contains(&read.visit.status) {
            self.doubts.insert(format!(
                "The app now answers {what} with {status}, so its content was not checked."
            ));
        }
        // A browser's cache may have kept these out of the recording.
        let files = answer
            .has_banner()
            .then(|| page::needs(&answer.text, bench.app, &read.address).files);
        for file in files.into_iter().flatten() {
            let resolution = bench.app.resolve("GET", &file);
            if let Err(error) = resolution.decide(&[scope], bench.customer)
                && let Some(load) = Read::of_file(bench.app, bench.customer, &read.address, &file)
            {
                self.refused(bench, scope, &load, &error, resolution.forbidden.as_deref());
            }
        }
    }
}
