//! Credentials: the password, two-step sign-in and API keys.

use super::kit::*;

const PAGE: &str = "/security";
const KEYS: &str = "/api-keys";

pub async fn page(visit: Visit) -> Result<Response> {
    let security = visit.calling(read_security()).await?;
    layout::page(&visit, "Security", || {
        let change = form(
            &visit,
            ChangePassword::PATH,
            vec![password("New password")],
            "Change password",
        );
        vec![columns(vec![
            two_step(&visit, security),
            card("Password", vec![change]),
        ])]
    })
}

fn two_step(visit: &Visit, security: data::Security) -> AnyView {
    let is_on = !security.recovery_codes.is_empty();
    let mut state = vec![
        ("For you", pill(is_on, "On", "Off")),
        (
            "For the team",
            text(if security.team_needs_mfa {
                "Required"
            } else {
                "Optional"
            }),
        ),
    ];
    state.extend(is_on.then(|| ("Recovery codes", code(security.recovery_codes))));
    let mut parts = vec![facts(state)];
    parts.extend(is_on.then(|| form(visit, TurnOffMfa::PATH, vec![], "Turn off two-step sign-in")));
    card("Two-step sign-in", parts)
}

pub async fn keys_page(visit: Visit) -> Result<Response> {
    let keys = visit.calling(read_api_keys()).await?;
    layout::page(&visit, "API keys", || {
        let rows = keys
            .into_iter()
            .map(|key| vec![text(key.name), code(key.secret), day(key.at)]);
        let create = form(
            &visit,
            CreateApiKey::PATH,
            vec![input("Name", "name", "")],
            "Create key",
        );
        vec![
            table("Active keys", &["Name", "Key", "Created"], rows.collect()),
            card("New key", vec![create]),
        ]
    })
}

#[server(prefix = "/api/sample", endpoint = "security")]
async fn read_security() -> Result<data::Security, Error> {
    Operation::get(PAGE).read().await?.security().await
}

#[server(prefix = "/api/sample", endpoint = "change_password")]
async fn change_password(#[server(default)] password: String) -> Result<Changed, Error> {
    Operation::post("/security/password")
        .change(Change::Password(password), PAGE)
        .await
}

#[server(prefix = "/api/sample", endpoint = "turn_off_mfa")]
async fn turn_off_mfa() -> Result<Changed, Error> {
    Operation::post("/security/mfa")
        .change(Change::TurnOffMfa, PAGE)
        .await
}

#[server(prefix = "/api/sample", endpoint = "api_keys")]
async fn read_api_keys() -> Result<Vec<data::ApiKey>, Error> {
    Operation::get(KEYS).read().await?.api_keys().await
}

#[server(prefix = "/api/sample", endpoint = "create_api_key")]
async fn create_api_key(#[server(default)] name: String) -> Result<Changed, Error> {
    Operation::post("/api-keys/new")
        .change(Change::NewApiKey(name), KEYS)
        .await
}
