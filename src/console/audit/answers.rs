//! The five answers that head a session's timeline.

use leptos::prelude::*;

use super::{cast::Cast, customer_path, ticket_path, words};
use crate::{
    audit::{Change, Event, Record, Story, kind},
    clock::Moment,
    policy::Access,
    text::count,
    ui::{Badge, Fact, Mode, Tone, When},
};

pub fn answers(cast: &Cast<'_>, story: &Story, now: Moment) -> AnyView {
    let answers = [
        ("Who", who(cast, story)),
        ("To whom", to_whom(cast, story)),
        ("Why", why(story)),
        ("How far", how_far(cast, story, now)),
        ("What changed", what_changed(cast, story)),
    ];
    let facts = answers
        .into_iter()
        .map(|(label, answer)| view! { <Fact label>{answer}</Fact> });
    let altered = story
        .events
        .iter()
        .chain(&story.outside)
        .find(|record| !record.intact);
    let altered = altered.map(|record| {
        let words = format!(
            "Event {} was altered in the database. Do not rely on this page: verify the log.",
            record.seq
        );
        view! { <p class="notice risk" role="alert">{words}</p> }
    });
    view! { {altered} <dl class="card facts answers">{facts.collect_view()}</dl> }.into_any()
}

fn has(story: &Story, kind: &str) -> bool {
    story.events.iter().any(|record| record.is(kind))
}

fn who(cast: &Cast<'_>, story: &Story) -> AnyView {
    let approval = match &story.approver {
        Some(approver) => format!(", approved by {}", cast.staff(approver)),
        None => ", with no approval needed under the policy".to_owned(),
    };
    let consent = has(story, kind::CONSENTED).then_some(", with the customer's consent");
    let drill = story.drill.then(|| view! { " " <Badge text="Drill"/> });
    view! { <strong>{cast.staff(&story.agent)}</strong> {approval} {consent} {drill} }.into_any()
}

fn to_whom(cast: &Cast<'_>, story: &Story) -> AnyView {
    let (app, id) = (&story.app, &story.customer);
    // The demo shows its mail and delivers none.
    let told = match (
        story.drill || cast.policy.demo,
        has(story, "notice.delivered"),
    ) {
        (true, _) => "",
        (false, true) => " They were told by mail.",
        (false, false) => " No notice has reached them.",
    };
    let disputed = has(story, "customer.disputed");
    let disputed =
        disputed.then(|| view! { " " <Badge text="Disputed by the customer" tone=Tone::Risk/> });
    view! {
        <a href=customer_path(app, id)><strong>{cast.customer(app, id)}</strong></a>
        {format!(", in {}.{told}", cast.policy.app_name(app))}
        {disputed}
    }
    .into_any()
}

fn why(story: &Story) -> AnyView {
    let silence = story
        .events
        .iter()
        .find_map(|record| record.event().text("silence_reason"));
    let silence = silence
        .map(|why| view! { <p>{format!("The customer was not told at the time: {why}")}</p> });
    view! {
        <a href=ticket_path(&story.ticket)><strong>{format!("Ticket {}", story.ticket)}</strong></a>
        {format!(" ({}): {}", story.category, story.reason)}
        {silence}
    }
    .into_any()
}

