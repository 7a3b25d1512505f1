//! When each alert is raised, and what it says.

use time::{Duration, macros::format_description};

use super::{
    Rule,
    episode::{About, Episode},
    places,
};
use crate::{
    Result, Understudy,
    audit::{Entry, Recorder},
    clock::Moment,
    oversight::{
        happening::{Happening, names},
        summary::Summary,
    },
    policy::oversight::Deed,
    store::sql,
    text::count,
};

/// The window of an episode that only closing its alert ends.
const UNTIL_CLOSED: Duration = Duration::days(36_500);

/// One event on its way past the rules.
struct Watch<'a> {
    u: &'a Understudy,
    tx: &'a mut Recorder,
    entry: &'a Entry,
    /// Whose doing it is. For a denial or a dispute, that is not the event's actor.
    agent: &'a str,
}

pub(in crate::oversight) async fn watch(
    u: &Understudy,
    tx: &mut Recorder,
    happening: Happening,
    entry: &Entry,
) -> Result<()> {
    let (rules, event) = (&u.policy.alerts, &entry.event);
    let agent = event.text("agent").or(event.text("requester"));
    let agent = agent.or(event.actor.as_deref()).unwrap_or_default();
    let mut watch = Watch {
        u,
        tx,
        entry,
        agent,
    };
    match happening {
        Happening::SignedIn => watch.note_places().await,
        Happening::Started => {
            watch.note_places().await?;
            watch.note_widening().await?;
            let threshold = rules.many_customers.get();
            watch.count(Rule::ManyCustomers, threshold).await
        }
        Happening::Denied => {
            let threshold = rules.denied_requests.get();
            watch.count(Rule::DeniedRequests, threshold).await
        }
        Happening::Did(deed) => watch.deed(deed).await,
        Happening::Disputed => watch.disputed().await,
        Happening::VerificationFailed => {
            let episode = verification(entry.time);
            let why = "A check of the audit log failed. Its event says where. Until that is \
                       explained, treat the log from that point on as unproven.";
            watch.always(episode, About::default(), why).await
        }
        _ => Ok(()),
    }
}

/// The log no longer holds, as it was, the event that was read last.
pub(in crate::oversight) async fn log_changed(
    u: &Understudy,
    tx: &mut Recorder,
    seq: i64,
) -> Result<()> {
    let episode = verification(tx.now);
    if episode.alert(tx.db()).await?.is_some() {
        return Ok(());
    }
    let why = format!(
        "Event {seq} has been changed or removed since it was first read. Run \
         \"understudy audit verify\" to find the first bad event."
    );
    episode.raise(u, tx, About::default(), &why).await
}

fn verification(at: Moment) -> Episode<'static> {
    Episode {
        rule: Rule::VerificationFailed,
        key: "",
        window: UNTIL_CLOSED,
        at,
    }
}

impl<'a> Watch<'a> {
    async fn deed(&mut self, deed: Deed) -> Result<()> {
        let rules = &self.u.policy.alerts;
        if rules.wider_scope.high_risk.contains(&deed) {
            self.after_widening(deed).await?;
        }
        if deed == Deed::Forbidden {
            let threshold = rules.forbidden_attempts.get();
            return self.count(Rule::ForbiddenAttempts, threshold).await;
        }
        if deed == Deed::Export {
            let threshold = rules.repeated_exports.get();
            self.count(Rule::RepeatedExports, threshold).await?;
        }
        if deed == Deed::BreakGlass {
            self.break_glass().await?;
        }
        if rules.is_off_hours(self.entry.time) {
            self.count(Rule::OffHours, rules.off_hours.get()).await?;
        }
        self.new_place(deed).await
    }

    /// A rule that fires when one agent reaches `most` within `window`.
    async fn count(&mut self, rule: Rule, (most, window): (i64, Duration)) -> Result<()> {
        let (episode, seq) = (self.episode(rule, self.agent, window), self.entry.seq);
        if episode.join(self.tx.db(), seq).await? {
            return Ok(());
        }
        let what = match rule {
            Rule::ManyCustomers => self.agent_and_customer(),
            _ => seq.to_string(),
        };
        episode.keep(self.tx.db(), seq, &what).await?;
        let (times, first) = episode.gathered(self.tx.db()).await?;
        if times < most {
            return Ok(());
        }
        let did = match rule {
            Rule::ManyCustomers => format!("Opened the accounts of {}", count(times, "customer")),
            Rule::RepeatedExports => format!("Made {}", count(times, "export")),
            Rule::DeniedRequests => format!("Had {} denied", count(times, "request")),
            Rule::OffHours => format!("Took {}", count(times, "sensitive action")),
            _ => format!("Made {}", count(times, "forbidden attempt")),
        };
        let when = match rule {
            Rule::OffHours => format!("outside business hours, on {}", self.wall_clock()),
            _ => format!("within {}", self.since(first)),
        };
        let why = format!("{did} {when}. The threshold is {most} in {}.", span(window));
        episode.raise(self.u, self.tx, self.about(), &why).await
    }

    /// A rule that fires on one event.
    async fn always(&mut self, episode: Episode<'_>, about: About<'_>, why: &str) -> Result<()> {
        if episode.join(self.tx.db(), self.entry.seq).await? {
            return Ok(());
        }
        episode.keep(self.tx.db(), self.entry.seq, "").await?;
        episode.raise(self.u, self.tx, about, why).await
    }

