//! A browser tab in a drill session. Its requests are served in this process.

use std::{collections::BTreeMap, net::Ipv4Addr, time::Duration};

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, Request, StatusCode, header},
};
use futures::StreamExt;
use url::Url;

use crate::{
    Error, Result,
    access::{
        Session,
        drill::{AppHeaders, USER_AGENT},
        sessions::Started,
    },
    banner::paths,
    policy::{self, App},
    server::Doors,
};

const LARGEST_READ: usize = 8 * 1024 * 1024;
/// A page that streams for ever is judged by what it has sent by then.
const PATIENCE: Duration = Duration::from_secs(20);
const EVENT_STREAM_PATIENCE: Duration = Duration::from_secs(2);

pub struct Tab {
    pub session: Session,
    origin: Url,
    cookies: BTreeMap<String, String>,
}

pub struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
    pub text: String,
    /// As opposed to being the gateway's own refusal.
    pub is_from_app: bool,
    /// The body broke off.
    pub cut: bool,
}

impl Answer {
    pub fn has_banner(&self) -> bool {
        self.text.contains("id=\"understudy-banner\"")
    }

    pub fn location(&self) -> Option<&str> {
        let location = self.headers.get(header::LOCATION)?.to_str().ok();
        location.filter(|_| self.status.is_redirection())
    }
}

impl Tab {
    pub async fn enter(doors: &Doors, app: &App, started: Started) -> Result<Self> {
        let mut tab = Self {
            session: started.session,
            origin: app.url.clone(),
            cookies: BTreeMap::new(),
        };
        let link = started.url.trim_start_matches(&app.link(""));
        let answer = tab.send(doors, "GET", link).await?;
        if answer.location().is_none() {
            let status = answer.status;
            return Err(Error::invalid(format!(
                "A session's link answered {status}."
            )));
        }
        tab.keep_cookies(&answer);
        Ok(tab)
    }

    pub fn keep_cookies(&mut self, answer: &Answer) {
        let lines = answer.headers.get_all(header::SET_COOKIE).iter();
        for set in lines.filter_map(|line| cookie::Cookie::parse(line.to_str().ok()?).ok()) {
            self.cookies
                .insert(set.name().to_owned(), set.value().to_owned());
        }
    }

    /// Presses Exit. The tab keeps its cookies, as someone who had copied them would.
    pub async fn exit(&self, doors: &Doors) -> Result<bool> {
        let answer = self.send(doors, "POST", paths::EXIT).await?;
        Ok(answer.location() == Some(paths::ENDED))
    }

    /// `method` is `WS` for a WebSocket.
    pub async fn send(&self, doors: &Doors, method: &str, address: &str) -> Result<Answer> {
        let mut request = Request::builder()
            .method(if method == "WS" { "GET" } else { method })
            .uri(address)
            .header(header::ACCEPT, "text/html,*/*;q=0.8");
        if method == "WS" {
            request = request.header(header::UPGRADE, "websocket");
        }
        let request = request.body(String::new()).map_err(Error::fault)?;
        self.send_request(doors, request).await
    }

    /// Adds what a browser would.
    pub async fn send_request(&self, doors: &Doors, request: Request<String>) -> Result<Answer> {
        let cookies = self.cookies.iter().filter(|(_, value)| !value.is_empty());
        let cookies: Vec<String> = cookies
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        let mut added = vec![
            (header::HOST, self.origin.authority().to_owned()),
            (header::USER_AGENT, USER_AGENT.to_owned()),
            (header::COOKIE, cookies.join("; ")),
        ];
        if request.method() != "GET" || request.headers().contains_key(header::UPGRADE) {
            added.push((header::ORIGIN, policy::origin(&self.origin)));
        }
        let mut request = request.map(Body::from);
        for (name, value) in added {
            let value = HeaderValue::try_from(value).map_err(Error::fault)?;
            request.headers_mut().insert(name, value);
        }
        let response = doors.handle(Ipv4Addr::LOCALHOST.into(), request).await;
        let (parts, body) = response.into_parts();
        let (mut chunks, mut bytes, mut cut) = (body.into_data_stream(), Vec::new(), false);
        let kind = parts.headers.get(header::CONTENT_TYPE);
        let is_endless = kind.is_some_and(|it| it.as_bytes().starts_with(b"text/event-stream"));
        let deadline = tokio::time::Instant::now()
            + if is_endless {
                EVENT_STREAM_PATIENCE
            } else {
                PATIENCE
            };
        while bytes.len() < LARGEST_READ
            && !cut
            && let Ok(Some(chunk)) = tokio::time::timeout_at(deadline, chunks.next()).await
        {
            cut = chunk.is_err();
            bytes.extend(chunk.unwrap_or_default());
        }
        Ok(Answer {
            status: parts.status,
            headers: parts.headers,
            text: String::from_utf8_lossy(&bytes).into_owned(),
            is_from_app: parts.extensions.get::<AppHeaders>().is_some(),
            bytes,
            cut,
        })
    }
}
