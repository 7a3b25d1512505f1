//! `understudy routes explain`.

use axum::http::{HeaderMap, HeaderValue, header};
use url::{Position, Url};

use crate::{
    Error, Result,
    banner::{paths, tab},
    gateway::protocols::{self, Recorded},
    policy::{
        App, Effect, Forbidden, Operation, OperationKind, Policy, Protocol, Resolution, Route,
        Rule, Scope,
    },
};

#[derive(clap::Args)]
pub struct Args {
    /// GET, POST and so on, or WS for a WebSocket. Or an operation's protocol, such as graphql
    method: String,
    /// A full address, or a path with its query. Or the rest of an operation, such as: query me
    #[arg(value_name = "URL")]
    rest: Vec<String>,
    /// The request's body, for the operations in it
    #[arg(long, value_name = "TEXT")]
    body: Option<String>,
    /// Needed if the address does not tell, and the policy has more than one app
    #[arg(long)]
    app: Option<String>,
    /// Also decide for a session with this scope. Repeat it for more than one
    #[arg(long, requires = "customer")]
    scope: Vec<String>,
    /// That session's customer
    #[arg(long, value_name = "ID", requires = "scope")]
    customer: Option<String>,
}

pub fn run(mut policy: Policy, args: &Args) -> Result<String> {
    let (id, method, address) = request(&policy, args)?;
    let Some(app) = policy.apps.iter_mut().find(|app| app.id == id) else {
        return Err(Error::fault("the app has gone"));
    };
    let mut lines = vec![format!("{method} {address} in {}", app.name)];
    if address.starts_with(paths::PREFIX) {
        lines.push("Understudy answers this address itself. It never reaches the app.".into());
        return Ok(lines.join("\n") + "\n");
    }
    if let Ok(field) = format!("{method} {address}").parse::<Operation>()
        && field.kind == OperationKind::GraphqlField
        && !app.names_field(&field.name)
    {
        lines.push(
            "No route names this field, so it is allowed wherever the root field above it is."
                .into(),
        );
        return Ok(lines.join("\n") + "\n");
    }
    let body = args.body.as_deref();
    let resolution = resolve(app, &method, &address, body);
    let parts: Vec<&Resolution> = resolution.parts().collect();
    for part in &parts {
        if part.object.parse::<Operation>().is_ok() && address.starts_with('/') {
            lines.push(format!("{}:", part.object));
        }
        match (&part.rules, &part.forbidden) {
            (Ok(rules), _) => lines.extend(rules.iter().map(|rule| allowed(app, rule))),
            (Err(error), None) => lines.push(format!("Refused in every session. {error}")),
            (Err(error), Some(id)) => {
                let takes = |app: &App| {
                    let resolution = resolve(app, &method, &address, body);
                    resolution
                        .parts()
                        .any(|it| it.object == part.object && it.forbidden.is_some())
                };
                let route = forbidding_route(app, id, takes);
                lines.push(format!("Forbidden by {id}, route \"{route}\". {error}"));
            }
        }
    }
    if let Some(customer) = &args.customer {
        lines.push(for_session(app, &resolution, &args.scope, customer)?);
    }
    Ok(lines.join("\n") + "\n")
}

fn resolve(app: &App, method: &str, address: &str, body: Option<&str>) -> Resolution {
    if method == "graphql" && address.ends_with(" __typename") && !address.starts_with("field") {
        return app.resolve_connection(Protocol::Graphql, None, &format!("{method} {address}"));
    } else if !address.starts_with('/') {
        return app.resolve(method, address);
    }
    let mut headers = HeaderMap::new();
    if let Some(body) = body {
        let is_json = body.trim_start().starts_with(['{', '[']);
        let kind = if is_json {
            "application/json"
        } else {
            "text/plain"
        };
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(kind));
    }
    let (headers, body) = (&headers, body.unwrap_or_default().as_bytes());
    protocols::resolve(
        app,
        &Recorded {
            method,
            address,
            headers,
            body,
        },
    )
}

/// The app's id, the method and the address; or for an operation, its protocol and the rest.
fn request(policy: &Policy, args: &Args) -> Result<(String, String, String)> {
    let typed = format!("{} {}", args.method, args.rest.join(" "));
    let (first, rest) = typed.trim().split_once(' ').unwrap_or((typed.trim(), ""));
    if ["graphql", "trpc", "next-action", "socket.io"].contains(&first) {
        let why = |why| Error::invalid(format!("This is not an operation: {why}."));
        typed.trim().parse::<Operation>().map_err(why)?;
        let app = super::the_app(policy, args.app.as_deref())?;
        return Ok((app.id.clone(), first.to_owned(), rest.to_owned()));
    }
    let (id, address) = locate(policy, rest, args)?;
    Ok((id, first.to_uppercase(), address))
}

