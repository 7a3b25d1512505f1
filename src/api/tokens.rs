//! The tokens with which apps call this door. Only their digests are kept.

use axum::{
    extract::FromRequestParts,
    http::{header, request::Parts},
};

use crate::{
    Code, Error, Result, Understudy,
    audit::Event,
    clock::Moment,
    secret,
    store::{Db, sql},
    text,
    web::Visit,
};

/// Lets a scanner of leaked secrets recognise one.
const PREFIX: &str = "understudy_app_";

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Token {
    pub id: String,
    pub app: String,
    pub name: String,
    pub created_at: Moment,
    pub revoked_at: Option<Moment>,
}

/// An app that has shown a live token.
pub(super) struct Caller {
    pub visit: Visit,
    pub token: Token,
}

impl Token {
    fn event(&self, kind: &str) -> Event {
        let mut event = Event::new(kind).with("token", &self.id);
        event.app = Some(self.app.clone());
        event
    }
}

impl Caller {
    pub fn event(&self, kind: &str) -> Event {
        self.token.event(kind).from(&self.visit.client)
    }
}

/// Gives the token itself, which cannot be had again.
pub async fn add(u: &Understudy, app: &str, name: &str) -> Result<(Token, String)> {
    let (app, name) = (
        u.policy.named_app(app)?,
        text::required("The name", name, 100)?,
    );
    let bearer = format!("{PREFIX}{}", secret::token()?);
    let mut tx = u.begin().await?;
    let token: Token = sql(
        "INSERT INTO app_tokens (id, app, name, digest, created_at) VALUES ($1, $2, $3, $4, $5) \
         RETURNING *",
    )
    .bind(secret::id())
    .bind(&app.id)
    .bind(name)
    .bind(secret::digest(&bearer))
    .bind(tx.now)
    .one(tx.db())
    .await?;
    tx.record(
        token
            .event("token.added")
            .object(&token.name)
            .sensitive(true),
    );
    tx.commit().await?;
    Ok((token, bearer))
}

pub async fn revoke(u: &Understudy, id: &str) -> Result<Token> {
    let mut tx = u.begin().await?;
    let revoked: Option<Token> = sql(
        "UPDATE app_tokens SET revoked_at = $1 WHERE id = $2 AND revoked_at IS NULL RETURNING *",
    )
    .bind(tx.now)
    .bind(id)
    .optional(tx.db())
    .await?;
    let token = revoked.ok_or_else(|| Code::NotFound.because("No live token has that id."))?;
    tx.record(token.event("token.revoked").object(&token.name));
    tx.commit().await?;
    Ok(token)
}

pub async fn all(db: Db<'_>) -> Result<Vec<Token>> {
    sql("SELECT * FROM app_tokens ORDER BY created_at, id")
        .all(db)
        .await
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let visit = Visit::from_request_parts(parts, state).await?;
        let sent = parts
            .headers
            .get(header::AUTHORIZATION)
            .and_then(|it| it.to_str().ok());
        let bearer = sent
            .and_then(|it| it.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let token: Option<Token> =
            sql("SELECT * FROM app_tokens WHERE digest = $1 AND revoked_at IS NULL")
                .bind(secret::digest(bearer.unwrap_or_default().1.trim()))
                .optional(visit.understudy.db())
                .await?;
        match token.filter(|token| visit.understudy.policy.app(&token.app).is_some()) {
            Some(token) => Ok(Self { visit, token }),
            None => {
                Err(Code::SignedOut
                    .because("Send a live app token, as Authorization: Bearer TOKEN."))
            }
        }
    }
}
