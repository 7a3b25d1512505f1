//! GraphQL. Each root field is an operation, whatever the document calls the whole.

mod call;
mod document;
mod undeclared;

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use serde_json::json;

use self::document::Document;
pub use self::{
    call::{Call, Calls},
    undeclared::{Glimpse, leave_to_act_scopes, undeclared},
};
use super::{Aliases, Incoming, Reading, Shape, connection, decide, unreadable};
use crate::{
    Code, Error, Result,
    banner::browser,
    policy::{App, Operation, OperationKind, Protocol, Protocols, Resolution},
};

/// What some calls would run.
#[derive(Default)]
pub struct Asked {
    pub operations: Vec<Operation>,
    pub aliases: Aliases,
    /// One came as a hash that is in no manifest.
    pub needs_text: bool,
}

impl Asked {
    pub fn by(calls: &[Call], protocols: &Protocols) -> Result<Self> {
        let mut asked = Self::default();
        for call in calls {
            asked.add(call, protocols)?;
        }
        Ok(asked)
    }

    /// With both a text and an id, the app may run either, so both count.
    fn add(&mut self, call: &Call, protocols: &Protocols) -> Result<()> {
        let sent = call.text.as_deref().map(Document::read).transpose()?;
        let mut listed = None;
        if let Some(id) = &call.id {
            if let Some(manifest) = &protocols.persisted_queries {
                listed = manifest.read()?.get(id).map(Document::read).transpose()?;
            }
            let hash = id.strip_prefix("sha256:").unwrap_or(id);
            match &sent {
                _ if listed.is_some() => {}
                Some(sent) if hex::encode(sent.sha256) == hash => {}
                Some(_) => return Err(unclear("its id or hash is not that of its text")),
                None => self.needs_text = true,
            }
        } else if sent.is_none() {
            return Err(unclear("it has no query"));
        }
        listed.take_if(|listed| sent.as_ref().is_some_and(|it| it.sha256 == listed.sha256));
        for document in sent.into_iter().chain(listed) {
            let name = call.operation_name.as_deref();
            self.operations.extend(document.root_fields(name)?);
            self.aliases.extend(document.aliases.iter().cloned());
        }
        if self.operations.len() > super::MOST_OPERATIONS {
            return Err(super::too_many());
        }
        Ok(())
    }

    pub fn has_mutation(&self) -> bool {
        let mut operations = self.operations.iter();
        operations.any(|it| it.kind == OperationKind::GraphqlMutation)
    }
}

pub(super) fn read(app: &App, request: &Incoming, by_path: Resolution) -> Reading {
    let shape = |batch| Some(Shape::Graphql { batch });
    if request.method == "WS" {
        return Reading::new(connection(app, Protocol::Graphql, by_path), shape(None));
    }
    let calls = Calls::of(request);
    let batch = calls.as_ref().ok().filter(|it| it.is_batch);
    let shape = shape(batch.map(|it| it.all.len()));
    let asked = calls.and_then(|calls| Asked::by(&calls.all, &app.protocols));
    let (resolution, aliases, needs_text) = match asked {
        Err(why) => (decide(app, Err(why), by_path), Vec::new(), false),
        // Any link or picture could send it.
        Ok(asked) if request.method == "GET" && asked.has_mutation() => {
            let mut resolution = app.resolve_operations(&asked.operations);
            if resolution.forbidden.is_none() {
                resolution.rules = Err(unclear("a mutation has to be a POST"));
            }
            (resolution, Vec::new(), false)
        }
        Ok(asked) => {
            let resolution = resolve(app, &asked, by_path);
            let needs_text = asked.needs_text && resolution.forbidden.is_none();
            (resolution, asked.aliases, needs_text)
        }
    };
    let mut reading = Reading::new(resolution, shape);
    (reading.speech.aliases, reading.needs_text) = (aliases, needs_text);
    reading
}

pub fn resolve(app: &App, asked: &Asked, by_path: Resolution) -> Resolution {
    let unknown = || {
        let why = "This persisted query is in no manifest that the policy names.";
        Resolution::new(&by_path.object, Err(Code::Unmapped.because(why)))
    };
    let known = (!asked.operations.is_empty()).then(|| app.resolve_operations(&asked.operations));
    match known {
        known if asked.needs_text => Resolution::of_all([unknown()].into_iter().chain(known)),
        Some(known) => known,
        // It asks for nothing but `__typename`.
        None => connection(app, Protocol::Graphql, by_path),
    }
}

/// What Apollo's clients take as the request to send a query's text.
pub fn not_found() -> serde_json::Value {
    let extensions = json!({ "code": "PERSISTED_QUERY_NOT_FOUND" });
    json!({ "message": "PersistedQueryNotFound", "extensions": extensions })
}

/// The answer to a hash that is not known.
pub fn ask_for_text(shape: Option<Shape>) -> Response {
    let body = Shape::for_each_call(shape, json!({ "errors": [not_found()] }));
    let mut response = Json(body).into_response();
    browser::protect(response.headers_mut());
    response
}

fn unclear(why: &str) -> Error {
    unreadable(Protocol::Graphql, why)
}
