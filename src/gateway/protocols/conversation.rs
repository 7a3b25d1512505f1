//! What the browser says on a WebSocket, message by message.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{
    Shape, decide,
    graphql::{self, Asked, Call, Glimpse},
    json::Object,
    refusal::graphql_error,
    refused,
    socket_io::Packet,
    trpc, unreadable,
};
use crate::{
    Code, Error, Result,
    policy::{App, Protocol, Resolution},
};

const MOST_ALIASES: usize = 10_000;

pub struct Conversation {
    dialect: Dialect,
    /// The handshake's path and query.
    address: String,
    /// Those of every operation so far, since an answer may come at any time.
    pub aliases: BTreeSet<(String, String)>,
    /// The binary messages still to come that belong to a refused event.
    refused_attachments: usize,
}

#[derive(Clone, Copy)]
enum Dialect {
    Graphql { is_legacy: bool, is_declared: bool },
    Trpc,
    SocketIo,
}

pub enum Step {
    Pass,
    /// The app does not get it, and the browser gets these.
    Answer(Vec<String>),
    /// The guard decides. If it refuses, `reply` says so to the browser.
    Ask(Box<Resolution>, Reply),
}

pub enum Reply {
    Graphql {
        id: Value,
        is_legacy: bool,
    },
    Trpc {
        ids: Vec<Value>,
    },
    SocketIoEvent {
        ack: Option<String>,
        attachments: usize,
    },
    SocketIoJoin {
        namespace: String,
    },
    /// The message could not be read, so the connection cannot go on.
    Close,
}

impl Conversation {
    /// `subprotocol` is the one that the app chose. `None` if the messages are not to be read.
    pub fn new(shape: Option<Shape>, subprotocol: &str, address: &str) -> Option<Self> {
        let graphql = |is_declared| Dialect::Graphql {
            is_legacy: subprotocol == "graphql-ws",
            is_declared,
        };
        let dialect = match shape {
            Some(Shape::Graphql { .. }) => graphql(true),
            Some(Shape::Trpc { .. }) => Dialect::Trpc,
            Some(Shape::SocketIo) => Dialect::SocketIo,
            _ if subprotocol.starts_with("graphql") => graphql(false),
            _ => return None,
        };
        Some(Self {
            dialect,
            address: address.to_owned(),
            aliases: BTreeSet::new(),
            refused_attachments: 0,
        })
    }

    pub fn read(&mut self, app: &App, message: &[u8], is_text: bool) -> Step {
        let text = String::from_utf8_lossy(message);
        let step = match self.dialect {
            Dialect::Graphql {
                is_legacy,
                is_declared: true,
            } => self.graphql(app, &text, is_legacy),
            Dialect::Graphql { is_legacy, .. } => self.undeclared_graphql(app, &text, is_legacy),
            Dialect::Trpc => self.trpc(app, &text),
            Dialect::SocketIo if is_text => Packet::parse(&text).map(|it| socket_io(app, &it)),
            Dialect::SocketIo if self.refused_attachments > 0 => {
                self.refused_attachments -= 1;
                Ok(Step::Answer(Vec::new()))
            }
            Dialect::SocketIo => Packet::binary(message).map(|_| Step::Pass),
        };
        step.unwrap_or_else(|why| Step::Ask(refused(self.unnamed(), why).into(), Reply::Close))
    }

    /// What to send the browser in place of the app's answer. `None` to close the connection.
    pub fn refuse(&mut self, reply: Reply, error: &Error) -> Option<Vec<String>> {
        let plain = json!({ "code": error.code, "message": error.message });
        Some(match reply {
            Reply::Graphql { id, is_legacy } => {
                vec![graphql_reply(&id, is_legacy, graphql_error(error))]
            }
            Reply::Trpc { ids } => {
                let each = |id| json!({ "id": id, "error": trpc::error(error) }).to_string();
                ids.into_iter().map(each).collect()
            }
            Reply::SocketIoEvent { ack, attachments } => {
                self.refused_attachments = attachments;
                Vec::from_iter(ack.map(|ack| format!("43{ack}{}", json!([{ "error": plain }]))))
            }
            Reply::SocketIoJoin { namespace } => vec![format!("44{namespace},{plain}")],
            Reply::Close => return None,
        })
    }

