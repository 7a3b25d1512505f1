//! Set-ups that work, but are weaker than they should be.

use url::{Host, Url};

use super::report::{Report, some_of};
use crate::{
    Result, Understudy,
    cli::routes::text::key,
    people::{Role, staff},
    policy::{App, Route},
};

pub async fn installation(u: &Understudy, report: &mut Report) -> Result<()> {
    let policy = &u.policy;
    plain_http(&policy.server.url, "The console", report);
    let staff = staff::all(u.db()).await?;
    let title = match staff.iter().filter(|it| it.may(Role::Supervisor)).count() {
        0 => Some("Nobody can approve a request"),
        1 => Some("There is a single approver"),
        _ => None,
    };
    if let Some(title) = title {
        report.warn(
            "approvers",
            title,
            "Give at least two people the supervisor or security role.",
        );
    }
    if policy.sign_in.passwords && !policy.sign_in.require_totp {
        let mend = "Set require_totp = true under [sign_in], or turn passwords off.";
        report.warn(
            "sign_in",
            "Local accounts can sign in with a password alone",
            mend,
        );
    }
    for warning in policy.notice_warnings() {
        let (title, detail) = warning.split_once(". ").unwrap_or((&warning, ""));
        report.warn("notices", title.trim_end_matches('.'), detail);
    }
    Ok(())
}

pub fn app(app: &App, report: &mut Report) {
    let scoped = app.scopes.iter().flat_map(|scope| {
        let wide = scope.routes.iter().filter(|route| is_wide(route, 2));
        wide.map(|route| format!("\"{route}\" in {}", scope.id))
    });
    let assets = app.assets.iter().filter(|route| is_wide(route, 1));
    let wide: Vec<String> = scoped
        .chain(assets.map(|route| format!("\"{route}\" in assets")))
        .collect();
    if !wide.is_empty() {
        let mend = "They also allow whatever the app adds there later. Name the routes instead.";
        report.warn(
            "wildcards",
            "Some routes are wide",
            &format!("{}\n{mend}", some_of(&wide)),
        );
    }
    if app.forbidden.iter().all(|it| it.routes.is_empty()) {
        let mend = "Name the routes for credentials, identity, ownership, money and deletion, so \
                    that no later scope can open them.";
        report.warn("nothing_forbidden", "No action is forbidden", mend);
    }
    let table = format!("[apps.{}.gateway]", key(&app.id));
    if app.gateway.echo_header.is_none() {
        let mend = format!(
            "If it ignored the identity, an agent could be shown someone else's account. Have it set a \
             header as the guide's snippets do, and add echo_header = \"Served-Customer\" under {table}."
        );
        report.warn("echo", "The app does not confirm whom it served", &mend);
    }
    if app.gateway.other_origins.is_none() {
        let mend = format!(
            "Chat and analytics widgets run as the customer, outside the masks and the log. Add \
             other_origins = [] under {table}, and list in it what pages need, such as a CDN."
        );
        report.warn("other_origins", "Pages may reach any other site", &mend);
    }
    plain_http(&app.url, "The gateway", report);
    let second_hosts = app.gateway.upstreams.iter().map(|host| &host.upstream.0);
    for upstream in app
        .upstream
        .iter()
        .chain(second_hosts)
        .filter(|url| !is_loopback(url))
    {
        plain_http(upstream, "The upstream", report);
    }
}

/// Any method, or any path below fewer than `least` fixed segments.
fn is_wide(route: &Route, least: usize) -> bool {
    if let Some(operation) = route.operation() {
        return operation.name == "*";
    }
    let text = route.to_string();
    let path = text.split('?').next().unwrap_or_default();
    let fixed = path
        .split('/')
        .skip(1)
        .filter(|segment| !segment.starts_with('{'));
    text.starts_with('*') || (route.has_wildcard() && fixed.count() < least)
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}

fn plain_http(url: &Url, what: &str, report: &mut Report) {
    if url.scheme() == "http" {
        let mend = format!("{url} can be read and altered on the way. Use https:// before launch.");
        report.warn("plain_http", &format!("{what} uses plain HTTP"), &mend);
    }
}
