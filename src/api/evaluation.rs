//! AuthZEN's access evaluation: may this session do this to this object?

use axum::Json;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{body::Sent, tokens::Caller};
use crate::{
    Code, Error, Result,
    access::{Attempt, Denied, guard::Holder},
    audit::kind,
    policy::{App, Resolution},
    text,
};

/// Members that are not named here are ignored, as the standard requires.
#[derive(Deserialize)]
pub(super) struct Question {
    subject: Entity,
    action: Action,
    resource: Entity,
    #[serde(default, rename = "context")]
    _context: Map<String, Value>,
}

#[derive(Deserialize)]
struct Entity {
    #[serde(rename = "type")]
    kind: String,
    id: String,
    #[serde(default)]
    properties: Map<String, Value>,
    /// Naming the rest makes serde insist on an object, where it would take an array too.
    #[serde(flatten)]
    _rest: Map<String, Value>,
}

#[derive(Deserialize)]
struct Action {
    name: String,
    #[serde(flatten)]
    _rest: Map<String, Value>,
}

pub(super) async fn evaluate(
    caller: Caller,
    Sent(question): Sent<Question>,
) -> Result<Json<Value>> {
    let (visit, u) = (&caller.visit, &caller.visit.understudy);
    let app = u.policy.named_app(&caller.token.app)?;
    let session = text::required("subject.id", &question.subject.id, 255)?;
    let mut attempt = Attempt::new(&app.id, "", &visit.client, question.resolve(app)?);
    let object = attempt.resolution.object.clone();
    attempt.owner = question.owner()?;
    if question.subject.kind == "session" {
        attempt.holder = Holder::App {
            session,
            token: caller.token.id.clone(),
        };
    }
    let denied = match visit.guard.admit(attempt).await {
        Ok(permit) => {
            let session = permit.session();
            let context = json!({
                "customer": session.customer, "actor": session.agent,
                "scope": permit.scope(), "ticket": session.ticket,
            });
            return Ok(Json(json!({ "decision": true, "context": context })));
        }
        Err(denied) if denied.error.code == Code::Unavailable => return Err(denied.error),
        // The guard records only what belongs to a session.
        Err(Denied { view: None, .. }) => {
            let error = Code::NoSession.because("The subject is not a session in this app.");
            u.log
                .record(caller.event(kind::ACCESS).object(object).refused(&error))
                .await?;
            error.into()
        }
        Err(denied) => denied,
    };
    let Denied { error, scopes, .. } = denied;
    let context = json!({ "code": error.code, "reason": error.message, "scopes": scopes });
    Ok(Json(json!({ "decision": false, "context": context })))
}

impl Question {
    fn resolve(&self, app: &App) -> Result<Resolution> {
        let action = text::required("action.name", &self.action.name, 64)?;
        let kind = text::required("resource.type", &self.resource.kind, 64)?;
        if kind != "route" {
            let id = text::required("resource.id", &self.resource.id, 255)?;
            return Ok(app.resolve_named(&action, format!("{action} {kind} {id}")));
        }
        let mut resolution = app.resolve(&action, &self.resource.id);
        for rule in resolution
            .rules
            .iter_mut()
            .flatten()
            .filter(|rule| rule.fields.is_some())
        {
            let why = "This route limits its fields, which only the gateway can see. Ask by scope instead.";
            rule.objection = Some(Code::Unmapped.because(why));
        }
        Ok(resolution)
    }

    /// The customer whom the object belongs to, if the app says.
    fn owner(&self) -> Result<Option<String>> {
        let resource = &self.resource;
        match resource.properties.get("customer") {
            Some(owner) if resource.kind == "customer" && *owner != resource.id => {
                Err(Error::invalid(
                    "resource.id and resource.properties.customer name different customers.",
                ))
            }
            _ if resource.kind == "customer" => Ok(Some(resource.id.clone())),
            Some(Value::String(customer)) => Ok(Some(customer.clone())),
            Some(_) => Err(Error::invalid(
                "resource.properties.customer must be a string.",
            )),
            None => Ok(None),
        }
    }
}
