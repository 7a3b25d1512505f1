//! For the command line: what a recorded request holds, and which protocols an app plainly speaks.

use axum::http::{HeaderMap, Request, header};
use bytes::Bytes;
use memchr::memmem;
use serde_json::json;

use super::{
    Content, Incoming,
    graphql::{Asked, Call, Calls},
    json::Object,
    next,
    socket_io::{self, Packet},
    trpc,
};
use crate::{
    policy::{App, Operation, OperationKind, Protocol, Protocols, Resolution, Route, Target},
    text::url_part,
};

pub struct Recorded<'a> {
    /// `WS` for a WebSocket's handshake.
    pub method: &'a str,
    pub address: &'a str,
    pub headers: &'a HeaderMap,
    pub body: &'a [u8],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Detected {
    pub protocol: Protocol,
    /// The value for the protocol's key. Empty for server actions.
    pub path: String,
    /// A server action's name is its id here, since only the manifest has more.
    pub operations: Vec<Operation>,
}

impl Recorded<'_> {
    fn read<T>(&self, read: impl FnOnce(&Incoming) -> T) -> T {
        let parts = self.parts();
        let content = match &parts {
            Some(parts) => Content::Parts(parts.iter().map(|it| (&*it.0, Some(&*it.1))).collect()),
            None => Content::Bytes(self.body),
        };
        read(&Incoming {
            method: self.method,
            address: self.address,
            headers: self.headers,
            content,
        })
    }

    fn parts(&self) -> Option<Vec<(String, String)>> {
        let kind = self.headers.get(header::CONTENT_TYPE)?.to_str().ok()?;
        let boundary = multer::parse_boundary(kind).ok()?;
        let body = std::io::Result::Ok(Bytes::copy_from_slice(self.body));
        let mut form = multer::Multipart::new(futures::stream::iter([body]), boundary);
        // The body is in memory, so this never waits.
        futures::executor::block_on(async {
            let mut parts = Vec::new();
            while let Ok(Some(part)) = form.next_field().await {
                let name = part.name().unwrap_or_default().to_owned();
                let is_file = part.file_name().is_some_and(|it| !it.is_empty());
                let value = part.text().await.ok().filter(|_| !is_file);
                parts.push((name, value.unwrap_or_default()));
            }
            Some(parts)
        })
    }
}

/// What the policy says of it: by its operations where their protocol is declared, or else by its path.
pub fn resolve(app: &App, request: &Recorded) -> Resolution {
    let by_path = app.resolve_with(request.method, request.address, Vec::new());
    request.read(|request| super::read(app, request, by_path).resolution)
}

/// The protocol that a request is plainly in, whatever the policy declares.
pub fn detect(request: &Recorded) -> Option<Detected> {
    let target = Target::parse(request.address).ok()?;
    let path = request.address.split('?').next().unwrap_or_default();
    let has = |wanted: &str| target.query.iter().any(|(name, _)| name == wanted);
    let (above, _) = path.rsplit_once('/')?;
    let (protocol, path, operations) = request.read(|request| {
        let subprotocol = request.header("sec-websocket-protocol");
        Some(if next::is_action(request) {
            let ids = next::Mentions::of(request).map(|it| it.called);
            let action = |id| Operation::new(OperationKind::NextAction, id);
            let actions = ids.unwrap_or_default().into_iter().map(action);
            (Protocol::NextActions, "", actions.collect())
        } else if has("EIO") && has("transport") {
            let packets = socket_io::packets(request, &target).unwrap_or_default();
            let events = packets.into_iter().filter_map(event);
            (Protocol::SocketIo, path, events.collect())
        } else if above.ends_with("/trpc") || (has("batch") && has("input")) {
            let operations = trpc::operations(request, target.segments.last()?).ok()?;
            (
                Protocol::Trpc,
                if above.is_empty() { "/" } else { above },
                operations,
            )
        } else if request.method == "WS" && path.ends_with("/trpc") {
            (Protocol::Trpc, path, Vec::new())
        } else if request.method == "WS" && subprotocol.contains("graphql") {
            (Protocol::Graphql, path, Vec::new())
        } else {
            let calls = Calls::of(request).ok()?.all;
            let is_hash = |id: &String| id.len() == 64 && hex::decode(id).is_ok();
            let is_plain = |it: &Call| {
                it.text.is_some() || (it.operation_name.is_some() && it.id.iter().any(is_hash))
            };
            let asked = Asked::by(&calls, &Protocols::default()).ok()?;
            (calls.iter().all(is_plain) || path.ends_with("/graphql")).then_some(())?;
            (Protocol::Graphql, path, asked.operations)
        })
    })?;
    Some(Detected {
        protocol,
        path: path.to_owned(),
        operations,
    })
}

