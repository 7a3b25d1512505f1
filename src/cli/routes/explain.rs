//! `understudy routes explain`.

use url::{Position, Url};

use crate::{
    Error, Result,
    banner::{paths, tab},
    policy::{App, Effect, Policy, Resolution, Rule, Scope},
};

#[derive(clap::Args)]
pub struct Args {
    /// GET, POST and so on, or WS for a WebSocket
    method: String,
    /// A full address, or a path with its query
    url: String,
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
    let (id, address) = locate(&policy, args)?;
    let method = args.method.to_uppercase();
    let Some(app) = policy.apps.iter_mut().find(|app| app.id == id) else {
        return Err(Error::fault("the app has gone"));
    };
    let mut lines = vec![format!("{method} {address} in {}", app.name)];
    if address.starts_with(paths::PREFIX) {
        lines.push("Understudy answers this address itself. It never reaches the app.".into());
        return Ok(lines.join("\n") + "\n");
    }
    let resolution = app.resolve(&method, &address);
    match (&resolution.rules, &resolution.forbidden) {
        (Ok(rules), _) => lines.extend(rules.iter().map(|rule| allowed(app, rule))),
        (Err(error), None) => lines.push(format!("Refused in every session. {error}")),
        (Err(error), Some(id)) => {
            let route = forbidding_route(app, id, &method, &address);
            lines.push(format!("Forbidden by {id}, route \"{route}\". {error}"));
        }
    }
    if let Some(customer) = &args.customer {
        lines.push(for_session(app, &resolution, &args.scope, customer)?);
    }
    Ok(lines.join("\n") + "\n")
}

/// The app's id, and the path and query as the gateway would match them.
fn locate(policy: &Policy, args: &Args) -> Result<(String, String)> {
    let typed = args.url.split('#').next().unwrap_or_default();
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
    };
    let app = match policy.apps.iter().find(serves) {
        Some(app) if args.app.is_none() => app,
        _ => super::the_app(policy, args.app.as_deref())?,
    };
    let sent = percent_encoding::utf8_percent_encode(&address, percent_encoding::CONTROLS);
    let sent = sent.to_string().replace(' ', "%20");
    let claim = tab::Claim::read(&sent, &axum::http::HeaderMap::new());
    Ok((app.id.clone(), claim.address))
}

fn allowed(app: &App, rule: &Rule) -> String {
    let Some(scope) = rule.scope.as_ref().and_then(|id| app.scope(id)) else {
        return format!(
            "Allowed in every session as an asset, route \"{}\".",
            rule.route
        );
    };
    let mut line = format!(
        "Allowed by the scope {} ({}), route \"{}\".",
        scope.id, scope.title, rule.route
    );
    line += match rule.effect {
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
    line
}

/// Which of a forbidden action's routes takes the request, found by trying each alone.
fn forbidding_route(app: &mut App, id: &str, method: &str, address: &str) -> String {
    app.forbidden.retain(|forbidden| forbidden.id == id);
    let routes = app.forbidden.first().map(|f| f.routes.clone());
    let takes = |route: &crate::policy::Route| {
        for forbidden in &mut app.forbidden {
            forbidden.routes = vec![route.clone()];
        }
        app.resolve(method, address).forbidden.is_some()
    };
    let found = routes.into_iter().flatten().find(takes);
    found.map(|route| route.to_string()).unwrap_or_default()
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
