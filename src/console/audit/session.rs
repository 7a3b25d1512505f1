//! One session: the five answers, then all that happened.

use axum::{extract::Path, response::Response};
use leptos::prelude::*;

use super::{
    answers::answers,
    cast::Cast,
    export,
    reader::Reader,
    session_path,
    timeline::{Setting, timeline},
};
use crate::{
    Result,
    audit::{self, Record, Story},
    text::url_part,
};

pub async fn page(reader: Reader, Path(id): Path<String>) -> Result<Response> {
    let u = reader.u();
    let story = audit::story(u, &id).await?;
    let records = in_order(&story);
    let cast = Cast::of(u, &records).await?;
    let customer = cast.customer(&story.app, &story.customer);
    let title = format!("{} as {customer}", cast.staff(&story.agent));
    let body = || {
        let sheet = format!("{}/sheet", session_path(&story.session));
        view! {
            {answers(&cast, &story, u.now())}
            <div class="card-head audit-head">
                <h2>"Timeline"</h2>
                <div class="row no-print">
                    <a class="button" href=sheet>"Evidence sheet"</a>
                    {export::links(&query(&story))}
                </div>
            </div>
            {left_out(&story)}
            {timeline(&cast, &records, Setting::Session)}
        }
        .into_any()
    };
    reader.show(reader.reading(), &title, body).await
}

/// The session's events with the admin actions among them.
pub fn in_order(story: &Story) -> Vec<Record> {
    let mut records: Vec<Record> = story.events.iter().chain(&story.outside).cloned().collect();
    records.sort_by_key(|record| record.seq);
    records
}

/// The filter that finds all of the session's events.
pub fn query(story: &Story) -> String {
    format!("request={}", url_part(&story.request))
}

pub fn left_out(story: &Story) -> Option<AnyView> {
    let mut words = format!(
        "This session is long. Ordinary page views after event {} are left out here",
        story.thinned_after?
    );
    if let Some(cut) = story.cut_after {
        words += &format!(", and everything after event {cut}");
    }
    let all = format!("/audit/events?{}", query(story));
    Some(
        view! { <p class="notice">{words} ". " <a href=all>"See all of its events"</a></p> }
            .into_any(),
    )
}
