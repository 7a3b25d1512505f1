//! Accepting connections, and letting them finish at shutdown.

use std::{
    convert::Infallible,
    net::{IpAddr, SocketAddr},
    pin::pin,
    sync::Arc,
    time::Duration,
};

use axum::{body::Body, extract::Request, response::Response};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::watch,
};
use tokio_io_timeout::TimeoutWriter;

use super::Doors;
use crate::{Error, Result};

const LONGEST_HEAD: usize = 64 * 1024;
/// Also how long a kept-alive connection may sit idle.
const HEAD_PATIENCE: Duration = Duration::from_secs(15);
/// How long a client may take nothing of its answer.
const READER_PATIENCE: Duration = Duration::from_secs(30);
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(5);

/// Whatever answers a listener's requests.
pub trait Handler: Send + Sync + 'static {
    fn answer(&self, peer: IpAddr, request: Request) -> impl Future<Output = Response> + Send;
}

impl Handler for Doors {
    async fn answer(&self, peer: IpAddr, request: Request) -> Response {
        self.handle(peer, request).await
    }
}

pub async fn bind(address: SocketAddr) -> Result<TcpListener> {
    let bound = TcpListener::bind(address).await;
    bound.map_err(|error| Error::invalid(format!("Cannot listen on {address}: {error}.")))
}

pub async fn listen(doors: impl Handler, listener: TcpListener, stop: impl Future<Output = ()>) {
    let doors = Arc::new(doors);
    let (stopping, told) = watch::channel(());
    let mut stop = pin!(stop);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = &mut stop => break,
        };
        match accepted {
            Ok((stream, peer)) => {
                tokio::spawn(converse(doors.clone(), stream, peer, told.clone()));
            }
            Err(error) => {
                // Most likely out of file handles, which closing connections will free.
                tracing::error!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop((listener, told));
    stopping.send_replace(());
    let _ = tokio::time::timeout(SHUTDOWN_PATIENCE, stopping.closed()).await;
}

async fn converse(
    doors: Arc<impl Handler>,
    stream: TcpStream,
    peer: SocketAddr,
    mut told: watch::Receiver<()>,
) {
    let _ = stream.set_nodelay(true);
    // Otherwise the kernel takes megabytes at once, and a slow reader seems to take nothing for long.
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(&stream).set_tcp_notsent_lowat(64 * 1024);
    let mut stream = TimeoutWriter::new(stream);
    stream.set_timeout(Some(READER_PATIENCE));
    let service = service_fn(move |request: hyper::Request<hyper::body::Incoming>| {
        let doors = doors.clone();
        async move { Ok::<_, Infallible>(doors.answer(peer.ip(), request.map(Body::new)).await) }
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_PATIENCE)
        .max_header_size(LONGEST_HEAD)
        .max_buf_size(2 * LONGEST_HEAD)
        .serve_connection(TokioIo::new(Box::pin(stream)), service)
        .with_upgrades();
    let mut connection = pin!(connection);
    // An error here is a client that left or spoke nonsense, which hyper has already answered.
    tokio::select! {
        _ = &mut connection => return,
        _ = told.changed() => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}

pub async fn until_signalled() {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        if let Ok(mut terminate) = signal(SignalKind::terminate()) {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = tokio::signal::ctrl_c() => {}
            }
            return;
        }
    }
    let _ = tokio::signal::ctrl_c().await;
}