/// The operations in a text message that the browser sent on a WebSocket.
pub fn detect_message(protocol: Protocol, text: &str) -> Vec<Operation> {
    let operations = || match protocol {
        Protocol::Graphql => {
            let call = Call::of_json(Object::parse(text)?.get("payload")?).ok()?;
            Some(Asked::by(&[call], &Protocols::default()).ok()?.operations)
        }
        Protocol::Trpc => {
            let calls = trpc::message(text).ok()?;
            Some(calls.into_iter().filter_map(|(_, it)| it).collect())
        }
        Protocol::SocketIo => Some(vec![event(Packet::parse(text).ok()?)?]),
        Protocol::NextActions => None,
    };
    operations().unwrap_or_default()
}

fn event(packet: Packet) -> Option<Operation> {
    match packet {
        Packet::Event(event) => Some(event.operation),
        _ => None,
    }
}

/// The protocol that a route's path plainly belongs to, and the value for that protocol's key.
pub fn detect_route(route: &Route) -> Option<(Protocol, String)> {
    let text = route.to_string();
    let (_, address) = text
        .split_once(' ')
        .filter(|_| route.operation().is_none())?;
    let (path, query) = address
        .trim()
        .split_once('?')
        .unwrap_or((address.trim(), ""));
    let has = |wanted: &str| {
        query
            .split('&')
            .any(|it| it.split('=').next() == Some(wanted))
    };
    if has("_rsc") {
        return Some((Protocol::NextActions, String::new()));
    }
    let mut so_far = String::new();
    for segment in path.split('/').skip(1) {
        so_far = format!("{so_far}/{segment}");
        match segment.to_ascii_lowercase().as_str() {
            "graphql" | "gql" => return Some((Protocol::Graphql, so_far)),
            "trpc" => return Some((Protocol::Trpc, so_far)),
            "socket.io" => return Some((Protocol::SocketIo, so_far + "/")),
            _ => {}
        }
    }
    has("EIO").then(|| (Protocol::SocketIo, path.to_owned()))
}

/// Only Next.js's app router, which is what has server actions, shows in an answer.
pub fn detect_page(headers: &HeaderMap, body: &[u8]) -> Option<Protocol> {
    let varies = headers.get_all(header::VARY).iter().any(|value| {
        let value = value.to_str().unwrap_or_default().to_ascii_lowercase();
        value.contains("next-router-state-tree")
    });
    (varies || memmem::find(body, b"self.__next_f").is_some()).then_some(Protocol::NextActions)
}

/// A request that holds this operation, with no arguments. A server action is posted to `page`.
pub fn example(app: &App, operation: &Operation, page: &str) -> Option<Request<String>> {
    let (kind, name) = (operation.kind, operation.name.replace('*', "example"));
    let post = |address: &str, media: &str| Request::post(address).header("content-type", media);
    let mut endpoints = app.protocols.endpoints();
    let endpoint = endpoints.find(|(protocol, _)| *protocol == kind.protocol());
    let path = endpoint.map(|(_, endpoint)| endpoint.path.as_str());
    let (request, body) = match kind.protocol() {
        Protocol::Graphql => {
            let query = match kind {
                OperationKind::GraphqlField => format!("{{ {name} }}"),
                _ => format!("{} {{ {name} }}", kind.words().strip_prefix("graphql ")?),
            };
            let body = json!({ "query": query }).to_string();
            (post(path?, "application/json"), body)
        }
        Protocol::Trpc => {
            let address = format!("{}/{}", path?.trim_end_matches('/'), url_part(&name));
            let get = |accept| Request::get(&address).header("accept", accept);
            match kind {
                OperationKind::TrpcMutation => (post(&address, "application/json"), "{}".into()),
                OperationKind::TrpcQuery => (get("*/*"), String::new()),
                _ => (get("text/event-stream"), String::new()),
            }
        }
        Protocol::SocketIo => {
            let body = match name.split_once('#').filter(|_| name.starts_with('/')) {
                Some((namespace, event)) => format!("42{namespace},{}", json!([event])),
                None => format!("42{}", json!([name])),
            };
            let address = format!("{}?EIO=4&transport=polling&sid=example", path?);
            (post(&address, "text/plain"), body)
        }
        Protocol::NextActions => {
            let actions = app.protocols.next_actions.as_ref()?.read().ok()?;
            let (id, _) = actions.iter().find(|(_, it)| operation.forbids(it))?;
            (
                post(page, "text/plain").header(next::HEADER, id),
                "[]".into(),
            )
        }
    };
    request.body(body).ok()
}