fn how_far(cast: &Cast<'_>, story: &Story, now: Moment) -> AnyView {
    let scopes: Vec<&str> = story.scopes.iter().map(String::as_str).collect();
    let scopes = cast.scopes(
        &Event::new(kind::STARTED).about(&story.app, &story.customer),
        &scopes,
    );
    let mode = Access::from_word(&story.mode).map(|mode| view! { <Mode mode/> });
    let (until, how) = match story.end.as_ref().map(Record::event) {
        Some(end) => (
            end.text("ended_at")
                .and_then(Moment::parse)
                .unwrap_or(story.deadline),
            format!(", when it ended because {}.", words::cause(end)),
        ),
        None if now < story.deadline => (story.deadline, ". It is still live.".into()),
        None => (story.deadline, ", when its time ran out.".into()),
    };
    let reveals = story.events.iter().filter(|record| record.is(kind::REVEAL));
    let reveals: Vec<&str> = reveals
        .filter_map(|reveal| reveal.event().object.as_deref())
        .collect();
    let downloads: i64 = story
        .events
        .iter()
        .map(|record| i64::from(record.event().flag("download")))
        .sum();
    let tally = format!(
        "{}{}, {} refused, {} revealed{}.",
        if story.thinned_after.is_some() {
            "At least "
        } else {
            ""
        },
        count(story.seen, "page view"),
        story.refused,
        if reveals.is_empty() {
            "nothing".into()
        } else {
            reveals.join(", ")
        },
        if downloads == 0 {
            String::new()
        } else {
            format!(", {} downloaded", count(downloads, "file"))
        },
    );
    let by_page = (story.refused_by_page > 0).then(|| {
        let requests = count(story.refused_by_page, "request");
        format!(" Also refused: {requests} that the app's pages made on their own.")
    });
    view! {
        <p><strong>{scopes}</strong> " " {mode}</p>
        <p>
            {format!("{} granted. From ", count(story.minutes, "minute"))}
            <When at=story.started_at/> " to " <When at=until/> {how}
        </p>
        <p>{tally} {by_page}</p>
    }
    .into_any()
}

fn what_changed(cast: &Cast<'_>, story: &Story) -> AnyView {
    let item = |seq: i64, what: String, how: String| {
        view! { <li><a href=format!("#event-{seq}")>{what}</a> {how}</li> }.into_any()
    };
    let inside = |Change { attempt, result }: &Change| {
        let event = attempt.event();
        let how = match (result, event.text("effect")) {
            (Some(result), _) => words::result(result.event()),
            (None, _) if event.text("token").is_some() => {
                "The app asked, and was allowed.".to_owned()
            }
            (None, Some("export")) => "Allowed.".to_owned(),
            (None, _) => "No result was recorded.".to_owned(),
        };
        let what = match event.text("effect") {
            Some("export") => " (an export)",
            Some("may_write") => " (a GET that may write)",
            _ => "",
        };
        item(
            attempt.seq,
            event.object.clone().unwrap_or_default(),
            format!("{what}: {how}"),
        )
    };
    let outside = |run: &Record| {
        let event = run.event();
        let is_result = |each: &&Record| {
            each.event().request == event.request
                && (each.is(kind::ACTION_FINISHED) || each.is(kind::ACTION_SETTLED))
        };
        let result = story.outside.iter().rfind(is_result);
        let approval = event
            .text("approver")
            .map(|id| format!(", approved by {}", cast.staff(id)));
        let how = format!(
            ", {}made outside the session by {}{}: {}",
            if event.flag("break_glass") {
                "a break-glass "
            } else {
                ""
            },
            cast.staff(event.actor.as_deref().unwrap_or_default()),
            approval.unwrap_or_default(),
            result.map_or("No result yet.".to_owned(), |result| words::result(
                result.event()
            )),
        );
        let action = event.object.as_deref().unwrap_or_default();
        item(run.seq, cast.policy.action_title(&story.app, action), how)
    };
    let mut items: Vec<AnyView> = story.changes.iter().map(inside).collect();
    let nothing = (items.is_empty() && story.cut_after.is_none())
        .then(|| view! { <p><strong>"Nothing was changed in the session."</strong></p> });
    let runs = story
        .outside
        .iter()
        .filter(|record| record.is(kind::ACTION_STARTED));
    items.extend(runs.map(outside));
    let reported = story
        .outside
        .iter()
        .filter(|record| record.is(kind::ACTION_REPORTED));
    items
        .extend(reported.map(|it| item(it.seq, words::headline(cast, it.event()), ".".to_owned())));
    let list = (!items.is_empty()).then(|| view! { <ul class="changes">{items}</ul> });
    view! { {nothing} {list} }.into_any()
}
