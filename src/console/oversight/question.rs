//! The one optional click after a session: did it solve the ticket?

use leptos::{prelude::*, server_fn::ServerFn};

use crate::{
    Error, Result,
    access::Session,
    console::{
        islands::Part,
        screens::{Receipt, part},
    },
    oversight,
    people::Agent,
    ui::Form,
    web::Visit,
};

/// What the agent is asked on a request's `page`, once its session has ended.
pub async fn after_session(visit: &Visit, session: &Session, page: &str) -> Result<Option<Part>> {
    if session.drill {
        return Ok(None);
    }
    let answer = oversight::answer_to(visit.understudy.db(), &session.id).await?;
    let view = || match answer {
        None => question(session),
        Some(solved) => {
            let did = if solved { "solved" } else { "did not solve" };
            view! { <p class="notice good">{format!("Thank you. You said that this session {did} the ticket.")}</p> }
                .into_any()
        }
    };
    Ok(Some(part(visit, page, format!("solved {answer:?}"), view)))
}

fn question(session: &Session) -> AnyView {
    view! {
        <Form action=AnswerSession::PATH about=session.id.clone() class="card card-head">
            <div>
                <h2>"Did this solve the ticket?"</h2>
                <p class="hint">"Optional. Answers show which access helps."</p>
            </div>
            <div class="row">
                <button name="solved" value="true">"Yes"</button>
                <button name="solved" value="false">"No"</button>
            </div>
        </Form>
    }
    .into_any()
}

#[server(endpoint = "answer_session")]
async fn answer_session(
    #[server(default)] id: String,
    #[server(default)] solved: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let agent = visit.prove::<Agent>().await?;
    let solved = solved
        .parse()
        .map_err(|_| Error::invalid("The answer (solved) must be true or false."))?;
    oversight::answer(&visit.understudy, &agent, &id, solved).await?;
    Ok(Receipt::new(&id, "answered"))
}
