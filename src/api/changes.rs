//! Changes that were made in the app's own admin panel, reported so that they join the ticket's timeline.

use axum::{Json, http::StatusCode};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{body::Sent, tokens::Caller};
use crate::{
    Code, Error, Result,
    audit::{Event, kind},
    people::{customers, staff},
    store::sql,
    text,
};

const MOST_FIELDS: usize = 50;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Change {
    id: String,
    customer: String,
    ticket: String,
    action: String,
    actor: Actor,
    reason: String,
    object: Option<String>,
    #[serde(default)]
    changed: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Actor {
    /// In the app.
    id: String,
    /// Finds the staff member, and is not kept.
    email: Option<String>,
}

pub(super) async fn report(
    caller: Caller,
    Sent(change): Sent<Change>,
) -> Result<(StatusCode, Json<Value>)> {
    let (u, app) = (&caller.visit.understudy, &caller.token.app);
    let id = text::required("id", &change.id, 255)?;
    let customer = text::required("customer", &change.customer, 255)?;
    let email = change.actor.email.as_deref().map(text::email).transpose()?;
    let mut event = change.describe(caller.event(kind::ACTION_REPORTED).about(app, &customer))?;

    let mut tx = u.begin().await?;
    let earlier = sql("SELECT seq FROM reported_changes WHERE app = $1 AND id = $2");
    if let Some((seq,)) = earlier
        .bind(app)
        .bind(&id)
        .optional::<(i64,)>(tx.db())
        .await?
    {
        return Ok((StatusCode::OK, Json(json!({ "seq": seq }))));
    }
    // A protected customer's too: the change has been made, and the log should know.
    if customers::get(tx.db(), app, &customer).await?.is_none() {
        return Err(Code::NotFound.because("There is no customer with that id. Add them first."));
    }
    if let Some(email) = email {
        event.actor = match staff::by_email(tx.db(), &email).await {
            Err(error) if error.code == Code::NotFound => None,
            found => Some(found?.id),
        };
    }
    let seq = tx.record(event);
    let remember = sql("INSERT INTO reported_changes (app, id, seq) VALUES ($1, $2, $3)");
    remember.bind(app).bind(id).bind(seq).run(tx.db()).await?;
    tx.commit().await?;
    Ok((StatusCode::CREATED, Json(json!({ "seq": seq }))))
}

impl Change {
    fn describe(&self, event: Event) -> Result<Event> {
        if self.changed.len() > MOST_FIELDS {
            return Err(Error::invalid(format!(
                "changed may name {MOST_FIELDS} fields at most."
            )));
        }
        let changed = self
            .changed
            .iter()
            .map(|name| text::required("Each name in changed", name, 64));
        Ok(event
            .ticket(&text::required("ticket", &self.ticket, 100)?)
            .object(text::required("action", &self.action, 100)?)
            .sensitive(true)
            .with(
                "app_actor",
                text::required("actor.id", &self.actor.id, 255)?,
            )
            .with("reason", text::reason("reason", &self.reason)?)
            .with(
                "target",
                text::optional("object", self.object.as_deref().unwrap_or_default(), 255)?,
            )
            .with("changed", changed.collect::<Result<Vec<_>>>()?))
    }
}