    async fn break_glass(&mut self) -> Result<()> {
        let event = &self.entry.event;
        let episode = self.episode(Rule::BreakGlass, text(&event.request), UNTIL_CLOSED);
        let before = sql("SELECT seq FROM events WHERE request = $1 AND seq < $2 ORDER BY seq");
        let before = before.bind(&event.request).bind(self.entry.seq).limit(20);
        for (seq,) in before.all::<(i64,)>(self.tx.db()).await? {
            episode.keep(self.tx.db(), seq, "").await?;
        }
        let about = About {
            approver: event.text("approver"),
            ..self.about()
        };
        let why = format!(
            "Ran the break-glass action {} on {}. Every break-glass raises an alert, and is \
             reviewed.",
            text(&event.object),
            self.case()
        );
        self.always(episode, about, &why).await
    }

    async fn disputed(&mut self) -> Result<()> {
        let request = text(&self.entry.event.request);
        let episode = self.episode(Rule::Disputed, request, UNTIL_CLOSED);
        let why = format!(
            "\"I didn't ask for this\" was the answer of {}.",
            self.case()
        );
        self.always(episode, self.about(), &why).await
    }

    async fn note_places(&mut self) -> Result<()> {
        let rules = &self.u.policy.alerts.new_network;
        let noting = places::visit(self.tx.db(), rules, self.agent, self.entry, false);
        noting.await.map(drop)
    }

    async fn new_place(&mut self, deed: Deed) -> Result<()> {
        let (rules, event) = (&self.u.policy.alerts.new_network, &self.entry.event);
        let new = places::visit(self.tx.db(), rules, self.agent, self.entry, true).await?;
        let here: Vec<String> = places::of(event).into_iter().map(|place| place.1).collect();
        let key = format!("{} {}", self.agent, here.join(" "));
        let window = Duration::hours(rules.known_after_hours);
        let episode = self.episode(Rule::NewNetwork, &key, window);
        if new.is_empty() {
            return episode.join(self.tx.db(), self.entry.seq).await.map(drop);
        }
        let named = new.iter().map(|(kind, name)| match *kind {
            "network" => format!("a new network ({name})"),
            _ => "a new device".to_owned(),
        });
        let why = format!(
            "Made {} from {}. New means first used by this person less than {} before.",
            in_words(deed),
            named.collect::<Vec<_>>().join(" and "),
            span(window)
        );
        self.always(episode, self.about(), &why).await
    }

    /// A session widens access if it has a scope that the agent's recent ones with that customer
    /// lacked.
    async fn note_widening(&mut self) -> Result<()> {
        let (rules, event) = (&self.u.policy.alerts.wider_scope, &self.entry.event);
        let pair = (self.agent, text(&event.app), text(&event.customer));
        let since = self.entry.time - Duration::minutes(rules.look_back_minutes);
        let earlier = Summary::visits(self.tx.db(), pair, since).await?;
        let had = |scope: &String| earlier.iter().any(|visit| visit.scopes.contains(scope));
        if earlier.is_empty() || names(event, "scopes").iter().all(had) {
            return Ok(());
        }
        let key = self.agent_and_customer();
        let episode = self.episode(Rule::WiderScope, &key, Duration::minutes(rules.minutes));
        episode.keep(self.tx.db(), self.entry.seq, "").await
    }

    async fn after_widening(&mut self, deed: Deed) -> Result<()> {
        let window = Duration::minutes(self.u.policy.alerts.wider_scope.minutes);
        let key = self.agent_and_customer();
        let episode = self.episode(Rule::WiderScope, &key, window);
        let (_, widened) = episode.gathered(self.tx.db()).await?;
        if widened.is_none() {
            return episode.join(self.tx.db(), self.entry.seq).await.map(drop);
        }
        let why = format!(
            "Came back with a wider scope to {}, and made {} within {}. The threshold is {}.",
            self.case(),
            in_words(deed),
            self.since(widened),
            span(window)
        );
        self.always(episode, self.about(), &why).await
    }

    fn episode<'k>(&self, rule: Rule, key: &'k str, window: Duration) -> Episode<'k> {
        Episode {
            rule,
            key,
            window,
            at: self.entry.time,
        }
    }

    fn about(&self) -> About<'a> {
        About {
            subject: Some(self.agent).filter(|agent| !agent.is_empty()),
            approver: None,
            last: Some(&self.entry.event),
        }
    }

    fn agent_and_customer(&self) -> String {
        let event = &self.entry.event;
        [self.agent, text(&event.app), text(&event.customer)].join(" ")
    }

    fn case(&self) -> String {
        let event = &self.entry.event;
        let (customer, app) = (text(&event.customer), text(&event.app));
        let app = self.u.policy.app(app).map_or(app, |app| &app.name);
        format!(
            "customer {customer} in {app} (ticket {})",
            text(&event.ticket)
        )
    }

    fn since(&self, first: Option<Moment>) -> String {
        span(first.map_or(Duration::ZERO, |first| self.entry.time - first))
    }

    fn wall_clock(&self) -> String {
        let rules = &self.u.policy.alerts;
        let format = format_description!("[weekday] at [hour]:[minute]");
        let shown = rules.local(self.entry.time).format(format);
        format!("{} ({})", shown.unwrap_or_default(), rules.zone_name())
    }
}

fn text(field: &Option<String>) -> &str {
    field.as_deref().unwrap_or_default()
}

/// Rounded up to a minute.
fn span(length: Duration) -> String {
    match ((length.whole_seconds() + 59) / 60).max(1) {
        minutes if minutes % 60 == 0 => count(minutes / 60, "hour"),
        minutes => count(minutes, "minute"),
    }
}

fn in_words(deed: Deed) -> &'static str {
    match deed {
        Deed::Write => "a change",
        Deed::Export => "an export",
        Deed::Reveal => "a reveal",
        Deed::AdminAction => "an admin action",
        Deed::BreakGlass => "a break-glass action",
        Deed::Forbidden => "a forbidden attempt",
    }
}
