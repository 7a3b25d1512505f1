//! Outgoing connections: to apps, webhooks and the identity provider.

use std::sync::{Arc, LazyLock};

use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use rustls::{ClientConfig, RootCertStore, pki_types::CertificateDer};

pub type Connector = HttpsConnector<HttpConnector>;

/// Speaks http and https over `tcp`, trusting only `roots`.
pub fn connector(mut tcp: HttpConnector, roots: RootCertStore) -> Result<Connector, String> {
    #[expect(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds without CMake"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots)
        .with_no_client_auth();
    tcp.enforce_http(false);
    let builder = HttpsConnectorBuilder::new().with_tls_config(tls);
    Ok(builder.https_or_http().enable_http1().wrap_connector(tcp))
}

/// Read once: a stream makes a client every second, and there are over a hundred files.
pub fn system_authorities() -> impl Iterator<Item = CertificateDer<'static>> {
    static FOUND: LazyLock<Vec<CertificateDer>> =
        LazyLock::new(|| rustls_native_certs::load_native_certs().certs);
    FOUND.iter().cloned()
}
