//! Signing in, single sign-on, second factors and staff management.

mod account;
mod commands;
mod fresh_sign_in;
mod passwords;
mod provider;
mod second_person;
mod sso;
mod sso_setup;
mod staff;
mod totp;

use understudy::people::Role::{self, Admin, Security};

use crate::support::{Browser, PASSWORD, Reply, TestApp};

pub const ENDPOINTS: &[(&str, &[Role])] = &[
    ("enter_code", &[]),
    ("enrol_at_sign_in", &[]),
    ("accept_link", &[]),
    ("change_password", Role::ALL),
    ("enrol_totp", Role::ALL),
    ("remove_totp", Role::ALL),
    ("make_recovery_codes", Role::ALL),
    ("end_login", Role::ALL),
    ("end_other_logins", Role::ALL),
    ("invite_staff", &[Admin]),
    ("change_roles", &[Admin]),
    ("reset_staff", &[Admin]),
    ("enable_staff", &[Admin]),
    ("disable_staff", &[Admin]),
    ("sign_out_staff", &[Admin]),
    ("decide_staff_change", &[Security]),
    ("withdraw_staff_change", &[Admin, Security]),
];

pub const PAGES: &[(&str, &[Role])] = &[
    ("/sign-in/code", &[]),
    ("/sso/start", &[]),
    ("/sso/callback", &[]),
    ("/welcome", &[]),
    ("/sso/again", Role::ALL),
    ("/account", Role::ALL),
    ("/account/authenticator", Role::ALL),
    ("/staff", &[Admin]),
    ("/staff/invite", &[Admin]),
    ("/staff/unknown", &[Admin]),
    ("/staff/changes", &[Admin, Security]),
];

const AGENT: &str = "agent@staff.example.test";
const NEW_PASSWORD: &str = "another sample password";

async fn sign_in(browser: &Browser, email: &str, password: &str) -> Reply {
    browser
        .call("sign_in", &[("email", email), ("password", password)])
        .await
}

async fn is_signed_in(browser: &Browser) -> bool {
    let reply = browser.get("/policy").await;
    assert!([200, 303].contains(&reply.status), "{reply}");
    reply.status == 200
}

async fn ask_break_glass(browser: &Browser, proof: &[(&str, &str)]) -> Reply {
    let fields = [
        ("app", "shop"),
        ("customer", "alice"),
        ("action", "owner.change"),
        ("inputs[email]", "new.owner@example.test"),
        ("ticket", "18422"),
        ("reason", "The owner has left."),
    ];
    browser
        .call("request_action", &[&fields, proof].concat())
        .await
}

async fn approve_break_glass(browser: &Browser, id: &str, proof: &[(&str, &str)]) -> Reply {
    let fields = [("id", id), ("decision", "approve")];
    browser
        .call("decide_action", &[&fields, proof].concat())
        .await
}

/// Every event as text, to look for what must not be there.
async fn whole_log(app: &TestApp) -> String {
    serde_json::to_string(&app.events("").await).unwrap()
}
