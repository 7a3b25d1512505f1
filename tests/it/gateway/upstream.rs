//! An app that speaks raw HTTP, so that a test can make it slow, broken or strange.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader},
    net::TcpListener,
    task::JoinHandle,
};
use tokio_rustls::TlsAcceptor;

#[derive(Clone)]
pub struct Answer {
    head: String,
    parts: Vec<Vec<u8>>,
    pause: Duration,
    /// Whether the connection stays open after the last part, with the body unfinished.
    hangs: bool,
    chunked: bool,
}

impl Answer {
    pub fn new(kind: &str, body: impl Into<Vec<u8>>) -> Self {
        let head = "HTTP/1.1 200 OK\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n".into();
        let answer = Self {
            head,
            chunked: true,
            ..Self::raw(body)
        };
        if kind.is_empty() {
            answer
        } else {
            answer.header("Content-Type", kind)
        }
    }

    /// These bytes and nothing else.
    pub fn raw(bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            head: String::new(),
            parts: vec![bytes.into()],
            pause: Duration::ZERO,
            hangs: false,
            chunked: false,
        }
    }

    pub fn status(mut self, status: u16) -> Self {
        self.head = self.head.replacen("200", &status.to_string(), 1);
        self
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.head += &format!("{name}: {value}\r\n");
        self
    }

    pub fn in_chunks_of(mut self, size: usize) -> Self {
        self.parts = self.parts.concat().chunks(size).map(Vec::from).collect();
        self
    }

    /// Sends more, after a pause long enough that the gateway has begun to stream.
    pub fn then(mut self, more: impl Into<Vec<u8>>) -> Self {
        self.pause = Duration::from_millis(400);
        self.parts.push(more.into());
        self
    }

    pub fn hanging(self) -> Self {
        Self {
            hangs: true,
            ..self
        }
    }

    async fn write(self, to: &mut (impl AsyncRead + AsyncWrite + Unpin)) -> std::io::Result<()> {
        if self.chunked {
            to.write_all(format!("{}\r\n", self.head).as_bytes())
                .await?;
        }
        for (n, part) in self
            .parts
            .iter()
            .filter(|part| !part.is_empty())
            .enumerate()
        {
            if n == 1 {
                tokio::time::sleep(self.pause).await;
            }
            let framed = [format!("{:x}\r\n", part.len()).as_bytes(), part, b"\r\n"].concat();
            to.write_all(if self.chunked { &framed } else { part })
                .await?;
        }
        if self.hangs {
            to.read_to_end(&mut Vec::new()).await?;
        } else if self.chunked {
            to.write_all(b"0\r\n\r\n").await?;
        }
        to.shutdown().await
    }
}

#[derive(Clone, Debug)]
pub struct Received {
    /// Such as `GET /app/ HTTP/1.1`.
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Received {
    /// All the values of a header, joined.
    pub fn header(&self, name: &str) -> String {
        let values = self.headers.iter().filter(|(it, _)| it == name);
        values
            .map(|(_, value)| value.as_str())
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }
}

pub struct Upstream {
    pub origin: String,
    state: Arc<Mutex<(Answer, Vec<Received>)>>,
    server: JoinHandle<()>,
}

impl Upstream {
    pub async fn start(tls: Option<TlsAcceptor>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let origin = format!("{scheme}://{}", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new((super::page("served"), Vec::new())));
        let shared = state.clone();
        let server = tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (state, tls) = (shared.clone(), tls.clone());
                tokio::spawn(async move {
                    match tls {
                        Some(tls) => serve(tls.accept(stream).await?, &state).await,
                        None => serve(stream, &state).await,
                    }
                });
            }
        });
        Self {
            origin,
            state,
            server,
        }
    }

    pub fn answers(&self, answer: Answer) {
        self.state.lock().unwrap().0 = answer;
    }

    pub fn count(&self) -> usize {
        self.state.lock().unwrap().1.len()
    }

    #[track_caller]
    pub fn last(&self) -> Received {
        self.state
            .lock()
            .unwrap()
            .1
            .last()
            .expect("a request reached the app")
            .clone()
    }

    pub async fn stop(&mut self) {
        self.server.abort();
        let _ = (&mut self.server).await;
    }
}

async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    state: &Mutex<(Answer, Vec<Received>)>,
) -> std::io::Result<()> {
    let mut lines = BufReader::new(stream).lines();
    let Some(line) = lines.next_line().await? else {
        return Ok(());
    };
    let mut received = Received {
        line,
        headers: Vec::new(),
        body: Vec::new(),
    };
    while let Some((name, value)) = lines
        .next_line()
        .await?
        .unwrap_or_default()
        .split_once(": ")
    {
        received
            .headers
            .push((name.to_ascii_lowercase(), value.to_owned()));
    }
    let mut stream = lines.into_inner();
    received.body = vec![0; received.header("content-length").parse().unwrap_or(0)];
    stream.read_exact(&mut received.body).await?;
    let answer = {
        let mut state = state.lock().unwrap();
        state.1.push(received);
        state.0.clone()
    };
    answer.write(&mut stream).await
}
