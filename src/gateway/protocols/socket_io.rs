//! socket.io 3 and 4, with the default parser. Each event that the browser sends is an operation.

use base64::{Engine, engine::general_purpose::STANDARD};
use memchr::memmem;

use super::{
    Incoming, MOST_OPERATIONS, Reading, Shape, connection, json, refused, too_many, unreadable,
};
use crate::{
    Error, Result,
    policy::{App, Operation, OperationKind, Protocol, Resolution, Target},
};

/// What a packet from the browser asks for.
pub enum Packet<'a> {
    /// A heartbeat, a goodbye, or the answer to something that the app asked.
    Nothing,
    /// To join a namespace other than the main one.
    Join(&'a str),
    Event(Event<'a>),
}

pub struct Event<'a> {
    pub operation: Operation,
    /// Empty for the main one.
    pub namespace: &'a str,
    /// Empty unless the page waits for an answer.
    pub ack: &'a str,
    /// How many binary messages follow.
    pub attachments: usize,
}

pub(super) fn read(app: &App, request: &Incoming, target: &Target, by_path: Resolution) -> Reading {
    let parts = |packets: Vec<Packet>| {
        let parts: Vec<_> = packets.iter().filter_map(|it| it.resolve(app)).collect();
        (parts.len() <= MOST_OPERATIONS)
            .then_some(parts)
            .ok_or_else(too_many)
    };
    let resolution = match packets(request, target).and_then(parts) {
        Err(why) => refused(by_path, why),
        Ok(parts) if !parts.is_empty() => Resolution::of_all(parts),
        Ok(_) => {
            let mut resolution = connection(app, Protocol::SocketIo, by_path);
            for rule in resolution.rules.iter_mut().flatten() {
                rule.background = request.method != "WS";
            }
            resolution
        }
    };
    Reading::new(resolution, Some(Shape::SocketIo))
}

pub fn packets<'a>(request: &'a Incoming, target: &Target) -> Result<Vec<Packet<'a>>> {
    let values = |wanted: &str| -> Vec<&str> {
        let named = target
            .query
            .iter()
            .filter(|it| Target::loose_name(&it.0) == wanted);
        named.map(|(_, value)| value.as_str()).collect()
    };
    // Version 3, and the JSONP that `j` asks for, frame their packets in other ways.
    if values("eio") != ["4"] || !values("j").is_empty() {
        return Err(unclear("only version 4 of its transport is known"));
    }
    match request.method {
        "GET" | "WS" => Ok(Vec::new()),
        "POST" if request.is_type("application/octet-stream") => Err(unclear("it is binary")),
        "POST" => request.text()?.split('\u{1e}').map(Packet::parse).collect(),
        _ => Err(unclear("it is neither a GET nor a POST")),
    }
}

impl<'a> Packet<'a> {
    /// The transport's type, and for a message `TYPE[ATTACHMENTS-][/NAMESPACE,][ACK][JSON]`.
    pub fn parse(text: &'a str) -> Result<Self> {
        let broken = || unclear("a packet is not valid");
        let (kind, rest) = match text.split_at_checked(1).ok_or_else(broken)? {
            ("1" | "2" | "3" | "5" | "6", "" | "probe") => return Ok(Self::Nothing),
            ("b", encoded) => {
                return Self::binary(&STANDARD.decode(encoded).map_err(|_| broken())?);
            }
            ("4", rest) => rest.split_at_checked(1).ok_or_else(broken)?,
            _ => return Err(broken()),
        };
        let (attachments, rest) = match (kind, rest.split_once('-')) {
            ("5" | "6", Some((count, rest))) => (count.parse().map_err(|_| broken())?, rest),
            ("0" | "1" | "2" | "3", _) => (0, rest),
            _ => return Err(broken()),
        };
        let (namespace, rest) = match rest.split_once(',') {
            _ if !rest.starts_with('/') => ("", rest),
            Some(halves) => halves,
            None => (rest, ""),
        };
        let namespace = if namespace == "/" { "" } else { namespace };
        if namespace.contains(|c: char| c == '#' || c == '?' || c.is_control()) {
            return Err(broken());
        }
        match kind {
            "0" if !namespace.is_empty() => return Ok(Self::Join(namespace)),
            "0" | "1" | "3" | "6" => return Ok(Self::Nothing),
            _ => {}
        }
        let data = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let first = json::array(data).and_then(|items| items.first().copied());
        let number = |json: &str| json.parse::<u32>().ok().map(|it| it.to_string());
        let name = first.and_then(|it| json::text(it).or_else(|| number(it)));
        let name = name
            .filter(|it| OperationKind::SocketIoEvent.can_name(it) && !it.is_empty())
            .filter(|it| !(it.starts_with('/') && it.contains('#')))
            .ok_or_else(|| unclear("an event has no usual name"))?;
        let name = match namespace {
            "" => name,
            _ => format!("{namespace}#{name}"),
        };
        Ok(Self::Event(Event {
            operation: Operation::new(OperationKind::SocketIoEvent, name),
            namespace,
            ack: rest.strip_suffix(data).unwrap_or_default(),
            attachments,
        }))
    }

    /// An event's attachment. With the MessagePack parser it would be a whole packet, so a map with
    /// a packet's keys is refused.
    pub fn binary(bytes: &[u8]) -> Result<Self> {
        let is_map = matches!(bytes.first(), Some(0x80..=0x8f | 0xde | 0xdf));
        let has = |key: &str| memmem::find(bytes, key.as_bytes()).is_some();
        if is_map && has("type") && has("nsp") {
            Err(unclear("it is in MessagePack"))
        } else {
            Ok(Self::Nothing)
        }
    }

    pub fn resolve(&self, app: &App) -> Option<Resolution> {
        match self {
            Self::Nothing => None,
            Self::Join(namespace) => {
                let object = format!("socket.io {namespace}");
                Some(app.resolve_connection(Protocol::SocketIo, Some(namespace), &object))
            }
            Self::Event(it) => Some(app.resolve_operations(std::slice::from_ref(&it.operation))),
        }
    }
}

fn unclear(why: &str) -> Error {
    unreadable(Protocol::SocketIo, why)
}
