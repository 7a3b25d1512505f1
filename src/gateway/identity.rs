//! Tells the app whom to serve, who is really asking, and in which mode.

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use percent_encoding::{CONTROLS, utf8_percent_encode};
use serde_json::json;
use time::Duration;

use super::{exchange::Exchange, keys};
use crate::{
    Error, Result,
    clock::Moment,
    policy::{self, App, gateway::Identity},
};

pub const TOKEN_SECONDS: i64 = 60;
/// Signing costs more than all the rest of a request, so a burst of them shares one token.
const REUSE: Duration = Duration::seconds(5);

pub fn seconds(moment: Moment) -> i64 {
    moment.0.div_euclid(1000)
}

/// Text that people typed, as a header can carry it.
pub fn header_text(text: &str) -> Result<HeaderValue> {
    const ESCAPED: &percent_encoding::AsciiSet = &CONTROLS.add(b'%');
    HeaderValue::try_from(utf8_percent_encode(text, ESCAPED).to_string()).map_err(Error::fault)
}

pub fn add(exchange: &Exchange, app: &App, headers: &mut HeaderMap) -> Result<()> {
    let view = exchange.permit.view();
    let session = &view.session;
    let scopes: Vec<&str> = view
        .scopes(app)
        .iter()
        .map(|scope| scope.id.as_str())
        .collect();
    let scopes = scopes.join(" ");
    for (name, value) in [
        (
            HeaderName::from_static("understudy-actor"),
            view.agent_email.as_str(),
        ),
        (
            HeaderName::from_static("understudy-mode"),
            session.mode.word(),
        ),
        (HeaderName::from_static("understudy-scope"), &scopes),
        (HeaderName::from_static("understudy-session"), &session.id),
        (
            HeaderName::from_static("understudy-ticket"),
            &session.ticket,
        ),
    ] {
        headers.insert(name, header_text(value)?);
    }
    let (name, mut value) = match &exchange.backend.identity {
        // HTTP drops the spaces round a value, which would turn one customer's id into another's.
        Identity::Header(_) if session.customer.trim() != session.customer => {
            return Err(Error::fault(
                "the customer's id begins or ends with a space",
            ));
        }
        Identity::Header(name) => (
            name,
            HeaderValue::from_bytes(session.customer.as_bytes()).map_err(Error::fault)?,
        ),
        Identity::Jwt(name) => (name, token(exchange, name, &scopes)?),
    };
    value.set_sensitive(true);
    headers.insert(name, value);
    Ok(())
}

fn token(exchange: &Exchange, name: &HeaderName, scopes: &str) -> Result<HeaderValue> {
    let (shared, view) = (&exchange.gateway.0, exchange.permit.view());
    let (session, now) = (&view.session, view.now);
    if let Some((made, token)) = shared.memory.token(&exchange.tab)
        && (made..made + REUSE).contains(&now)
    {
        return Ok(token);
    }
    let claims = json!({
        "iss": policy::origin(&shared.u.policy.server.url),
        "aud": session.app,
        "sub": session.customer,
        "act": { "sub": session.agent, "email": view.agent_email },
        "scope": scopes,
        "mode": session.mode,
        "sid": session.id,
        "ticket": session.ticket,
        "iat": seconds(now),
        "exp": (seconds(now) + TOKEN_SECONDS).min(seconds(session.deadline) + 1),
    });
    let scheme = if name == header::AUTHORIZATION {
        "Bearer "
    } else {
        ""
    };
    let token = format!("{scheme}{}", keys::sign(&shared.u.keys, "JWT", &claims)?);
    let token = HeaderValue::try_from(token).map_err(Error::fault)?;
    shared
        .memory
        .keep_token(&exchange.tab, session.deadline, now, token.clone());
    Ok(token)
}
