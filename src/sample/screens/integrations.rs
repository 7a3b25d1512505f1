//! Connected services, and their recent errors.

use super::kit::*;
use crate::sample::data::{Integration, SyncError};

const PAGE: &str = "/integrations";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Integrations {
    connected: Vec<Integration>,
    errors: Vec<SyncError>,
}

pub async fn page(visit: Visit) -> Result<Response> {
    let Integrations { connected, errors } = visit.calling(read_integrations()).await?;
    let service = |it: Integration| {
        let retry = if it.failing {
            form(
                &visit,
                RetrySync::PATH,
                vec![hidden_id(it.id)],
                "Retry sync",
            )
        } else {
            note("Nothing to do")
        };
        vec![
            text(it.name),
            pill(!it.failing, "In sync", "Failed"),
            day(it.synced_at),
            retry,
        ]
    };
    let error = |it: SyncError| vec![day(it.at), text(it.name), text(it.message)];
    layout::page(&visit, "Integrations", || {
        let heads = &["Service", "Status", "Last synced", "Action"];
        vec![
            table(
                "Connected services",
                heads,
                connected.into_iter().map(service).collect(),
            ),
            table(
                "Recent errors",
                &["Date", "Service", "Error"],
                errors.into_iter().map(error).collect(),
            ),
        ]
    })
}

#[server(prefix = "/api/sample", endpoint = "integrations")]
async fn read_integrations() -> Result<Integrations, Error> {
    let account = Operation::get(PAGE).read().await?;
    Ok(Integrations {
        connected: account.integrations().await?,
        errors: account.sync_errors().await?,
    })
}

#[server(prefix = "/api/sample", endpoint = "retry_sync")]
async fn retry_sync(#[server(default)] id: String) -> Result<Changed, Error> {
    let operation = Operation::post(format!("{PAGE}/{}/retry", url_part(&id)));
    operation
        .on(Object::Integration(id.clone()))
        .change(Change::RetrySync(id), PAGE)
        .await
}
