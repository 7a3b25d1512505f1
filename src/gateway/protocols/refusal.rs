//! A refusal in the form that each protocol's client reads as an error.

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};

use super::trpc;
use crate::{Error, banner::browser};

/// `batch` is the number of answers that the client expects in an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Graphql {
        batch: Option<usize>,
    },
    Trpc {
        batch: Option<usize>,
    },
    NextAction,
    SocketIo,
    /// Understudy's own.
    Plain,
}

impl Shape {
    pub fn refusal(self, error: &Error, request: &HeaderMap) -> Response {
        const JSON: &str = "application/json";
        // Only with this type does a client look for errors in an answer that is not a 200.
        const GRAPHQL: &str = "application/graphql-response+json";
        let accept = request.get(header::ACCEPT).and_then(|it| it.to_str().ok());
        let json = |each| Self::for_each_call(Some(self), each).to_string();
        let (kind, body) = match self {
            Self::Graphql { .. } => (
                if accept.is_some_and(|it| it.contains(GRAPHQL)) {
                    GRAPHQL
                } else {
                    JSON
                },
                json(json!({ "errors": [graphql_error(error)] })),
            ),
            Self::Trpc { .. } => (JSON, json(json!({ "error": trpc::error(error) }))),
            // Next.js shows the text only if the type has no charset.
            Self::NextAction => ("text/plain", error.message.clone()),
            // Its transport's number for "forbidden".
            Self::SocketIo => (JSON, json(json!({ "code": 4, "message": error.message }))),
            Self::Plain => (
                JSON,
                json(json!({ "code": error.code, "message": error.message })),
            ),
        };
        let status = StatusCode::from_u16(error.code.status()).unwrap_or(StatusCode::FORBIDDEN);
        let mut response = (status, [(header::CONTENT_TYPE, kind)], body).into_response();
        browser::protect(response.headers_mut());
        response
    }

    pub(super) fn for_each_call(shape: Option<Self>, each: Value) -> Value {
        match shape {
            Some(Self::Graphql { batch: Some(calls) } | Self::Trpc { batch: Some(calls) }) => {
                vec![each; calls.min(super::MOST_OPERATIONS)].into()
            }
            _ => each,
        }
    }
}

pub fn graphql_error(error: &Error) -> Value {
    let code = match error.code.status() {
        403 => "FORBIDDEN",
        500.. => "INTERNAL_SERVER_ERROR",
        _ => "BAD_REQUEST",
    };
    json!({ "message": error.message, "extensions": { "code": code, "understudy": error.code } })
}
