//! The mail that the demo would have sent. Outside the demo there is no such page.

use axum::response::Response;
use leptos::prelude::*;

use crate::{
    Code, Result,
    console::shell,
    notices::letter::{self, Letter},
    ui::{Badge, Empty, Tone, When},
    web::Visit,
};

pub async fn page(visit: Visit) -> Result<Response> {
    let u = &visit.understudy;
    if !u.policy.demo {
        return Err(Code::NotFound.because("There is no such page."));
    }
    let letters = letter::in_demo(u, visit.signed_in()?).await?;
    Ok(shell::page(&visit, "Demo mail", || {
        let none = letters.is_empty().then(|| {
            view! { <Empty title="No mail yet">"Start a session as an agent, and the customer's notice appears here."</Empty> }
        });
        let cards = letters.into_iter().enumerate();
        view! {
            <p class="lead">"The demo shows its newest mail here instead of sending it. A real installation has no such page."</p>
            <div class="stack narrow">
                {none}
                {cards.map(|(index, letter)| card(letter, index == 0)).collect_view()}
            </div>
        }
    }))
}

fn card(letter: Letter, open: bool) -> AnyView {
    let (reader, tone, follow) = match letter.to_customer {
        true => ("Customer", Tone::Accent, "Open the customer's page"),
        false => ("Staff", Tone::Plain, "Follow the link"),
    };
    view! {
        <details class="card letter" open=open>
            <summary>
                <strong>{letter.subject}</strong>
                <span class="muted"><Badge text=reader tone/> " " {letter.to} ", " <When at=letter.date/></span>
            </summary>
            <pre>{letter.body}</pre>
            <a class="button" href=letter.link>{follow}</a>
        </details>
    }
    .into_any()
}
