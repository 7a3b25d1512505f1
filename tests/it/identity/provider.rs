//! A provider that says whatever a test tells it to. The browser tests use a real one.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use axum::{
    Form, Json, Router,
    extract::State,
    http::{HeaderMap, StatusCode},
    routing::{get, post},
};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use rcgen::KeyPair;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use url::Url;

use crate::support::{Browser, Reply, TestApp};

pub const SECRET: &str = "sample-client-secret";

type Query = HashMap<String, String>;

#[derive(Clone)]
pub struct Provider {
    pub issuer: String,
    pub key: Arc<KeyPair>,
    /// For each code, the PKCE challenge and the ID token.
    codes: Arc<Mutex<HashMap<String, (String, String)>>>,
    pub user_info: Arc<Mutex<Value>>,
}

impl Provider {
    /// The provider, and Understudy set up for it. `more` goes into `[sign_in]`.
    pub async fn with_app(more: &str) -> (Self, TestApp) {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let provider = Self::at(format!("http://{}", listener.local_addr().unwrap()));
        let routes = provider.routes();
        tokio::spawn(async move { axum::serve(listener, routes).await });
        let app = TestApp::shop_with(&policy(&provider.issuer, more)).await;
        (provider, app)
    }

    pub fn at(issuer: String) -> Self {
        Self {
            issuer,
            key: new_key(),
            codes: Arc::default(),
            user_info: Arc::default(),
        }
    }

    pub fn routes(&self) -> Router {
        let user_info = async |State(me): State<Self>| Json(me.user_info.lock().unwrap().clone());
        Router::new()
            .route("/.well-known/openid-configuration", get(describe))
            .route("/keys", get(keys))
            .route("/token", post(token))
            .route("/me", get(user_info))
            .with_state(self.clone())
    }

    /// Follows `start` to the provider, and gives the way back. `changes` overwrite the claims of
    /// an agent who signed in just now; a null removes one.
    pub async fn visit(
        &self,
        app: &TestApp,
        browser: &Browser,
        start: &str,
        changes: Value,
    ) -> String {
        let asked = query_of(&browser.get(start).await);
        let now = app.u.now().0 / 1000;
        let subject = changes["sub"].as_str().unwrap_or("one");
        let mut claims = json!({
            "iss": self.issuer, "aud": asked["client_id"], "nonce": asked["nonce"],
            "iat": now, "exp": now + 60, "auth_time": now,
            "sub": subject, "email": format!("{subject}@sso.example.test"), "name": "Sample Person",
            "groups": ["everyone", "support"],
        });
        let all = claims.as_object_mut().unwrap();
        all.extend(changes.as_object().unwrap().clone());
        all.retain(|_, value| !value.is_null());
        let key = EncodingKey::from_ec_der(self.key.serialized_der());
        let token = jsonwebtoken::encode(&Header::new(Algorithm::ES256), &claims, &key).unwrap();
        let code = uuid::Uuid::new_v4().to_string();
        self.codes
            .lock()
            .unwrap()
            .insert(code.clone(), (asked["code_challenge"].clone(), token));
        format!("/sso/callback?code={code}&state={}", asked["state"])
    }

    pub async fn sign_in(&self, app: &TestApp, browser: &Browser, changes: Value) -> Reply {
        browser
            .get(&self.visit(app, browser, "/sso/start", changes).await)
            .await
    }

    pub async fn signed_in(&self, app: &TestApp, changes: Value) -> Browser {
        let browser = app.stranger();
        self.sign_in(app, &browser, changes).await.is(303);
        browser
    }

    pub async fn again(&self, app: &TestApp, browser: &Browser, changes: Value) -> Reply {
        browser
            .get(&self.visit(app, browser, "/sso/again", changes).await)
            .await
    }
}

pub fn new_key() -> Arc<KeyPair> {
    Arc::new(KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap())
}

pub fn policy(issuer: &str, more: &str) -> String {
    format!(
        r#"
[sign_in]
{more}
[sign_in.oidc]
name = "Sample ID"
issuer = "{issuer}"
client_id = "understudy"
client_secret = "{SECRET}"
[sign_in.oidc.roles]
agent = ["support"]
supervisor = ["leads", "managers"]
security = ["security"]
"#
    )
}

pub fn query_of(redirect: &Reply) -> Query {
    let address = Url::parse(redirect.is(303).header("location")).unwrap();
    address.query_pairs().into_owned().collect()
}

async fn describe(State(Provider { issuer, .. }): State<Provider>) -> Json<Value> {
    Json(json!({
        "issuer": issuer,
        "authorization_endpoint": format!("{issuer}/authorize"),
        "token_endpoint": format!("{issuer}/token"),
        "userinfo_endpoint": format!("{issuer}/me"),
        "jwks_uri": format!("{issuer}/keys"),
        "response_types_supported": ["code"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["ES256"],
    }))
}

async fn keys(State(provider): State<Provider>) -> Json<Value> {
    let (x, y) = provider.key.public_key_raw()[1..].split_at(32);
    let [x, y] = [x, y].map(|half| URL_SAFE_NO_PAD.encode(half));
    Json(json!({ "keys": [{ "kty": "EC", "crv": "P-256", "x": x, "y": y }] }))
}

async fn token(
    State(provider): State<Provider>,
    headers: HeaderMap,
    Form(form): Form<Query>,
) -> (StatusCode, Json<Value>) {
    let client = format!("Basic {}", STANDARD.encode(format!("understudy:{SECRET}")));
    let proof = URL_SAFE_NO_PAD.encode(Sha256::digest(&form["code_verifier"]));
    let issued = provider.codes.lock().unwrap().remove(&form["code"]);
    match issued.filter(|(challenge, _)| *challenge == proof && headers["authorization"] == client)
    {
        Some((_, token)) => (
            StatusCode::OK,
            Json(json!({ "id_token": token, "access_token": "sample", "token_type": "Bearer" })),
        ),
        None => (
            StatusCode::BAD_REQUEST,
            Json(json!({ "error": "invalid_grant" })),
        ),
    }
}
