//! An admin action: one signed call to the app's own endpoint, never repeated.

use axum::{
    body::Body,
    http::{Request, StatusCode, header},
};
use serde_json::json;

use super::{
    Backend, Gateway,
    fault::Fault,
    identity,
    json::Node,
    keys,
    mask::Masker,
    outbound::{self, Kind, MediaType},
};
use crate::{
    Error, Result,
    access::actions::{ActionPermit, Finish},
    people::Staff,
    policy::{self, App, gateway::Options},
    text,
};

/// What the app may say of its work. Anything else in its answer is ignored.
#[derive(Default)]
struct Report {
    message: Option<String>,
    changed: Vec<String>,
}

impl Report {
    /// The whole answer is masked, since the message may repeat a value that a path finds beside it.
    fn read(body: &[u8], masker: &Masker) -> Self {
        let masked = match masker.message(body) {
            Ok(masked) => masked,
            Err(fault) => {
                return Self {
                    message: Some(fault.to_string()),
                    ..Self::default()
                };
            }
        };
        let member = |name| Node::parse(&masked)?.member(name);
        let text = |node: Node| node.content().map(|_| node.text().into_owned());
        Self {
            message: member("message").and_then(text),
            changed: member("changed")
                .into_iter()
                .flat_map(Node::items)
                .filter_map(text)
                .collect(),
        }
    }
}

/// The name and the content of a file for the requester, under the same rules as a session's download.
fn file(
    action: &str,
    media: &MediaType,
    body: &[u8],
    masker: &Masker,
    options: &Options,
) -> Result<(String, Vec<u8>), Fault> {
    let kind = media.kind_given(body, masker.has_paths());
    let content = if matches!(kind, Kind::Binary | Kind::Media)
        || str::from_utf8(body).is_err()
        || body.contains(&0)
    {
        outbound::may_pass_unread(&media.essence, masker, options)?;
        body.to_vec()
    } else {
        masker.message(body)?
    };
    let extension = match media.essence.rsplit(['/', '+']).next() {
        Some(known @ ("json" | "zip" | "pdf")) => known,
        _ if kind == Kind::Binary => "bin",
        _ => "txt",
    };
    Ok((format!("{action}.{extension}"), content))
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
        let host = backend.host_for(request.uri().path());
        let (head, body) = match host.upstream.send(request).await {
            Ok(answer) => answer.into_parts(),
            Err(failure) if failure.maybe_sent => {
                return Finish::Unknown(failure.fault.to_string());
            }
            Err(failure) => return Finish::Failed(format!("{} Nothing was sent.", failure.fault)),
        };
        let options = &app.gateway;
        let reading = async {
            let chunks = outbound::plain(&head.headers, Body::new(body))?;
            let whole = axum::body::to_bytes(Body::from_stream(chunks), options.max_buffer());
            whole
                .await
                .map_err(|_| Fault::Unmaskable("it is too large, or was cut short"))
        };
        let body = tokio::time::timeout(options.timeout(), reading)
            .await
            .unwrap_or(Err(Fault::Slow));
        let masker = Masker::new(
            app.masks.clone(),
            options.mask_card_numbers,
            backend.links.clone(),
            options.max_buffer(),
        );
        let media = MediaType::of(&head.headers);
        let is_binary = body
            .as_ref()
            .is_ok_and(|it| media.kind_given(it, false) == Kind::Binary);
        let is_file = outbound::is_attachment(&head.headers) || is_binary;
        let report = body
            .as_ref()
            .ok()
            .filter(|_| !is_file)
            .map(|it| Report::read(it, &masker));
        let Report { message, changed } = report.unwrap_or_default();
        let said = message
            .map(|it| format!(" It says: {}", text::cut(&it, 300)))
            .unwrap_or_default();
        let mut summary = format!("The app answered {}.{said}", head.status);

        match head.status {
            StatusCode::ACCEPTED | StatusCode::REQUEST_TIMEOUT => Finish::Unknown(summary),
            status if status.is_client_error() => Finish::Failed(summary),
            status if !status.is_success() => Finish::Unknown(summary),
            _ => {
                // The app has done its part, whatever becomes of the file.
                let file = is_file
                    .then(|| file(&permit.action().action, &media, &body?, &masker, options));
                let download = file.transpose().unwrap_or_else(|fault| {
                    summary += &format!(" Its file was not handed over. {fault}");
                    None
                });
                let changed = changed
                    .iter()
                    .take(50)
                    .map(|name| super::inbound::printable(name))
                    .collect();
                Finish::Done {
                    summary,
                    changed,
                    download,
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
        let path = call.path(&action.customer)?;
        let host = backend.host_for(&path);
        let mut request = Request::builder()
            .method(&call.method)
            .uri(format!("{}{path}", host.upstream.origin))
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
        if let Some(headers) = request.headers_mut() {
            host.introduce(app, headers);
        }
        request.body(body.to_string().into()).map_err(Error::fault)
    }
}
