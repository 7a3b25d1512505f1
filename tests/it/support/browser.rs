//! An HTTP client that keeps one origin's cookies, and follows no redirect.

use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use axum::{
    BoxError,
    body::Body,
    http::{HeaderMap, Request, request::Builder},
};
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio_rustls::TlsConnector;
use tokio_util::either::Either;
use url::Url;

/// Clones share their cookies.
#[derive(Clone)]
pub struct Browser {
    pub address: SocketAddr,
    pub host: String,
    pub origin: String,
    /// For an https origin: whom to trust.
    pub tls: Option<Arc<rustls::ClientConfig>>,
    pub cookies: Arc<Mutex<BTreeMap<String, String>>>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
    pub text: String,
}

impl Browser {
    pub fn new(address: SocketAddr, origin: &Url) -> Self {
        Self {
            address,
            host: origin.authority().to_owned(),
            origin: origin.origin().ascii_serialization(),
            tls: None,
            cookies: Arc::default(),
        }
    }

    /// The same browser, reaching another instance.
    pub fn at(&self, address: SocketAddr) -> Self {
        Self {
            address,
            ..self.clone()
        }
    }

    /// A request with this browser's host and cookies, to add to and [`Self::send`].
    pub fn request(&self, method: &str, path: &str) -> Builder {
        let request = Request::builder().method(method).uri(path);
        let request = request
            .header("host", &self.host)
            .header("user-agent", "test browser");
        let cookies = self.cookies.lock().unwrap();
        let cookies: Vec<String> = cookies
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        if cookies.is_empty() {
            request
        } else {
            request.header("cookie", cookies.join("; "))
        }
    }

    pub async fn send(&self, request: Builder, body: impl Into<Body>) -> Reply {
        self.try_send(request, body).await.unwrap()
    }

    /// For a server that may be down.
    pub async fn try_send(
        &self,
        request: Builder,
        body: impl Into<Body>,
    ) -> Result<Reply, BoxError> {
        let stream = tokio::net::TcpStream::connect(self.address).await?;
        let stream = match &self.tls {
            None => Either::Left(stream),
            Some(config) => {
                let name = Url::parse(&self.origin)?
                    .host_str()
                    .unwrap()
                    .to_owned()
                    .try_into()?;
                Either::Right(
                    TlsConnector::from(config.clone())
                        .connect(name, stream)
                        .await?,
                )
            }
        };
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        let response = sender.send_request(request.body(body.into())?).await?;
        let (parts, body) = response.into_parts();
        for set in parts.headers.get_all("set-cookie") {
            let set = cookie::Cookie::parse(set.to_str().unwrap()).unwrap();
            let mut cookies = self.cookies.lock().unwrap();
            if set.max_age().is_some_and(|age| !age.is_positive()) {
                cookies.remove(set.name());
            } else {
                cookies.insert(set.name().to_owned(), set.value().to_owned());
            }
        }
        let bytes = axum::body::to_bytes(Body::new(body), usize::MAX)
            .await?
            .to_vec();
        Ok(Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            text: String::from_utf8_lossy(&bytes).into_owned(),
            bytes,
        })
    }

    /// Opens a page.
    pub async fn get(&self, path: &str) -> Reply {
        self.send(self.request("GET", path).header("accept", "text/html"), "")
            .await
    }

    /// Posts a form as a browser without scripts does.
    pub async fn submit(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        let request = self.request("POST", path).header("origin", &self.origin);
        self.send_form(request.header("accept", "text/html"), fields)
            .await
    }

    /// Calls the server function `/api/{name}` as a script does.
    pub async fn call(&self, name: &str, fields: &[(&str, &str)]) -> Reply {
        let request = self.request("POST", &format!("/api/{name}"));
        self.send_form(request.header("accept", "application/json"), fields)
            .await
    }

    pub async fn send_form(&self, request: Builder, fields: &[(&str, &str)]) -> Reply {
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        self.send(request, serde_urlencoded::to_string(fields).unwrap())
            .await
    }
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("not JSON: {self}"))
    }

    /// The JSON of a call that must have succeeded.
    #[track_caller]
    pub fn ok(&self) -> Value {
        self.is(200).json()
    }

    /// The `id` in the answer to a call that must have succeeded.
    #[track_caller]
    pub fn id(&self) -> String {
        self.ok()["id"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn is(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "{self}");
        self
    }

    #[track_caller]
    pub fn has(&self, words: &str) -> &Self {
        assert!(self.text.contains(words), "wanted {words:?} in {self}");
        self
    }

    #[track_caller]
    pub fn lacks(&self, words: &str) -> &Self {
        assert!(
            !self.text.contains(words),
            "did not want {words:?} in {self}"
        );
        self
    }

    /// A header's value, or nothing.
    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| value.to_str().unwrap())
    }
}

impl std::fmt::Display for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let from_main = self
            .text
            .find("<main")
            .map_or(&self.text[..], |at| &self.text[at..]);
        write!(
            f,
            "{} {} {from_main:.3000}",
            self.status,
            self.header("location")
        )
    }
}
