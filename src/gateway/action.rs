//! An admin action: one signed call to the app's own endpoint, never repeated.

use axum::{
    body::Body,
    http::{Request, StatusCode, header},
};
use serde::Deserialize;
use serde_json::json;

use super::{Backend, Gateway, identity, keys, links, outbound};
use crate::{
    Error, Result,
    access::actions::{ActionPermit, Finish},
    people::Staff,
    policy::{self, App},
    text,
};

/// What the app may say of its work. Anything else in its answer is ignored.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Report {
    message: Option<String>,
    changed: Vec<String>,
}

impl Gateway {
    pub async fn call(&self, permit: &ActionPermit) -> Finish {
        let id = &permit.action().app;
        let (Some(app), Some(backend)) = (self.0.u.policy.app(id), self.0.backends.get(id)) else {
            return Finish::Failed("This app is not behind the gateway.".into());
        };
        let request = match self.request(app, backend, permit) {
            Ok(request) => request,
            Err(error) => {
                tracing::error!(%error, "cannot make an admin action's call");
                return Finish::Failed(format!("Nothing was sent to the app. {}", error.message));
            }
        };
        let (head, body) = match backend.upstream.send(request).await {
            Ok(answer) => answer.into_parts(),
            Err(failure) if failure.maybe_sent => {
                return Finish::Unknown(failure.fault.to_string());
            }
            Err(failure) => return Finish::Failed(format!("{} Nothing was sent.", failure.fault)),
        };
        let reading = axum::body::to_bytes(Body::new(body), app.gateway.max_buffer());
        let body = tokio::time::timeout(app.gateway.timeout(), reading)
            .await
            .ok()
            .and_then(Result::ok);
        let is_file = outbound::is_attachment(&head.headers);
        let report = body
            .as_ref()
            .filter(|_| !is_file)
            .and_then(|it| serde_json::from_slice(it).ok());
        let Report { message, changed } = report.unwrap_or_default();
        let said = message
            .map(|it| format!(" It says: {}", text::cut(&it, 300)))
            .unwrap_or_default();
        let summary = format!("The app answered {}.{said}", head.status);

        match head.status {
            StatusCode::ACCEPTED | StatusCode::REQUEST_TIMEOUT => Finish::Unknown(summary),
            status if status.is_client_error() => Finish::Failed(summary),
            status if !status.is_success() => Finish::Unknown(summary),
            _ if is_file => match body.and_then(|it| String::from_utf8(it.into()).ok()) {
                Some(content) => {
                    let is_json = head
                        .headers
                        .get(header::CONTENT_TYPE)
                        .is_some_and(|it| it.as_bytes().starts_with(b"application/json"));
                    let name = format!(
                        "{}.{}",
                        permit.action().action,
                        if is_json { "json" } else { "txt" }
                    );
                    Finish::Done {
                        summary,
                        changed,
                        download: Some((name, content)),
                    }
                }
                None => Finish::Failed(format!(
                    "{summary} Its file was too large, cut short or not text."
                )),
            },
            _ => {
                let changed = changed
                    .iter()
                    .take(50)
                    .map(|name| super::inbound::printable(name))
                    .collect();
                Finish::Done {
                    summary,
                    changed,
                    download: None,
                }
            }
        }
    }

    fn request(
        &self,
        app: &App,
        backend: &Backend,
        permit: &ActionPermit,
    ) -> Result<Request<Body>> {
        let (u, action) = (&self.0.u, permit.action());
        let call = app
            .action(&action.action)
            .and_then(|declared| declared.call.as_ref());
        let call = call.ok_or_else(|| Error::invalid("The policy gives this action no call."))?;
        let person = |staff: &Staff| json!({ "sub": staff.id, "email": staff.email });
        let now = identity::seconds(u.now());
        let claims = json!({
            "iss": policy::origin(&u.policy.server.url),
            // An audience of its own, so that a session's token can never pass for this one.
            "aud": format!("{}/actions", app.id),
            "sub": action.customer,
            "act": person(permit.requester()),
            "approver": permit.approver().map(person),
            "action": action.action,
            "inputs": action.inputs(),
            "break_glass": action.break_glass,
            "ticket": action.ticket,
            "jti": action.id,
            "iat": now,
            "exp": now + identity::TOKEN_SECONDS,
        });
        let body = json!({
            "action": action.action,
            "customer": action.customer,
            "inputs": action.inputs(),
            "ticket": action.ticket,
            "reason": action.reason,
        });
        let mut request = Request::builder()
            .method(&call.method)
            .uri(format!(
                "{}{}",
                backend.upstream.origin,
                call.path(&action.customer)?
            ))
            .header(
                header::AUTHORIZATION,
                format!(
                    "Bearer {}",
                    keys::sign(&u.keys, "understudy-action+jwt", &claims)?
                ),
            )
            .header("idempotency-key", &action.id)
            .header(header::CONTENT_TYPE, "application/json")
            .header(header::ACCEPT, "application/json");
        if app.gateway.preserve_host {
            request = request
                .header(header::HOST, links::authority(&app.url))
                .header("x-forwarded-proto", app.url.scheme());
        }
        request.body(body.to_string().into()).map_err(Error::fault)
    }
}
