//! A real mail server, and a webhook receiver whose calls the reference library checks.

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader, Write},
    net::SocketAddr,
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU16, Ordering},
    },
};

use axum::http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::support::serve_app;

/// 32 bytes of sample text.
pub const SECRET: &str = "whsec_c2FtcGxlIHNlY3JldCBmb3IgdGhlIHRlc3RzIG9ubHk=";

/// A running `peers.py`.
struct Peer(Child, BufReader<ChildStdout>);

impl Peer {
    fn start(arguments: &[&str]) -> Self {
        let python = std::env::var("UNDERSTUDY_TEST_PYTHON")
            .expect("UNDERSTUDY_TEST_PYTHON names a Python that has tests/requirements.txt");
        let mut child = Command::new(python)
            .args(["-W", "ignore", "-c", include_str!("peers.py")])
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        Self(child, output)
    }

    fn write(&mut self, line: &str) {
        writeln!(self.0.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    fn read(&mut self) -> Value {
        let mut line = String::new();
        self.1.read_line(&mut line).unwrap();
        serde_json::from_str(&line).expect("peers.py is running")
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct Mail {
    pub to: Vec<String>,
    pub headers: BTreeMap<String, String>,
    pub body: String,
    pub encrypted: bool,
    pub signed_in: bool,
}

impl Mail {
    /// The path and query of the mail's link.
    pub fn link(&self) -> String {
        let link = self.body.lines().find(|line| line.starts_with("http://"));
        url::Url::parse(link.unwrap()).unwrap()[url::Position::BeforePath..].to_owned()
    }

    pub fn token(&self) -> String {
        self.link().split_once("token=").unwrap().1.to_owned()
    }
}

pub struct Smtp {
    peer: Peer,
    pub port: u16,
}

impl Smtp {
    pub fn start() -> Self {
        Self::with(0, &["plain"])
    }

    pub fn with(port: u16, how: &[&str]) -> Self {
        let mut peer = Peer::start(&[&["smtp", &port.to_string()], how].concat());
        let port = peer.read()["port"].as_u64().unwrap().try_into().unwrap();
        Self { peer, port }
    }

    pub fn table(&self) -> String {
        mail_table(self.port)
    }

    /// All that it has accepted since it was last asked.
    pub fn take(&mut self) -> Vec<Mail> {
        self.peer.write("");
        let lines = std::iter::repeat_with(|| self.peer.read());
        let mails = lines.take_while(|line| line.get("mark").is_none());
        mails.map(|m| serde_json::from_value(m).unwrap()).collect()
    }

    /// The one new mail to this address. The others are dropped.
    #[track_caller]
    pub fn one_to(&mut self, address: &str) -> Mail {
        let mut mails = self.take();
        mails.retain(|mail| mail.to == [address]);
        assert_eq!(mails.len(), 1, "mail to {address}: {mails:?}");
        mails.remove(0)
    }

    /// Who got the new mail, in order of address.
    pub fn recipients(&mut self) -> Vec<String> {
        let mut all: Vec<String> = self.take().into_iter().flat_map(|mail| mail.to).collect();
        all.sort();
        all
    }
}

pub fn mail_table(port: u16) -> String {
    format!(
        "[mail]\nsmtp = \"smtp://127.0.0.1:{port}\"\nfrom = \"Support <no-reply@example.test>\"\n"
    )
}

/// A port that refuses connections, and that no other test can take while this is kept.
pub fn closed_port() -> (tokio::net::TcpSocket, u16) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.set_reuseaddr(true).unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let port = socket.local_addr().unwrap().port();
    (socket, port)
}

/// Writes `ca.pem`, and `server.pem` and `server.key` for localhost, signed by it.
pub fn private_authority(folder: &Path) -> [String; 3] {
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    (authority.distinguished_name).push(rcgen::DnType::CommonName, "Sample authority");
    let key = rcgen::KeyPair::generate().unwrap();
    let authority = rcgen::CertifiedIssuer::self_signed(authority, key).unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let server = rcgen::CertificateParams::new(["localhost".to_owned()]).unwrap();
    let server = server.signed_by(&key, &authority).unwrap();
    let files = [
        ("ca.pem", authority.pem()),
        ("server.pem", server.pem()),
        ("server.key", key.serialize_pem()),
    ];
    files.map(|(name, pem)| {
        std::fs::write(folder.join(name), pem).unwrap();
        folder.join(name).display().to_string()
    })
}

#[derive(Clone, Debug, Serialize)]
pub struct Call {
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

impl Call {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// What the standardwebhooks library says. It reads the machine's clock.
    pub fn verifies(&self) -> bool {
        let mut peer = Peer::start(&["verify", SECRET]);
        peer.write(&serde_json::to_string(self).unwrap());
        peer.read().as_bool().unwrap()
    }
}

pub struct Receiver {
    pub address: SocketAddr,
    calls: Arc<Mutex<Vec<Call>>>,
    status: Arc<AtomicU16>,
}

impl Receiver {
    pub async fn start() -> Self {
        let calls: Arc<Mutex<Vec<Call>>> = Arc::default();
        let status = Arc::new(AtomicU16::new(204));
        let (kept, answer) = (calls.clone(), status.clone());
        let receive = move |headers: HeaderMap, body: String| {
            let text = headers
                .iter()
                .map(|(k, v)| (k.to_string(), v.to_str().unwrap().into()));
            let headers = text.collect();
            kept.lock().unwrap().push(Call { headers, body });
            let status = StatusCode::from_u16(answer.load(Ordering::SeqCst)).unwrap();
            async move { (status, [("location", "/elsewhere")]) }
        };
        let address = serve_app(axum::Router::new().fallback(receive)).await;
        Self {
            address,
            calls,
            status,
        }
    }

    /// A `[[webhooks]]` table, with `more` keys.
    pub fn table(&self, name: &str, more: &str) -> String {
        format!(
            "[[webhooks]]\nname = \"{name}\"\nurl = \"http://{}/private-path\"\n\
             secret = \"{SECRET}\"\n{more}\n",
            self.address
        )
    }

    pub fn answer(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    pub fn take(&self) -> Vec<Call> {
        std::mem::take(&mut self.calls.lock().unwrap())
    }

    #[track_caller]
    pub fn one(&self) -> Call {
        let mut calls = self.take();
        assert_eq!(calls.len(), 1, "{calls:?}");
        calls.remove(0)
    }
}
