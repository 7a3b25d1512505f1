//! The code flow with PKCE, state and nonce.

use std::time::{Duration, SystemTime};

use openidconnect::{
    AdditionalClaims, AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken,
    EndpointMaybeSet, EndpointNotSet, EndpointSet, IdToken, IdTokenClaims, IssuerUrl, Nonce,
    OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, Scope, TokenResponse,
    UserInfoClaims,
    core::{
        CoreAuthPrompt, CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreGenderClaim,
        CoreJweContentEncryptionAlgorithm, CoreJwsSigningAlgorithm, CoreProviderMetadata,
        CoreTokenResponse,
    },
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{CALLBACK, Trip, http::Http};
use crate::{
    Code, Error, Result,
    clock::Moment,
    policy::{Policy, sign_in::Oidc},
};

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;
type Token =
    IdToken<Others, CoreGenderClaim, CoreJweContentEncryptionAlgorithm, CoreJwsSigningAlgorithm>;

/// The claims that the standard does not name. The groups are among them.
#[derive(Debug, Deserialize, Serialize)]
struct Others(Map<String, Value>);

impl AdditionalClaims for Others {}

/// What the provider says of the person, verified.
pub(super) struct Claims {
    pub subject: String,
    pub authenticated_at: Option<Moment>,
    pub all: Map<String, Value>,
}

pub(super) struct Provider<'a> {
    pub oidc: &'a Oidc,
    client: Client,
    http: Http,
}

impl<'a> Provider<'a> {
    /// Asks anew at each sign-in, so that a rotated key or secret needs no restart.
    pub(super) async fn discover(policy: &'a Policy) -> Result<Self> {
        let absent = || Code::NotFound.because("Single sign-on is not set up.");
        let oidc = policy.sign_in.oidc.as_ref().ok_or_else(absent)?;
        let secret = oidc.client_secret.read(&policy.folder);
        let secret = secret
            .map_err(|why| unusable(Error::invalid(format!("for the client secret, {why}"))))?;
        let ca_file = oidc.ca_file.as_ref().map(|file| policy.folder.join(file));
        let http = Http::new(ca_file.as_deref()).map_err(unusable)?;
        let issuer = IssuerUrl::new(oidc.issuer.clone()).map_err(unusable)?;
        let metadata = CoreProviderMetadata::discover_async(issuer, &http).await;
        let metadata = metadata.map_err(unusable)?;
        let auth_type = match metadata.token_endpoint_auth_methods_supported() {
            Some(methods) if !methods.contains(&CoreClientAuthMethod::ClientSecretBasic) => {
                AuthType::RequestBody
            }
            _ => AuthType::BasicAuth,
        };
        let id = ClientId::new(oidc.client_id.clone());
        let client =
            CoreClient::from_provider_metadata(metadata, id, Some(ClientSecret::new(secret)))
                .set_auth_type(auth_type)
                .set_redirect_uri(
                    RedirectUrl::new(policy.console_link(CALLBACK)).map_err(unusable)?,
                );
        Ok(Self { oidc, client, http })
    }

    /// Where the browser goes to sign in.
    pub(super) fn address(&self, trip: &Trip) -> String {
        let (state, nonce) = (
            CsrfToken::new(trip.state.clone()),
            Nonce::new(trip.nonce.clone()),
        );
        let verifier = PkceCodeVerifier::new(trip.verifier.clone());
        let mut request = self
            .client
            .authorize_url(
                CoreAuthenticationFlow::AuthorizationCode,
                || state,
                || nonce,
            )
            .add_scopes(
                self.oidc
                    .scopes
                    .iter()
                    .filter(|scope| *scope != "openid")
                    .cloned()
                    .map(Scope::new),
            )
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&verifier));
        if trip.again.is_some() {
            // `max_age` also obliges the provider to state `auth_time`.
            request = request
                .add_prompt(CoreAuthPrompt::Login)
                .set_max_age(Duration::ZERO);
        }
        request.url().0.into()
    }

    pub(super) async fn redeem(&self, trip: &Trip, code: &str, now: Moment) -> Result<Claims> {
        let exchange = self
            .client
            .exchange_code(AuthorizationCode::new(code.to_owned()));
        let tokens = exchange
            .map_err(unusable)?
            .set_pkce_verifier(PkceCodeVerifier::new(trip.verifier.clone()))
            .request_async(&self.http)
            .await
            .map_err(unusable)?;
        let verified = self.verify(&tokens, trip, now)?;
        let mut claims = Claims {
            subject: verified.subject().to_string(),
            authenticated_at: verified.auth_time().map(|at| Moment(at.timestamp_millis())),
            all: serde_json::from_value(serde_json::to_value(&verified)?)?,
        };
        // Many providers keep the ID token small, and tell the rest only when asked.
        let whole = ["email", &self.oidc.groups_claim]
            .iter()
            .all(|name| claims.all.contains_key(*name));
        let subject = Some(verified.subject().clone());
        if !whole
            && let Ok(request) = self
                .client
                .user_info(tokens.access_token().clone(), subject)
        {
            let more: UserInfoClaims<Others, CoreGenderClaim> =
                request.request_async(&self.http).await.map_err(unusable)?;
            let more: Map<String, Value> = serde_json::from_value(serde_json::to_value(more)?)?;
            for (name, value) in more {
                claims.all.entry(name).or_insert(value);
            }
        }
        Ok(claims)
    }

    fn verify(
        &self,
        tokens: &CoreTokenResponse,
        trip: &Trip,
        now: Moment,
    ) -> Result<IdTokenClaims<Others, CoreGenderClaim>> {
        let token = tokens
            .id_token()
            .map(ToString::to_string)
            .unwrap_or_default();
        let token: Token = token.parse().map_err(untrusted)?;
        let verifier = self.client.id_token_verifier();
        let verifier = verifier.set_time_fn(move || SystemTime::from(now.utc()).into());
        token
            .into_claims(&verifier, &Nonce::new(trip.nonce.clone()))
            .map_err(untrusted)
    }
}

fn unusable(error: impl std::error::Error) -> Error {
    let message =
        "Single sign-on did not work. Try again; if it goes on, the server's log has the cause.";
    with_cause(Code::BadGateway.because(message), &error)
}

fn untrusted(error: impl std::error::Error) -> Error {
    let message = "The provider's answer could not be verified. The server's log has the cause.";
    with_cause(Code::NotAllowed.because(message), &error)
}

fn with_cause(shown: Error, error: &dyn std::error::Error) -> Error {
    let causes = std::iter::successors(Some(error), |error| error.source());
    let causes: Vec<String> = causes.map(ToString::to_string).collect();
    Error {
        cause: Some(format!("single sign-on failed: {}", causes.join(": "))),
        ..shown
    }
}
