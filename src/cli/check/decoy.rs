//! A stand-in for the app, so that "refused without reaching the app" is a count, and so that a
//! request which is wrongly let through harms nobody.

use std::{
    net::Ipv4Addr,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
    task::JoinHandle,
};

use super::tab::{Answer, Tab};
use crate::{
    Error, Result, Understudy,
    clock::Clock,
    gateway::protocols,
    policy::{App, Operation, Policy},
    server::Doors,
};

const PAGE: &[u8] = b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nConnection: close\r\n\
    Content-Length: 26\r\n\r\n<title>Decoy</title><body>";

pub struct Decoy {
    /// A gateway with the operator's policy and database, but with the decoy as every upstream.
    pub doors: Doors,
    connections: Arc<AtomicUsize>,
    listening: JoinHandle<()>,
}

impl Decoy {
    pub async fn start(config: &Path) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = format!("http://{}", listener.local_addr()?);
        let mut policy = Policy::load(config)?;
        for app in &mut policy.apps {
            app.upstream = Some(address.parse().map_err(Error::fault)?);
            app.gateway.echo_header = None;
            app.gateway.upstreams.clear();
            app.gateway.credentials.clear();
        }
        let doors = Doors::new(&Understudy::open(policy, Clock::default()).await?)?;
        let connections = Arc::<AtomicUsize>::default();
        let counter = connections.clone();
        // One request to a connection, so that connections are requests.
        let listening = tokio::spawn(async move {
            while let Ok((mut stream, _)) = listener.accept().await {
                counter.fetch_add(1, Ordering::SeqCst);
                tokio::spawn(async move {
                    let _ = stream.read(&mut [0; 16 * 1024]).await;
                    let _ = stream.write_all(PAGE).await;
                });
            }
        });
        Ok(Self {
            doors,
            connections,
            listening,
        })
    }

    /// The answer, and whether the request got as far as the decoy. An operation is given as its
    /// route is, with the protocol for the method.
    pub async fn send(&self, tab: &Tab, method: &str, address: &str) -> Result<(Answer, bool)> {
        let before = self.connections.load(Ordering::SeqCst);
        let app = self.doors.understudy.policy.named_app(&tab.session.app)?;
        let answer = match format!("{method} {address}").parse::<Operation>() {
            Ok(operation) => {
                let request = example(
                    app,
                    tab.session.scopes.first(),
                    &tab.session.customer,
                    &operation,
                );
                let request =
                    request.ok_or_else(|| Error::fault("no request holds this operation"))?;
                tab.send_request(&self.doors, request).await?
            }
            Err(_) => tab.send(&self.doors, method, address).await?,
        };
        Ok((answer, self.connections.load(Ordering::SeqCst) > before))
    }

    /// From now on the app is unreachable.
    pub async fn stop(&mut self) {
        self.listening.abort();
        let _ = (&mut self.listening).await;
    }
}

/// A request with this operation in it, from the scope's home page.
pub fn example(
    app: &App,
    scope: Option<&String>,
    customer: &str,
    operation: &Operation,
) -> Option<axum::http::Request<String>> {
    protocols::example(app, operation, &app.scope(scope?)?.home(customer))
}

impl Drop for Decoy {
    fn drop(&mut self) {
        self.listening.abort();
    }
}
