//! One session or break-glass, as a reviewer sees it.

use leptos::{prelude::*, server_fn::ServerFn};

use super::reviews::RecordReview;
use crate::{
    console::audit::{session_path, ticket_path},
    oversight::{
        reviews::{Listed, Verdict},
        summary::{Concern, Stage, Summary},
    },
    people::{customers, staff::Names},
    policy::Policy,
    text::count,
    ui::{Badge, Form, Hidden, Tone, When},
    web::Visit,
};

/// A concern of this weight or more is marked as a risk.
const GRAVE: i64 = 12;

pub fn card(policy: &Policy, listed: &Listed, names: &Names) -> AnyView {
    let summary = &listed.summary;
    let customer = customers::label(&summary.customer, listed.customer_name.as_deref());
    let app = policy.app_name(&summary.app);
    let title = format!("{} → {customer} in {app}", names.of(&summary.agent));
    let href = if summary.break_glass {
        ticket_path(&summary.ticket)
    } else {
        session_path(&summary.id)
    };
    let concerns = summary.concerns();
    let calm = concerns
        .is_empty()
        .then(|| view! { <Badge text="Nothing stands out"/> });
    let badges = concerns.into_iter().map(badge).collect_view();
    let reason = format!("Ticket {}: {}", summary.ticket, summary.reason);
    let (at, what, ending) = (
        summary.started_at,
        what(policy, summary, names),
        ending(summary, names),
    );
    let class = if summary.break_glass {
        "card review break-glass"
    } else {
        "card review"
    };
    view! {
        <article class=class tabindex="-1" aria-label=title.clone()>
            <div class="stack tight">
                <h2><a href=href data-key="o">{title.clone()}</a></h2>
                <p class="badges">{calm} {badges}</p>
                <p>{reason}</p>
                <p class="muted"><When at/>{what}</p>
            </div>
            {ending}
        </article>
    }
    .into_any()
}

fn badge(concern: Concern) -> AnyView {
    let tone = if concern.weight >= GRAVE {
        Tone::Risk
    } else {
        Tone::Accent
    };
    view! { <Badge text=concern.words tone/> }.into_any()
}

fn what(policy: &Policy, summary: &Summary, names: &Names) -> String {
    let approval = match summary.approver.as_str() {
        "" => "no approval needed".to_owned(),
        approver => format!("approved by {}", names.of(approver)),
    };
    if summary.break_glass {
        let action = policy.action_title(&summary.app, &summary.scopes.join(" "));
        return format!(" · {action} · {approval}");
    }
    let used = summary.ended_at.unwrap_or(summary.started_at) - summary.started_at;
    format!(
        " · {} · {} in {} of {} · {approval}",
        policy.scope_titles(&summary.app, &summary.scopes),
        count(summary.conduct.requests, "request"),
        (used.whole_seconds() + 59) / 60,
        count(summary.minutes, "minute"),
    )
}

/// The verdict, or the means to give one.
fn ending(summary: &Summary, names: &Names) -> AnyView {
    let (Some(reviewer), Some(at)) = (&summary.reviewer, summary.reviewed_at) else {
        return forms(&summary.id);
    };
    let (word, tone) = match summary.stage {
        Stage::Flagged => ("Flagged", Tone::Risk),
        _ => ("Fine", Tone::Good),
    };
    let (by, note) = (
        format!(" by {}, ", names.of(reviewer)),
        summary.note.clone(),
    );
    view! {
        <div class="stack tight">
            <p class="muted"><Badge text=word tone/>{by}<When at/></p>
            <p>{note}</p>
        </div>
    }
    .into_any()
}

/// Two forms, so that Enter in the note flags, and can never mark fine.
fn forms(id: &str) -> AnyView {
    let visit = Visit::current().ok();
    let typed = visit
        .as_ref()
        .and_then(|visit| visit.typed(RecordReview::PATH));
    let typed = typed.filter(|typed| typed.get("id") == Some(id));
    let note = typed.and_then(|typed| typed.get("note")).map(String::from);
    view! {
        <div class="stack tight verdicts">
            <Form action=RecordReview::PATH about=id>
                <Hidden name="verdict" value=Verdict::Fine.word()/>
                <button data-key="f">"Mark fine"</button>
            </Form>
            <Form action=RecordReview::PATH about=id class="row">
                <Hidden name="verdict" value=Verdict::Flagged.word()/>
                <input name="note" value=note aria-label="Why you flag it" placeholder="Why you flag it" required autocomplete="off" data-key="x"/>
                <button>"Flag"</button>
            </Form>
        </div>
    }
    .into_any()
}
