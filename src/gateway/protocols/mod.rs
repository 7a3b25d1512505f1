//! Turns a request, or a WebSocket message, into the operations that it holds. The policy then
//! decides each one as it does a route.

mod conversation;
mod detect;
mod graphql;
mod incoming;
mod json;
mod next;
mod redirect;
mod refusal;
mod socket_io;
mod trpc;
mod webdav;

pub use self::detect::{
    Detected, Recorded, detect, detect_message, detect_page, detect_route, example, resolve,
};
pub(super) use self::{
    conversation::{Conversation, Step},
    graphql::ask_for_text,
    incoming::{Content, Incoming, hold},
    refusal::Shape,
    webdav::with_destination,
};
use crate::{
    Code, Error, Result,
    policy::{App, Effect, Endpoint, Operation, Protocol, Resolution, Target},
};

/// In one request or message.
const MOST_OPERATIONS: usize = 100;

/// GraphQL's aliases, each with the name of the field that it stands for.
pub(super) type Aliases = Vec<(String, String)>;

/// What a request turned out to be.
pub(super) struct Reading {
    pub resolution: Resolution,
    pub speech: Speech,
    /// A persisted GraphQL query that is not known here, so the client has to send its text.
    pub needs_text: bool,
}

/// What the answer to a request has to take into account.
#[derive(Clone, Default)]
pub struct Speech {
    /// Absent for an ordinary request.
    pub(super) shape: Option<Shape>,
    pub(super) aliases: Aliases,
    /// GraphQL at an address that the policy does not declare.
    is_undeclared: bool,
}

impl Speech {
    /// Whether it was decided by its operations, so that its path alone says nothing of it.
    pub fn is_protocol(&self) -> bool {
        self.shape.is_some()
    }

    /// Whether the request can choose what the answer's data is wrapped in.
    pub fn has_envelope(&self) -> bool {
        self.is_protocol() || self.is_undeclared
    }
}

impl Reading {
    fn new(resolution: Resolution, shape: Option<Shape>) -> Self {
        Self {
            resolution,
            speech: Speech {
                shape,
                ..Speech::default()
            },
            needs_text: false,
        }
    }
}

/// `by_path` is what the policy says of the request's method and address alone.
pub(super) fn read(app: &App, request: &Incoming, by_path: Resolution) -> Reading {
    if app.protocols.next_actions.is_some() && next::is_action(request) {
        let resolution = next::resolve(app, request, by_path);
        return Reading::new(resolution, Some(Shape::NextAction));
    }
    let target = (app.protocols.endpoints().next())
        .and_then(|_| Target::parse(request.address).ok())
        .filter(|_| by_path.forbidden.is_none());
    let Some(target) = target else {
        return graphql::undeclared(app, request, by_path);
    };
    for (protocol, endpoint) in app.protocols.endpoints() {
        let is_plain_get = request.method == "GET" && target.query.is_empty();
        match (protocol, endpoint.rest(&target)) {
            (Protocol::Graphql, Some([])) if !is_plain_get => {
                return graphql::read(app, request, by_path);
            }
            (Protocol::SocketIo, Some([])) => {
                return socket_io::read(app, request, &target, by_path);
            }
            (Protocol::Trpc, Some([])) if request.method == "WS" => {
                let resolution = connection(app, protocol, by_path);
                return Reading::new(resolution, Some(Shape::Trpc { batch: None }));
            }
            (Protocol::Trpc, Some([calls])) => {
                return trpc::read(app, request, &target, calls, by_path);
            }
            _ => {}
        }
    }
    let mut endpoints = app.protocols.endpoints();
    match endpoints.find(|(protocol, it)| slips_past(*protocol, it, request, &target, &by_path)) {
        Some((protocol, endpoint)) => {
            let why = Code::Ambiguous.because(format!(
                "The app might read this address as its {} endpoint, {}.",
                protocol.title(),
                endpoint.path
            ));
            Reading::new(refused(by_path, why), None)
        }
        None => graphql::undeclared(app, request, by_path),
    }
}

/// Whether a broad route would carry this to a protocol's endpoint without its being read.
fn slips_past(
    protocol: Protocol,
    endpoint: &Endpoint,
    request: &Incoming,
    target: &Target,
    by_path: &Resolution,
) -> bool {
    // Such as a client's script. Only tRPC can name an operation by its path alone.
    let is_file = request.method == "GET" && target.query.is_empty() && protocol != Protocol::Trpc;
    let beneath = format!(" {}/", endpoint.path.trim_end_matches('/'));
    // A route may spell out a path of its own there, such as `/api/files/{id}` beside `/api`.
    let is_spelled_out = |route: &str| {
        let rest = route.split_once(&beneath).map(|(_, rest)| rest);
        protocol != Protocol::Trpc && rest.is_some_and(|it| it.starts_with(char::is_alphanumeric))
    };
    let mut rules = by_path.rules.iter().flatten();
    !is_file
        && endpoint.path != "/"
        && endpoint.could_receive(target)
        && rules.any(|rule| !is_spelled_out(&rule.route))
}

/// Decides the operations, or refuses the request that could not be read as any.
fn decide(app: &App, operations: Result<Vec<Operation>>, by_path: Resolution) -> Resolution {
    match operations {
        Ok(operations) if operations.len() > MOST_OPERATIONS => refused(by_path, too_many()),
        Ok(operations) => app.resolve_operations(&operations),
        Err(why) => refused(by_path, why),
    }
}

/// For a request that runs no operation. A route for its path allows it too.
fn connection(app: &App, protocol: Protocol, by_path: Resolution) -> Resolution {
    let mut resolution = app.resolve_connection(protocol, None, &by_path.object);
    let mut listening = by_path.rules.unwrap_or_default();
    listening.retain(|rule| rule.scope.is_some());
    for rule in &mut listening {
        rule.effect = Effect::Read;
    }
    if !listening.is_empty() {
        resolution.rules = Ok([resolution.rules.unwrap_or_default(), listening].concat());
    }
    resolution
}

fn refused(by_path: Resolution, why: Error) -> Resolution {
    // The guard takes an error with a cause for a fault in its own records.
    if let Some(cause) = &why.cause {
        tracing::error!(cause, "cannot tell what a request does");
    }
    Resolution {
        rules: Err(why.code.because(why.message)),
        ..by_path
    }
}

fn unreadable(protocol: Protocol, why: &str) -> Error {
    Code::Ambiguous.because(format!(
        "Understudy cannot read this as {}: {why}.",
        protocol.title()
    ))
}

fn too_many() -> Error {
    Code::TooLarge.because(format!(
        "A request may hold {MOST_OPERATIONS} operations at most."
    ))
}
