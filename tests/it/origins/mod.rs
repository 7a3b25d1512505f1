//! One origin for the whole app, and nothing else behind it.

mod cookies;
mod credentials;
mod other_origins;
mod scheme;
mod tenants;
mod upstreams;

use crate::{
    gateway::{Answer, POLICY, Rig},
    support::Reply,
};

fn redirect(to: &str) -> Answer {
    Answer::new("text/html", "")
        .status(302)
        .header("Location", to)
}

/// A request by the page's script.
async fn call(rig: &Rig, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Reply {
    let request = rig.session.request(method, path);
    let request = headers.iter().fold(
        request.header("sec-fetch-dest", "empty"),
        |request, (name, value)| request.header(*name, *value),
    );
    rig.session.send(request, body.to_owned()).await
}

#[test]
fn mistakes_in_the_keys_are_named_with_their_line() {
    let policy = POLICY.replace("UPSTREAM", "http://127.0.0.1:1");
    let policy =
        format!("[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"\n{policy}");
    let gateway = |key: &str| format!("[apps.shop.gateway]\n{key}");
    let second = |origin: &str, path: &str| {
        format!(
            "[[apps.shop.gateway.upstreams]]\norigin = '{origin}'\nupstream = 'http://127.0.0.1:2'\npath = '{path}'\n"
        )
    };
    let credential = |keys: &str| format!("[[apps.shop.gateway.credentials]]\n{keys}");
    let api = "https://api.test";
    for (more, words) in [
        (gateway("other_origins = ['cdn.test']"), "not an origin"),
        (gateway("other_origins = ['https://a;b']"), "not an origin"),
        (gateway("aliases = ['https://*']"), "a wildcard is written"),
        (gateway("aliases = ['https://a*.test']"), "a wildcard is"),
        (second(api, "/"), "such as \"/api/\""),
        (second(api, "api/"), "such as \"/api/\""),
        (second(api, "/api/{*rest}"), "such as \"/api/\""),
        (second(api, "/_understudy/"), "Understudy's own"),
        (second("https://*.api.test", "/api/"), "name one host"),
        (second(api, "/a/") + &second(api, "/a"), "has this path"),
        (second(api, "/a/") + "ca_file = 'ca.pem'", "plain HTTP"),
        (credential("route = 'POST /a'"), "say where the token is"),
        (
            credential("route = 'POST /a'\njson = 'a'"),
            "not a JSON path",
        ),
        (credential("route = 'WS /a'\njson = '$.a'"), "HTTP answers"),
    ] {
        let text = format!("{policy}{more}");
        let parsed = understudy::policy::Policy::parse(&text, "u.toml".as_ref(), false);
        let error = parsed.unwrap_err().to_string();
        let mut lines = policy.lines().count() + 1..=text.lines().count();
        let near = lines.any(|n| error.contains(&n.to_string()));
        assert!(error.contains(words) && near, "{more}: {error}");
    }
}
