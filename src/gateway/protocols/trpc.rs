//! tRPC. The path names the procedures, with commas between those of a batch. A GET queries or
//! subscribes, and a POST mutates; the server refuses a procedure of another kind.

use serde_json::{Value, json};

use super::{Incoming, Reading, Shape, decide, json::Object, unreadable};
use crate::{
    Error, Result,
    policy::{App, Operation, OperationKind, Protocol, Resolution, Target},
};

pub(super) fn read(
    app: &App,
    request: &Incoming,
    target: &Target,
    calls: &str,
    by_path: Resolution,
) -> Reading {
    let is_batch = target.query.iter().any(|(name, _)| name == "batch");
    // A client that streams expects one error for the whole batch.
    let streams = ["trpc-accept", "accept"].map(|name| request.header(name));
    let streams = streams.contains(&"application/jsonl");
    let batch = (is_batch && !streams).then(|| calls.split(',').count());
    let resolution = decide(app, operations(request, calls), by_path);
    Reading::new(resolution, Some(Shape::Trpc { batch }))
}

pub fn operations(request: &Incoming, calls: &str) -> Result<Vec<Operation>> {
    // A router that takes the path from a parameter could be given another by that name.
    const PARAMETERS: [&str; 5] = [
        "batch",
        "input",
        "connectionParams",
        "lastEventId",
        "Last-Event-Id",
    ];
    if request
        .parameters()
        .any(|(name, _)| !PARAMETERS.contains(&&*name))
    {
        return Err(unclear("its address has an unknown parameter"));
    }
    let kind = match (request.method, request.header("accept")) {
        ("GET", "text/event-stream") => OperationKind::TrpcSubscription,
        ("GET", _) => OperationKind::TrpcQuery,
        ("POST", _) => OperationKind::TrpcMutation,
        _ => return Err(unclear("it is neither a GET nor a POST")),
    };
    calls.split(',').map(|name| procedure(kind, name)).collect()
}

/// The id of each call in a WebSocket message, with its procedure unless it runs none.
pub fn message(text: &str) -> Result<Vec<(Value, Option<Operation>)>> {
    if matches!(text, "PING" | "PONG") {
        return Ok(Vec::new());
    }
    let calls = super::json::array(text).unwrap_or_else(|| vec![text]);
    calls.into_iter().map(call).collect()
}

fn call(text: &str) -> Result<(Value, Option<Operation>)> {
    let broken = || unclear("the message is not valid");
    let call = Object::with_only(text, &["id", "jsonrpc", "method", "params", "data"]);
    let call = call.ok_or_else(broken)?;
    let id = call
        .get("id")
        .and_then(|id| id.parse().ok())
        .unwrap_or_default();
    let kind = match call.text("method").ok_or_else(broken)?.as_str() {
        "query" => OperationKind::TrpcQuery,
        "mutation" => OperationKind::TrpcMutation,
        "subscription" => OperationKind::TrpcSubscription,
        "subscription.stop" | "connectionParams" => return Ok((id, None)),
        _ => return Err(broken()),
    };
    let keys = ["path", "input", "lastEventId"];
    let params = call
        .get("params")
        .and_then(|it| Object::with_only(it, &keys));
    let name = params.and_then(|it| it.text("path")).ok_or_else(broken)?;
    Ok((id, Some(procedure(kind, &name)?)))
}

fn procedure(kind: OperationKind, name: &str) -> Result<Operation> {
    if kind.can_name(name) && !name.split('.').any(str::is_empty) {
        Ok(Operation::new(kind, name))
    } else {
        Err(unclear("a procedure has an unusual name"))
    }
}

/// A client with superjson reads the error from `json`, and one without reads it from the top.
pub fn error(error: &Error) -> Value {
    let status = error.code.status();
    let (number, name) = match status {
        400 => (-32600, "BAD_REQUEST"),
        403 => (-32003, "FORBIDDEN"),
        409 => (-32009, "CONFLICT"),
        413 => (-32013, "PAYLOAD_TOO_LARGE"),
        429 => (-32029, "TOO_MANY_REQUESTS"),
        _ => (-32603, "INTERNAL_SERVER_ERROR"),
    };
    let data = json!({ "code": name, "httpStatus": status, "understudy": error.code });
    let plain = json!({ "message": error.message, "code": number, "data": data });
    json!({ "message": error.message, "code": number, "data": data, "json": plain })
}

fn unclear(why: &str) -> Error {
    unreadable(Protocol::Trpc, why)
}