/// The app's id, and the path and query as the gateway would match them.
fn locate(policy: &Policy, url: &str, args: &Args) -> Result<(String, String)> {
    let typed = url.split('#').next().unwrap_or_default();
    // Cut from the text, since parsing would tidy away the very spellings that are refused.
    let (origin, address) = match typed.split_once("://").filter(|_| !typed.starts_with('/')) {
        Some((scheme, rest)) => {
            let (host, address) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
            let slash = if address.starts_with('/') { "" } else { "/" };
            (
                Url::parse(&format!("{scheme}://{host}")).ok(),
                format!("{slash}{address}"),
            )
        }
        None => (None, typed.to_owned()),
    };
    if !address.starts_with('/') {
        return Err(Error::invalid(
            "Give a full address, or a path that begins with /, such as /orders/17/.",
        ));
    }
    let host = |url: &Url| url[Position::BeforeHost..Position::AfterPort].to_owned();
    let serves = |app: &&App| {
        let aliases = app.gateway.aliases.iter().map(|alias| &alias.0);
        let mut own = aliases.chain(&app.upstream).chain([&app.url]);
        own.any(|url| Some(host(url)) == origin.as_ref().map(host))
            || origin.as_ref().is_some_and(|it| app.gateway.names(it))
    };
    let app = match policy.apps.iter().find(serves) {
        Some(app) if args.app.is_none() => app,
        _ => super::the_app(policy, args.app.as_deref())?,
    };
    let sent = percent_encoding::utf8_percent_encode(&address, percent_encoding::CONTROLS);
    let sent = sent.to_string().replace(' ', "%20");
    let claim = tab::Claim::read(&sent, &HeaderMap::new());
    Ok((app.id.clone(), claim.address))
}

fn allowed(app: &App, rule: &Rule) -> String {
    let Some(scope) = rule.scope.as_ref().and_then(|id| app.scope(id)) else {
        return format!(
            "Allowed in every session as an asset, route \"{}\".",
            rule.route
        );
    };
    if rule.route.is_empty() {
        return format!(
            "Allowed by the scope {} ({}), since it has operations of this protocol. Each operation is decided on its own.",
            scope.id, scope.title
        );
    }
    let mut line = format!(
        "Allowed by the scope {} ({}), route \"{}\".",
        scope.id, scope.title, rule.route
    );
    line += match rule.effect {
        _ if rule.background => " It is housekeeping: recorded, but not counted.",
        Effect::Asset | Effect::Read => " It counts as a read.",
        Effect::MayWrite => " It may write.",
        Effect::Write => " It counts as a write.",
        Effect::Export => " It counts as an export.",
    };
    if scope.needs_approval() {
        line += " The scope needs approval.";
    }
    if rule.route.contains("{customer") {
        line += " {customer} must be the session's customer.";
    }
    if let Some(fields) = &rule.fields {
        line += &format!(" It may carry only these fields: {}.", fields.join(", "));
    }
    if !rule.keep.is_empty() {
        line += &format!(" These must go back unchanged: {}.", rule.keep.join(", "));
    }
    line
}

/// Which of a forbidden action's routes takes the request, found by trying each alone.
fn forbidding_route(app: &mut App, id: &str, is_forbidden: impl Fn(&App) -> bool) -> String {
    let all = std::mem::take(&mut app.forbidden);
    let routes = all
        .iter()
        .filter(|it| it.id == id)
        .flat_map(|it| &it.routes);
    let takes = |route: &&Route| {
        let (id, title, routes) = (id.to_owned(), String::new(), vec![(*route).clone()]);
        app.forbidden = vec![Forbidden { id, title, routes }];
        is_forbidden(app)
    };
    let found = routes.into_iter().find(takes).map(Route::to_string);
    app.forbidden = all;
    found.unwrap_or_default()
}

fn for_session(
    app: &App,
    resolution: &Resolution,
    ids: &[String],
    customer: &str,
) -> Result<String> {
    let scope = |id: &String| {
        let unknown = || Error::invalid(format!("{} has no scope \"{id}\".", app.name));
        app.scope(id).ok_or_else(unknown)
    };
    let scopes: Vec<&Scope> = ids.iter().map(scope).collect::<Result<_>>()?;
    let session = format!("A session as {customer} with {}", ids.join(" and "));
    Ok(match resolution.decide(&scopes, customer) {
        Ok(_) => format!("{session} is allowed."),
        Err(error) => format!("{session} is refused. {error}"),
    })
}
