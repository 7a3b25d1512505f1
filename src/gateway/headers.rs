//! Which headers cross the gateway, in each direction.

use axum::http::{HeaderMap, HeaderName, header};

use crate::policy::gateway::{Identity, Options};

const HOP_BY_HOP: [&str; 9] = [
    "connection",
    "content-length",
    "expect",
    "http2-settings",
    "keep-alive",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// A request header is dropped if any word of its name is one of these. Products invent new names
/// for the same few ideas, so a list of whole names would always be behind.
const CLAIMS: [&str; 47] = [
    "actor",
    "assertion",
    "auth",
    "authenticated",
    "authentication",
    "authorization",
    "behalf",
    "cert",
    "cookie",
    "cookie2",
    "customer",
    "email",
    "forward",
    "forwarded",
    "groups",
    "host",
    "https",
    "identity",
    "ip",
    "jwt",
    "login",
    "method",
    "oidc",
    "orig",
    "original",
    "originating",
    "override",
    "port",
    "prefix",
    "principal",
    "proto",
    "protocol",
    "proxy",
    "remote",
    "rewrite",
    "role",
    "roles",
    "scheme",
    "ssl",
    "subject",
    "sudo",
    "uid",
    "understudy",
    "user",
    "userid",
    "username",
    "via",
];

/// Families that proxies and servers set for each other, and single names that no word gives away.
const CLAIM_PREFIXES: [&str; 39] = [
    "api-key",
    "base-url",
    "cf-",
    "cloudfront-",
    "fastly-",
    "fly-",
    "oidc-",
    "private-token",
    "redirect",
    "request-uri",
    "script-name",
    "shib-",
    "tailscale-",
    "uri",
    "url",
    "x-accel-",
    "x-access-token",
    "x-account-id",
    "x-act-as",
    "x-amzn-",
    "x-api-key",
    "x-api-token",
    "x-appengine-",
    "x-azure-",
    "x-client-addr",
    "x-envoy-",
    "x-goog-",
    "x-invoke-",
    "x-matched-path",
    "x-middleware-",
    "x-ms-",
    "x-pomerium-",
    "x-real-",
    "x-request-ur",
    "x-run-as",
    "x-script-name",
    "x-sendfile",
    "x-session-token",
    "x-ur",
];

/// The gateway sets these itself, or must see every body whole and plain.
const REPLACED: [&str; 7] = [
    "accept-encoding",
    "content-encoding",
    "content-type",
    "if-range",
    "origin",
    "range",
    "referer",
];

/// What would outlast the session, open the origin to others, or describe the unmasked body.
const KEPT_FROM_BROWSER: [&str; 31] = [
    "accept-ranges",
    "access-control-",
    "age",
    "alt-svc",
    "authorization",
    "cache-control",
    "cdn-cache-control",
    "clear-site-data",
    "content-digest",
    "content-encoding",
    "content-md5",
    "content-security-policy-report-only",
    "digest",
    "expires",
    "integrity-policy",
    "integrity-policy-report-only",
    "nel",
    "pragma",
    "proxy-",
    "report-to",
    "reporting-endpoints",
    "repr-digest",
    "service-worker-allowed",
    "set-cookie",
    "set-cookie2",
    "speculation-rules",
    "strict-transport-security",
    "surrogate-control",
    "understudy-",
    "www-authenticate",
    "x-accel-",
];

/// The browser's headers that the app may see.
pub fn for_app(browser: &HeaderMap, identity: &Identity, options: &Options) -> HeaderMap {
    let mut headers = HeaderMap::with_capacity(browser.len() + 12);
    for (name, value) in browser {
        let is = |other: &HeaderName| same_but_for_punctuation(name, other);
        let text = name.as_str();
        let never = HOP_BY_HOP.contains(&text)
            || REPLACED.contains(&text)
            || text.contains("understudy")
            || is(identity.header())
            || options
                .echo_header
                .iter()
                .chain(&options.drop_headers)
                .any(|it| is(&it.0))
            || named_by_connection(browser, name);
        if !never && (!is_claim(text) || options.pass_headers.iter().any(|it| it.0 == name)) {
            headers.append(name, value.clone());
        }
    }
    headers
}

/// The app's headers that the browser may see.
pub fn for_browser(app: &HeaderMap, identity: &Identity, options: &Options) -> HeaderMap {
    let mut headers = HeaderMap::with_capacity(app.len() + 8);
    for (name, value) in app {
        let text = name.as_str();
        let dropped = HOP_BY_HOP.contains(&text)
            || KEPT_FROM_BROWSER
                .iter()
                .any(|it| text == *it || (it.ends_with('-') && text.starts_with(it)))
            || name == identity.header()
            || options.echo_header.as_ref().is_some_and(|it| it.0 == name)
            || named_by_connection(app, name);
        if !dropped {
            headers.append(name, value.clone());
        }
    }
    headers
}

fn is_claim(name: &str) -> bool {
    if matches!(
        name,
        "user-agent" | "sec-fetch-user" | "sec-websocket-protocol"
    ) {
        return false;
    }
    // CGI and its heirs read `_`, `.` and `-` as one character, so other spellings are not needed.
    !name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        || name.split('-').any(|word| CLAIMS.contains(&word))
        || CLAIM_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || [
            "forwarded",
            "impersona",
            "destination",
            "override",
            "remoteuser",
            "clientip",
            "webauth",
        ]
        .iter()
        .any(|it| name.contains(it))
}

fn same_but_for_punctuation(one: &HeaderName, other: &HeaderName) -> bool {
    let (one, other) = (one.as_str().bytes(), other.as_str().bytes());
    one.filter(u8::is_ascii_alphanumeric)
        .eq(other.filter(u8::is_ascii_alphanumeric))
}

fn named_by_connection(headers: &HeaderMap, name: &HeaderName) -> bool {
    let lists = headers
        .get_all(header::CONNECTION)
        .iter()
        .filter_map(|it| it.to_str().ok());
    lists
        .flat_map(|list| list.split(','))
        .any(|it| it.trim().eq_ignore_ascii_case(name.as_str()))
}
