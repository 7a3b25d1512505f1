//! An app keeping its part of the customer directory current.

use axum::{
    Json,
    extract::{Path, rejection::PathRejection},
    http::StatusCode,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{body::Sent, tokens::Caller};
use crate::{
    Code, Error, Result, access,
    people::customers::{
        erase,
        file::Row,
        import::{self, Change},
    },
    text,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Details {
    name: String,
    email: String,
    /// Left out, it stays as it is.
    protected: Option<bool>,
}

type Id = Result<Path<String>, PathRejection>;

fn read(id: Id) -> Result<String> {
    let Path(id) = id.map_err(|_| Error::invalid("The customer's id is not UTF-8."))?;
    match text::required("The customer's id", &id, 255)? {
        tidy if tidy == id => Ok(id),
        _ => Err(Error::invalid(
            "The customer's id has a line break, or a space at one end.",
        )),
    }
}

pub(super) async fn upsert(
    caller: Caller,
    id: Id,
    Sent(details): Sent<Details>,
) -> Result<(StatusCode, Json<Value>)> {
    let (u, app) = (&caller.visit.understudy, &caller.token.app);
    let row = [Row {
        id: read(id)?,
        name: text::optional("The name", &details.name, 255)?.unwrap_or_default(),
        email: text::email(&details.email)?,
        protected: details.protected,
    }];
    let [Row { id, .. }] = &row;
    let mut tx = u.begin().await?;
    let (status, change) = match import::write(&mut tx, app, &row, None).await?.pop() {
        Some(Change::Added) => (StatusCode::CREATED, "added"),
        Some(Change::Updated { .. }) => (StatusCode::OK, "updated"),
        Some(Change::Unchanged) | None => (StatusCode::OK, "unchanged"),
        Some(Change::Erased) => {
            return Err(
                Code::Conflict.because("This customer was erased, and cannot be brought back.")
            );
        }
    };
    if change != "unchanged" {
        tx.record(
            caller
                .event("customer.saved")
                .about(app, id)
                .with("change", change),
        );
    }
    tx.commit().await?;
    access::sweep(u).await?;
    Ok((status, Json(json!({ "id": id, "status": change }))))
}

pub(super) async fn remove(caller: Caller, id: Id) -> Result<StatusCode> {
    let event = caller.event("customer.removed");
    erase::remove(
        &caller.visit.understudy,
        &caller.token.app,
        &read(id)?,
        event,
    )
    .await?;
    // At once, so that adding the id again cannot keep a session alive.
    access::sweep(&caller.visit.understudy).await?;
    Ok(StatusCode::NO_CONTENT)
}
