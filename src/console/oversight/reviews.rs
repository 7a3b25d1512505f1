//! The review queue, and the reviews that have been made.

use axum::response::Response;
use leptos::prelude::*;

use super::{before, counted, older, review_card::card, tabs};
use crate::{
    Error, Result,
    console::{screens::Receipt, shell},
    oversight::{
        Before,
        reviews::{self, Verdict},
    },
    people::{Auditor, staff},
    ui::Empty,
    web::{Visit, assets},
};

const TITLE: &str = "Weekly review";

fn heading(visit: &Visit) -> AnyView {
    let entries = [
        ("/reviews", "To review"),
        ("/reviews/flagged", "Flagged"),
        ("/reviews/fine", "Fine"),
    ];
    view! {
        <p class="lead">"Every session and break-glass gets one review, which is recorded and never changed."</p>
        {tabs("Reviews", visit.uri.path(), &entries)}
    }
    .into_any()
}

pub async fn queue(visit: Visit) -> Result<Response> {
    let (u, reviewer) = (&visit.understudy, visit.prove::<Auditor>().await?);
    let queue = reviews::queue(u, &reviewer).await?;
    visit.record_reading().await?;
    let names = staff::names(u.db()).await?;
    Ok(shell::page(&visit, TITLE, || {
        let own = (queue.own > 0).then(|| {
            let words = format!(
                "Left for another reviewer, because you ran or approved them: {}.",
                queue.own
            );
            view! { <p class="hint">{words}</p> }
        });
        let cards = queue
            .first
            .iter()
            .map(|listed| card(&u.policy, listed, &names));
        let list = if queue.first.is_empty() {
            view! { <Empty title="Nothing for you to review">"Sessions and break-glass come here as they end."</Empty> }
                .into_any()
        } else {
            view! {
                <div class="card-head">
                    <p role="status"><strong>{format!("{} to review", counted(queue.waiting))}</strong>", riskiest first"</p>
                    <p class="hint keys" data-keys hidden>
                        <span><kbd>"j"</kbd>" "<kbd>"k"</kbd>" next, previous"</span>
                        <span><kbd>"o"</kbd>" open"</span>
                        <span><kbd>"f"</kbd>" fine"</span>
                        <span><kbd>"x"</kbd>" flag"</span>
                    </p>
                </div>
                <div class="stack" data-review-queue>{cards.collect_view()}</div>
                <script defer src=format!("{}/review.js", assets::root())></script>
            }
            .into_any()
        };
        view! { {heading(&visit)} {list} {own} }
    }))
}

pub async fn flagged(visit: Visit) -> Result<Response> {
    past(&visit, Verdict::Flagged).await
}

pub async fn fine(visit: Visit) -> Result<Response> {
    past(&visit, Verdict::Fine).await
}

async fn past(visit: &Visit, verdict: Verdict) -> Result<Response> {
    let (u, reviewer) = (&visit.understudy, visit.prove::<Auditor>().await?);
    let listed = reviews::past(u, &reviewer, verdict, before(visit)?).await?;
    visit.record_reading().await?;
    let names = staff::names(u.db()).await?;
    let last = listed.last().map(|listed| &listed.summary);
    let last = last.and_then(|last| Some(Before(last.reviewed_at?, last.id.clone())));
    Ok(shell::page(visit, TITLE, || {
        let cards = listed.iter().map(|listed| card(&u.policy, listed, &names));
        let none = listed.is_empty().then(|| view! {
            <Empty title=format!("Nothing marked {verdict}")>
                "Reviews made in "<a href="/reviews">"the queue"</a>" are listed here, latest first."
            </Empty>
        });
        view! {
            {heading(visit)}
            <div class="stack">{none} {cards.collect_view()}</div>
            {older(visit, listed.len(), last)}
        }
    }))
}

#[server(endpoint = "record_review")]
pub async fn record_review(
    #[server(default)] id: String,
    #[server(default)] verdict: String,
    #[server(default)] note: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let reviewer = visit.prove::<Auditor>().await?;
    let verdict = Verdict::from_word(&verdict)
        .ok_or_else(|| Error::invalid("The verdict must be fine or flagged."))?;
    reviews::record(&visit.understudy, &reviewer, &id, verdict, &note).await?;
    Ok(Receipt::new(&id, verdict))
}