    /// Stands for a message whose operations are not known.
    fn unnamed(&self) -> Resolution {
        let path = self.address.split('?').next().unwrap_or_default();
        Resolution::new(&format!("WS {path}"), Ok(Vec::new()))
    }

    fn graphql(&mut self, app: &App, text: &str, is_legacy: bool) -> Result<Step> {
        let broken = || unreadable(Protocol::Graphql, "the message is not valid");
        let message = Object::with_only(text, &["id", "type", "payload"]).ok_or_else(broken)?;
        match message.text("type").ok_or_else(broken)?.as_str() {
            "subscribe" | "start" => {}
            "connection_init" | "connection_terminate" | "ping" | "pong" | "complete" | "stop" => {
                return Ok(Step::Pass);
            }
            _ => return Err(broken()),
        }
        let id = id_of(&message);
        let call = Call::of_json(message.get("payload").unwrap_or_default());
        let resolution = match call.and_then(|call| Asked::by(&[call], &app.protocols)) {
            Err(why) => refused(self.unnamed(), why),
            Ok(asked) if asked.needs_text => {
                let reply = graphql_reply(&id, is_legacy, graphql::not_found());
                return Ok(Step::Answer(vec![reply]));
            }
            Ok(asked) => {
                let resolution = graphql::resolve(app, &asked, self.unnamed());
                self.remember(asked.aliases)?;
                resolution
            }
        };
        Ok(Step::Ask(
            resolution.into(),
            Reply::Graphql { id, is_legacy },
        ))
    }

    fn undeclared_graphql(&mut self, app: &App, text: &str, is_legacy: bool) -> Result<Step> {
        let Some(message) = Object::parse(text) else {
            return Ok(Step::Pass);
        };
        let mut glimpse = Glimpse::default();
        for payload in message.resembling("payload") {
            glimpse.json(payload);
        }
        self.remember(glimpse.aliases)?;
        if !glimpse.has_mutation {
            return Ok(Step::Pass);
        }
        let mut resolution = app.resolve("WS", &self.address);
        graphql::leave_to_act_scopes(app, &mut resolution);
        let id = id_of(&message);
        Ok(Step::Ask(
            resolution.into(),
            Reply::Graphql { id, is_legacy },
        ))
    }

    fn remember(&mut self, aliases: super::Aliases) -> Result<()> {
        self.aliases.extend(aliases);
        if self.aliases.len() > MOST_ALIASES {
            return Err(Code::TooLarge.because(format!(
                "A connection may use {MOST_ALIASES} GraphQL aliases at most."
            )));
        }
        Ok(())
    }

    fn trpc(&self, app: &App, text: &str) -> Result<Step> {
        let calls = trpc::message(text)?.into_iter();
        let (ids, operations): (Vec<_>, Vec<_>) =
            calls.filter_map(|(id, it)| Some((id, it?))).unzip();
        if operations.is_empty() {
            return Ok(Step::Pass);
        }
        let resolution = decide(app, Ok(operations), self.unnamed());
        Ok(Step::Ask(resolution.into(), Reply::Trpc { ids }))
    }
}

fn socket_io(app: &App, packet: &Packet) -> Step {
    let reply = match packet {
        Packet::Nothing => return Step::Pass,
        Packet::Join(namespace) => Reply::SocketIoJoin {
            namespace: (*namespace).to_owned(),
        },
        Packet::Event(event) => Reply::SocketIoEvent {
            ack: match (event.namespace, event.ack) {
                (_, "") => None,
                ("", ack) => Some(ack.to_owned()),
                (namespace, ack) => Some(format!("{namespace},{ack}")),
            },
            attachments: event.attachments,
        },
    };
    let resolution = packet.resolve(app);
    resolution.map_or(Step::Pass, |it| Step::Ask(it.into(), reply))
}

fn id_of(message: &Object) -> Value {
    let id = message.get("id");
    id.and_then(|id| id.parse().ok()).unwrap_or_default()
}

fn graphql_reply(id: &Value, is_legacy: bool, error: Value) -> String {
    let payload = if is_legacy { error } else { json!([error]) };
    json!({ "id": id, "type": "error", "payload": payload }).to_string()
}
