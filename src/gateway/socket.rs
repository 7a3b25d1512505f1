//! WebSockets: each message is masked on its way out, the operations in those going in are put to
//! the guard, and both ends are cut with the session.

use std::time::Duration;

use axum::{
    body::Body,
    http::{HeaderMap, HeaderValue, Method, StatusCode, header, request::Parts},
    response::Response,
};
use futures::{SinkExt, StreamExt};
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        Message,
        protocol::{CloseFrame, Role, WebSocketConfig, frame::coding::CloseCode},
    },
};

use super::{
    Gateway,
    exchange::{Answer, Exchange},
    fault::Fault,
    jar::Tokens,
    mask::{self, Findings, Masker},
    protocols::{Conversation, Step},
    watch::Watch,
    withheld::Reporter,
};
use crate::{access::guard::Attempt, audit::Client, policy::App};

type Socket = WebSocketStream<TokioIo<Upgraded>>;

pub fn is_handshake(request: &Parts) -> bool {
    let upgrade = request.headers.get(header::UPGRADE);
    request.method == Method::GET
        && upgrade.is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

pub fn ask_for_upgrade(headers: &mut HeaderMap) {
    headers.insert(header::CONNECTION, HeaderValue::from_static("Upgrade"));
    headers.insert(header::UPGRADE, HeaderValue::from_static("websocket"));
    // Compressed messages could not be masked.
    headers.remove(header::SEC_WEBSOCKET_EXTENSIONS);
}

/// Completes the browser's handshake with the app's answer, and relays until either side is done.
pub fn join(exchange: &mut Exchange, app: &App, mut answer: Answer) -> Result<Response, Fault> {
    let browser = exchange.request.extensions.remove::<OnUpgrade>();
    let browser = browser
        .filter(|_| is_handshake(&exchange.request))
        .ok_or(Fault::Garbled)?;
    let mut response = Response::new(Body::empty());
    *response.status_mut() = StatusCode::SWITCHING_PROTOCOLS;
    ask_for_upgrade(response.headers_mut());
    for name in [header::SEC_WEBSOCKET_ACCEPT, header::SEC_WEBSOCKET_PROTOCOL] {
        response.headers_mut().extend(
            answer
                .headers()
                .get(&name)
                .map(|value| (name.clone(), value.clone())),
        );
    }

    let upstream = hyper::upgrade::on(&mut answer);
    let subprotocol = response.headers().get(header::SEC_WEBSOCKET_PROTOCOL);
    let subprotocol = subprotocol
        .and_then(|it| it.to_str().ok())
        .unwrap_or_default();
    let mut masker = exchange.masker(app);
    masker.is_protocol |= subprotocol.contains("graphql");
    masker.masks.extend(exchange.credential_masks(app));
    let mut relay = Relay {
        gateway: exchange.gateway.clone(),
        app: app.id.clone(),
        pass: exchange.pass.clone(),
        client: exchange.client.clone(),
        masker,
        tokens: exchange.tokens(app),
        conversation: Conversation::new(exchange.speech.shape, subprotocol, &exchange.address),
    };
    let (mut watch, limit) = (Watch::new(exchange), Some(app.gateway.max_buffer()));
    let reporter = Reporter::new(exchange);
    tokio::spawn(async move {
        let (Ok(browser), Ok(upstream)) = tokio::join!(browser, upstream) else {
            return;
        };
        let config = WebSocketConfig::default()
            .read_buffer_size(16 * 1024)
            .max_message_size(limit)
            .max_frame_size(limit);
        let mut browser =
            Socket::from_raw_socket(TokioIo::new(browser), Role::Server, Some(config)).await;
        let mut upstream =
            Socket::from_raw_socket(TokioIo::new(upstream), Role::Client, Some(config)).await;
        let ending = async {
            watch.check().await?;
            tokio::select! {
                fault = watch.over() => Err(fault),
                ending = relay.run(&mut browser, &mut upstream, &reporter) => ending,
            }
        };
        let ending = ending.await;
        let frame = ending.clone().unwrap_or_else(|_| cut());
        let goodbyes = async { tokio::join!(browser.close(frame.clone()), upstream.close(frame)) };
        // A peer that has stopped reading must not hold the connections open.
        let _ = tokio::time::timeout(Duration::from_millis(250), goodbyes).await;
        drop((browser, upstream));
        if let Err(fault) = ending {
            reporter.report(&fault).await;
        }
    });
    Ok(response)
}

fn cut() -> Option<CloseFrame> {
    Some(CloseFrame {
        code: CloseCode::Policy,
        reason: "Closed by Understudy".into(),
    })
}

struct Relay {
    gateway: Gateway,
    app: String,
    pass: String,
    client: Client,
    masker: Masker,
    tokens: Tokens,
    /// Present if the messages hold operations.
    conversation: Option<Conversation>,
}

/// What becomes of a message from the browser.
enum Verdict {
    Pass,
    /// The app does not get it, and the browser gets these.
    Answer(Vec<String>),
    Close,
}

impl Relay {
    /// Returns the closing frame of whichever side closed first.
    async fn run(
        &mut self,
        browser: &mut Socket,
        upstream: &mut Socket,
        reporter: &Reporter,
    ) -> Result<Option<CloseFrame>, Fault> {
        let findings = Findings::default();
        loop {
            let (message, outward) = tokio::select! {
                message = browser.next() => (message, false),
                message = upstream.next() => (message, true),
            };
            let sent = match message {
                // Each side's pings are answered here.
                Some(Ok(Message::Ping(_) | Message::Pong(_) | Message::Frame(_))) => continue,
                Some(Ok(Message::Close(frame))) => {
                    return Ok(frame.map(|it| CloseFrame {
                        reason: "".into(),
                        ..it
                    }));
                }
                Some(Ok(message)) if outward => {
                    let message = self.tokens.hide_in_message(message);
                    match masked(message, &self.masker) {
                        Ok(message) => browser.send(message).await,
                        Err(fault) => {
                            findings.add_withheld(fault)?;
                            reporter.report_all(&findings).await;
                            continue;
                        }
                    }
                }
                Some(Ok(message)) if holds_mask(&message) => return Err(Fault::MaskSentBack),
                Some(Ok(message)) => match self.admit(&message).await {
                    Verdict::Pass => upstream.send(self.tokens.restore_in_message(message)).await,
                    Verdict::Answer(replies) => {
                        let replies = replies.into_iter().map(Message::text).map(Ok);
                        browser.send_all(&mut futures::stream::iter(replies)).await
                    }
                    Verdict::Close => return Ok(cut()),
                },
                Some(Err(_)) | None => return Ok(None),
            };
            if sent.is_err() {
                return Ok(None);
            }
        }
    }

    async fn admit(&mut self, message: &Message) -> Verdict {
        let shared = &self.gateway.0;
        let Some(conversation) = &mut self.conversation else {
            return Verdict::Pass;
        };
        let Some(app) = shared.u.policy.app(&self.app) else {
            return Verdict::Close;
        };
        let known_aliases = conversation.aliases.len();
        let step = conversation.read(app, &message.clone().into_data(), message.is_text());
        if conversation.aliases.len() > known_aliases {
            self.masker = self
                .masker
                .with_aliases(conversation.aliases.iter().cloned());
        }
        let (resolution, reply) = match step {
            Step::Pass => return Verdict::Pass,
            Step::Answer(replies) => return Verdict::Answer(replies),
            Step::Ask(resolution, reply) => (*resolution, reply),
        };
        let mut attempt = Attempt::new(&self.app, &self.pass, &self.client, resolution);
        attempt.by_page = true;
        let Err(denied) = shared.guard.admit(attempt).await else {
            return Verdict::Pass;
        };
        shared.door.note_refusal(&denied, "a WebSocket message");
        let replies = conversation.refuse(reply, &denied.error);
        replies.map_or(Verdict::Close, Verdict::Answer)
    }
}

fn holds_mask(message: &Message) -> bool {
    mask::is_in(&message.clone().into_data())
}

fn masked(message: Message, masker: &Masker) -> Result<Message, Fault> {
    let is_text = message.is_text();
    let raw = message.into_data();
    if !is_text && str::from_utf8(&raw).is_err() {
        // Masking would break the message's own framing, and a compressed value would go unseen.
        let safe = masker.masks.is_empty() && masker.text(&raw) == &raw[..];
        return if safe {
            Ok(Message::binary(raw))
        } else {
            Err(Fault::Unmaskable("it is a binary message"))
        };
    }
    let shown = masker.message(&raw)?;
    Ok(if is_text {
        Message::text(String::from_utf8_lossy(&shown).into_owned())
    } else {
        Message::binary(shown)
    })
}
