//! Calling a webhook, signed as Standard Webhooks describes.

use std::{error::Error, path::Path, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use hyper::Request;
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use rustls::RootCertStore;
use sha2::Sha256;
use url::Url;

use crate::{
    clock::Moment,
    policy::notices::{Webhook, authorities},
    tls,
};

/// It has to be shorter than a claim.
const PATIENCE: Duration = Duration::from_secs(15);

pub(super) struct Caller {
    client: Client<tls::Connector, String>,
    url: Url,
    key: Option<Vec<u8>>,
}

impl Caller {
    pub(super) fn new(webhook: &Webhook, folder: &Path) -> Result<Self, String> {
        let url = webhook.url(folder)?;
        let mut roots = RootCertStore::empty();
        if url.scheme() == "https" {
            roots.add_parsable_certificates(tls::system_authorities());
            roots.add_parsable_certificates(authorities(folder, webhook.ca_file.as_deref())?);
        }
        let connector = tls::connector(HttpConnector::new(), roots)?;
        Ok(Self {
            client: Client::builder(TokioExecutor::new()).build(connector),
            key: webhook.key(folder)?,
            url,
        })
    }

    /// Only a 2xx answer is a delivery. A redirect is not followed, and no error repeats the URL.
    pub(super) async fn call(&self, id: &str, now: Moment, payload: String) -> Result<(), String> {
        let mut request = Request::post(self.url.as_str())
            .header("content-type", "application/json")
            .header(
                "user-agent",
                concat!("Understudy/", env!("CARGO_PKG_VERSION")),
            );
        if let Some(key) = &self.key {
            let timestamp = now.utc().unix_timestamp();
            let signature = Hmac::<Sha256>::new_from_slice(key)
                .map_err(|_| "its secret cannot sign")?
                .chain_update(format!("{id}.{timestamp}."))
                .chain_update(&payload)
                .finalize();
            let signature = format!("v1,{}", STANDARD.encode(signature.into_bytes()));
            request = request
                .header("webhook-id", id)
                .header("webhook-timestamp", timestamp)
                .header("webhook-signature", signature);
        }
        let request = request.body(payload).map_err(|_| "its url is not valid")?;
        match tokio::time::timeout(PATIENCE, self.client.request(request)).await {
            Ok(Ok(answer)) if answer.status().is_success() => Ok(()),
            Ok(Ok(answer)) => Err(format!("the webhook answered {}", answer.status())),
            Ok(Err(error)) => Err(format!(
                "the webhook could not be reached: {}",
                root(&error)
            )),
            Err(_) => Err("the webhook did not answer in time".into()),
        }
    }
}

fn root<'a>(error: &'a (dyn Error + 'static)) -> &'a (dyn Error + 'static) {
    error.source().map_or(error, root)
}
