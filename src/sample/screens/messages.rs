//! The team's own conversation.

use super::kit::*;

const PAGE: &str = "/messages";

pub async fn page(visit: Visit) -> Result<Response> {
    let messages = visit.calling(read_messages()).await?;
    layout::page(&visit, "Messages", || {
        let rows = messages
            .into_iter()
            .map(|it| vec![day(it.at), text(it.author), text(it.body)]);
        let write = form(
            &visit,
            PostMessage::PATH,
            vec![input("Message", "body", "")],
            "Send",
        );
        vec![
            table("Team chat", &["Date", "From", "Message"], rows.collect()),
            card("Write", vec![write]),
        ]
    })
}

#[server(prefix = "/api/sample", endpoint = "messages")]
async fn read_messages() -> Result<Vec<data::Message>, Error> {
    Operation::get(PAGE).read().await?.messages().await
}

#[server(prefix = "/api/sample", endpoint = "post_message")]
async fn post_message(#[server(default)] body: String) -> Result<Changed, Error> {
    Operation::post(PAGE)
        .change(Change::PostMessage(body), PAGE)
        .await
}
