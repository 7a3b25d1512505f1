//! The HTTP client for the provider. It follows no redirect, and waits and reads only so much.

use std::{io, path::Path, sync::Arc, time::Duration};

use axum::body::{Body, to_bytes};
use futures::future::BoxFuture;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};
use url::Url;

use crate::policy::sign_in::is_private;

const PATIENCE: Duration = Duration::from_secs(15);
const LARGEST_ANSWER: usize = 1024 * 1024;

pub(super) struct Http(Client<HttpsConnector<HttpConnector>, Body>);

impl Http {
    /// Trusts the certificates in `ca_file`, or else the system's.
    pub(super) fn new(ca_file: Option<&Path>) -> io::Result<Self> {
        let certificates = match ca_file {
            Some(file) => CertificateDer::pem_file_iter(file)
                .and_then(Iterator::collect)
                .map_err(|error| io::Error::other(format!("{}: {error}", file.display())))?,
            None => rustls_native_certs::load_native_certs().certs,
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates);
        #[expect(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but builds without CMake"
        )]
        let tls =
            ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()))
                .with_safe_default_protocol_versions()
                .map_err(io::Error::other)?
                .with_root_certificates(roots)
                .with_no_client_auth();
        let connector = HttpsConnectorBuilder::new().with_tls_config(tls);
        let connector = connector.https_or_http().enable_http1().build();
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
