//! Pooled connections to one app.

use std::{error::Error, path::Path, time::Duration};

use axum::{
    body::Body,
    http::{Request, Response},
};
use hyper::body::Incoming;
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::{TokioExecutor, TokioTimer},
};
use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use url::Url;

use super::fault::Fault;
use crate::{policy::gateway::Options, tls};

/// Shorter than app servers keep an idle connection, so that a write is not sent into a closing one.
const IDLE: Duration = Duration::from_millis(1500);

pub struct Upstream {
    /// Without a closing slash.
    pub origin: String,
    client: Client<tls::Connector, Body>,
    timeout: Duration,
}

pub struct Failure {
    pub fault: Fault,
    /// Whether the app may have received the request all the same.
    pub maybe_sent: bool,
}

impl Upstream {
    pub fn new(url: &Url, options: &Options, folder: &Path) -> Result<Self, String> {
        let mut roots = RootCertStore::empty();
        if let Some(file) = &options.ca_file {
            let file = &folder.join(file);
            trust(&mut roots, file)
                .map_err(|why| format!("cannot use ca_file {}: {why}", file.display()))?;
        } else if url.scheme() == "https" {
            roots.add_parsable_certificates(tls::system_authorities());
        }
        let mut tcp = HttpConnector::new();
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(options.connect_timeout()));
        let client = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE)
            .pool_max_idle_per_host(128)
            .http1_max_buf_size(128 * 1024)
            .build(tls::connector(tcp, roots)?);
        Ok(Self {
            origin: url.origin().ascii_serialization(),
            client,
            timeout: options.timeout(),
        })
    }

    pub async fn send(&self, request: Request<Body>) -> Result<Response<Incoming>, Failure> {
        match tokio::time::timeout(self.timeout, self.client.request(request)).await {
            Ok(Ok(response)) => Ok(response),
            Ok(Err(error)) => {
                tracing::warn!(upstream = self.origin, cause = ?error.source(), "the app did not answer");
                let fault = if error.is_connect() {
                    Fault::Unreachable
                } else {
                    Fault::Garbled
                };
                Err(Failure {
                    fault,
                    maybe_sent: !error.is_connect(),
                })
            }
            Err(_) => Err(Failure {
                fault: Fault::Slow,
                maybe_sent: true,
            }),
        }
    }
}

fn trust(roots: &mut RootCertStore, file: &Path) -> Result<(), Box<dyn Error>> {
    for certificate in CertificateDer::pem_file_iter(file)? {
        roots.add(certificate?)?;
    }
    if roots.is_empty() {
        Err("it holds no PEM certificate".into())
    } else {
        Ok(())
    }
}
