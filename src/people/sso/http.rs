//! The HTTP client for the provider. It follows no redirect, and waits and reads only so much.

use std::{io, path::Path, time::Duration};

use axum::body::{Body, to_bytes};
use futures::future::BoxFuture;
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse};
use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use url::Url;

use crate::{policy::sign_in::is_private, tls};

const PATIENCE: Duration = Duration::from_secs(15);
const LARGEST_ANSWER: usize = 1024 * 1024;

pub(super) struct Http(Client<tls::Connector, Body>);

impl Http {
    /// Trusts the certificates in `ca_file`, or else the system's.
    pub(super) fn new(ca_file: Option<&Path>) -> io::Result<Self> {
        let certificates = match ca_file {
            Some(file) => CertificateDer::pem_file_iter(file)
                .and_then(Iterator::collect)
                .map_err(|error| io::Error::other(format!("{}: {error}", file.display())))?,
            None => tls::system_authorities().collect::<Vec<_>>(),
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates);
        let connector = tls::connector(HttpConnector::new(), roots).map_err(io::Error::other)?;
        Ok(Self(Client::builder(TokioExecutor::new()).build(connector)))
    }

    async fn send(&self, request: HttpRequest) -> io::Result<HttpResponse> {
        let address = request.uri().to_string();
        if !Url::parse(&address).is_ok_and(|url| is_private(&url)) {
            return Err(io::Error::other(format!("{address} is not https")));
        }
        let response = self.0.request(request.map(Body::from)).await;
        let (parts, body) = response.map_err(io::Error::other)?.into_parts();
        let body = to_bytes(Body::new(body), LARGEST_ANSWER).await;
        Ok(HttpResponse::from_parts(
            parts,
            body.map_err(io::Error::other)?.to_vec(),
        ))
    }
}

impl<'c> AsyncHttpClient<'c> for Http {
    type Error = io::Error;
    type Future = BoxFuture<'c, io::Result<HttpResponse>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move { tokio::time::timeout(PATIENCE, self.send(request)).await? })
    }
}
