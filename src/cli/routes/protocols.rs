//! The operations in recorded requests: GraphQL, tRPC, server actions and socket.io.

use super::{
    seen::Findings,
    visit::{Visit, address},
};
use crate::{
    banner::tab::Claim,
    gateway::protocols::{self, Recorded},
    policy::{App, Operation, Protocol, Resolution, Route},
};

/// The address as the gateway matches it, without its own parameter.
pub fn matched_address(visit: &Visit) -> String {
    Claim::read(address(&visit.url), &visit.headers).address
}

/// Notes the visit's protocol and operations, whether or not the policy declares them.
pub fn recognise(app: &App, visit: &mut Visit) {
    let address = matched_address(visit);
    let detected = protocols::detect(&Recorded {
        method: &visit.method,
        address: &address,
        headers: &visit.headers,
        body: visit.body.as_bytes(),
    });
    let Some(detected) = detected else {
        // A WebSocket's handshake holds no operation, so only its address can tell.
        let route = format!("WS {}", visit.url.path()).parse::<Route>().ok();
        let route = route.filter(|_| visit.method == "WS");
        visit.protocol = route.and_then(|route| protocols::detect_route(&route));
        visit
            .protocol
            .take_if(|(protocol, _)| *protocol == Protocol::NextActions);
        return;
    };
    let manifest = app
        .protocols
        .next_actions
        .as_ref()
        .and_then(|it| it.read().ok());
    let name = |operation: &Operation| match detected.protocol {
        Protocol::NextActions => Some(manifest.as_ref()?.get(&operation.name)?.to_string()),
        _ => Some(operation.to_string()),
    };
    visit.operations = detected.operations.iter().filter_map(name).collect();
    visit.protocol = Some((detected.protocol, detected.path));
}

/// Adds the operations of a message that the page sent on this WebSocket.
pub fn recognise_message(visit: &mut Visit, text: &str) {
    let protocol = visit.protocol.as_ref().map_or(Protocol::Graphql, |it| it.0);
    let found = protocols::detect_message(protocol, text);
    let all = found.iter().map(Operation::to_string);
    let all: Vec<String> = visit.operations.iter().cloned().chain(all).collect();
    adopt(visit, all);
}

/// Gives a visit operations that are known by other means than its body.
pub fn adopt(visit: &mut Visit, operations: Vec<String>) {
    let first = operations
        .first()
        .and_then(|it| it.parse::<Operation>().ok());
    if let Some(first) = first.filter(|_| visit.protocol.is_none()) {
        visit.protocol = Some((first.kind.protocol(), visit.url.path().to_owned()));
    }
    visit.operations = operations;
}

/// The value that declares a protocol which was seen at this path.
pub fn declaration(protocol: Protocol, path: &str) -> &str {
    match protocol {
        Protocol::NextActions => protocol.usual_value(),
        _ => path,
    }
}

/// Notes the key that the policy needs for this visit.
pub fn declare(visit: &Visit, found: &mut Findings) {
    let Some((protocol, path)) = &visit.protocol else {
        return;
    };
    propose(*protocol, path, !visit.operations.is_empty(), found);
}

/// In Next.js any POST to a page can call a server action, whether or not one was seen. The older
/// pages router has none.
pub fn expect_actions(visits: &[&Visit], found: &mut Findings) {
    let is_under = |folder| visits.iter().any(|it| it.url.path().starts_with(folder));
    let is_pages_router = (is_under("/_next/static/chunks/pages/") || is_under("/_next/data/"))
        && !is_under("/_next/static/chunks/app/");
    let posts_to_page = |it: &&Visit| {
        it.method == "POST" && it.protocol.is_none() && !it.url.path().starts_with("/api/")
    };
    if is_under("/_next/static/") && !is_pages_router && visits.iter().any(posts_to_page) {
        let are_named = visits
            .iter()
            .flat_map(|it| &it.operations)
            .any(|it| it.starts_with("next-action"));
        propose(Protocol::NextActions, "", are_named, found);
    }
}

fn propose(protocol: Protocol, path: &str, are_named: bool, found: &mut Findings) {
    let value = declaration(protocol, path).to_owned();
    found.protocols.entry(protocol).or_insert(value);
    if protocol == Protocol::NextActions && !are_named {
        found.notes.insert(format!(
            "Server actions, whose names are in the build's {}. Point next_actions at \
             that file, and give this recording to `understudy routes suggest`.",
            protocol.usual_value()
        ));
    }
}

fn operations(visit: &Visit) -> Vec<Operation> {
    let parsed = visit.operations.iter().map(|text| text.parse());
    parsed.filter_map(Result::ok).collect()
}

/// Whether it holds queries and nothing else.
pub fn only_reads(visit: &Visit) -> bool {
    let operations = operations(visit);
    !operations.is_empty() && operations.iter().all(|it| it.kind.writes() == Some(false))
}

/// What the gateway would make of the visit.
pub fn resolve(app: &App, visit: &Visit) -> Resolution {
    let is_declared = visit
        .protocol
        .as_ref()
        .is_some_and(|it| app.protocols.declares(it.0));
    match operations(visit) {
        operations if is_declared && !operations.is_empty() => app.resolve_operations(&operations),
        _ => app.resolve(&visit.method, &matched_address(visit)),
    }
}
