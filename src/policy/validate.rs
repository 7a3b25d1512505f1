//! The rules that span more than one key of the policy file.

use url::Url;

use super::{
    Access, App, Policy, Problem, Protocol, Route, Scope, Target, audit, gateway, mask, notices,
    oversight, route::Verb,
};

type Checked = Result<(), Problem>;

pub(super) fn policy(policy: &Policy) -> Checked {
    origin(&policy.server.url, &["server", "url"])?;
    let limits = &policy.limits;
    let usual = super::Limits::default().default_minutes;
    require(
        limits.default_minutes <= limits.max_minutes || limits.default_minutes == usual,
        &["limits", "default_minutes"],
        format!(
            "default_minutes is above max_minutes. Use {} or less",
            limits.max_minutes
        ),
    )?;
    let categories = &policy.requests.categories;
    require(
        !categories.is_empty() && categories.iter().all(|name| !name.trim().is_empty()),
        &["requests", "categories"],
        "a request needs a category. List at least one, and no empty ones",
    )?;
    let mut hosts = vec![policy.server.url.host_str()];
    for each in &policy.apps {
        app(each, policy.demo)?;
        require(
            !hosts.contains(&each.url.host_str()),
            &["apps", &each.id, "url"],
            "the console and each app need their own host name, because browsers share cookies \
             between ports. Give this app another",
        )?;
        hosts.push(each.url.host_str());
    }
    super::sign_in::validate(policy)?;
    gateway::validate(policy)?;
    mask::validate(policy)?;
    notices::validate(policy)?;
    audit::validate(policy)?;
    oversight::validate(policy)
}

fn require(holds: bool, at: &[&str], message: impl Into<String>) -> Checked {
    if holds {
        Ok(())
    } else {
        Err(Problem::at(at, message))
    }
}

fn origin(url: &Url, at: &[&str]) -> Checked {
    require(
        matches!(url.scheme(), "http" | "https") && url.as_str() == super::origin(url) + "/",
        at,
        "this must be http:// or https://, a host and perhaps a port. Remove anything else",
    )
}

fn id(at: &[&str]) -> Checked {
    let id = at.last().copied().unwrap_or_default();
    let plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-' | ':');
    require(
        (1..=64).contains(&id.len()) && id.chars().all(plain),
        at,
        format!(
            "\"{id}\" cannot be a name. Use up to 64 letters, digits, dots, dashes or underscores"
        ),
    )
}

fn app(app: &App, demo: bool) -> Checked {
    let at = ["apps", app.id.as_str()];
    id(&at)?;
    origin(&app.url, &["apps", &app.id, "url"])?;
    match &app.upstream {
        Some(upstream) => {
            origin(upstream, &["apps", &app.id, "upstream"])?;
            require(
                app.identity.is_some(),
                &at,
                "the app must be told who the customer is. Add identity = { header = \"Remote-User\" }",
            )?;
        }
        None => require(
            demo,
            &at,
            "the key `upstream` is missing. Add the address at which the app itself listens",
        )?,
    }
    for (index, route) in app.assets.iter().enumerate() {
        let at = ["apps", &app.id, "assets", &index.to_string()];
        require(
            route.verb == Verb::Get,
            &at,
            "assets are only read. Use GET",
        )?;
        not_forbidden(app, route, &at)?;
        only_for_scopes(route, &at)?;
    }
    require(
        app.protocols.persisted_queries.is_none() || app.protocols.declares(Protocol::Graphql),
        &["apps", &app.id, "protocols", "persisted_queries"],
        "persisted queries need an endpoint. Add graphql = \"/graphql\"",
    )?;
    for each in &app.scopes {
        scope(app, each)?;
    }
    for forbidden in &app.forbidden {
        id(&["apps", &app.id, "forbidden", &forbidden.id])?;
        for (index, route) in forbidden.routes.iter().enumerate() {
            let index = index.to_string();
            let at = [
                "apps",
                &app.id,
                "forbidden",
                &forbidden.id,
                "routes",
                &index,
            ];
            declared(app, route, &at)?;
            only_for_scopes(route, &at)?;
        }
    }
    for action in &app.actions {
        let at = ["apps", &app.id, "actions", &action.id];
        id(&at)?;
        require(
            action.call.is_some() || app.upstream.is_none(),
            &at,
            "the key `call` is missing. Add the app's endpoint, as in call = \"POST /support/unlock\"",
        )?;
        for input in action.inputs.keys() {
            id(&["apps", &app.id, "actions", &action.id, "inputs", input])?;
        }
    }
    Ok(())
}

fn scope(app: &App, scope: &Scope) -> Checked {
    id(&["apps", &app.id, "scopes", &scope.id])?;
    let at = |key: &'static str| ["apps", &app.id, "scopes", &scope.id, key];
    for (key, text) in [("title", &scope.title), ("area", &scope.area)] {
        require(
            !text.trim().is_empty(),
            &at(key),
            format!("the {key} is empty. Fill it in"),
        )?;
    }
    require(
        scope.access == Access::View || scope.approval != Some(false),
        &at("approval"),
        format!(
            "an {} scope always needs approval. Remove this line",
            scope.access
        ),
    )?;
    let home = scope.home("1");
    require(
        home.is_ascii() && Target::parse(&home).is_ok(),
        &at("home"),
        "home must be a plain path in the app, percent-encoded if need be, such as \"/orders/\"",
    )?;
    require(
        !scope.routes.is_empty(),
        &at("routes"),
        "a scope needs a route. Add one",
    )?;
    for name in &scope.reveal {
        let mask = app.mask(name);
        let message = match mask {
            None => {
                format!("the app has no mask named \"{name}\". Add the mask, or remove the name")
            }
            Some(_) => {
                format!("the mask \"{name}\" can never be revealed. Remove it from this list")
            }
        };
        require(
            mask.is_some_and(|mask| mask.can_be_revealed()),
            &at("reveal"),
            message,
        )?;
    }
    for (index, route) in scope.routes.iter().enumerate() {
        let at = [
            "apps",
            &app.id,
            "scopes",
            &scope.id,
            "routes",
            &index.to_string(),
        ];
        not_forbidden(app, route, &at)?;
        declared(app, route, &at)?;
        let reads = match route.operation() {
            Some(operation) => operation.kind.writes() != Some(true),
            None => route.verb.is_safe() || matches!(route.verb, Verb::Post | Verb::WebSocket),
        };
        let instead = match route.operation() {
            Some(_) => "",
            None => ", or name only GET (or a POST that only reads)",
        };
        require(
            scope.access == Access::Act || (reads && !route.writes),
            &at,
            format!(
                "\"{route}\" can write, but this scope's access is {}. Move it to an act scope{instead}",
                scope.access
            ),
        )?;
    }
    Ok(())
}

/// An operation whose protocol is not read would never match, and so would forbid nothing.
fn declared(app: &App, route: &Route, at: &[&str]) -> Checked {
    match route.operation().map(|operation| operation.kind.protocol()) {
        Some(protocol) if !app.protocols.declares(protocol) => Err(Problem::at(
            at,
            format!(
                "\"{route}\" needs its protocol declared. Add {} = \"{}\" to [apps.{}.protocols]",
                protocol.key(),
                protocol.usual_value(),
                app.id
            ),
        )),
        _ => Ok(()),
    }
}

fn only_for_scopes(route: &Route, at: &[&str]) -> Checked {
    require(
        !route.background && route.keep.is_empty(),
        at,
        "background and keep apply only to a scope's routes. Remove them here",
    )
}

fn not_forbidden(app: &App, route: &Route, at: &[&str]) -> Checked {
    let covers = |forbidden: &&super::Forbidden| forbidden.routes.iter().any(|f| f.covers(route));
    match app.forbidden.iter().find(covers) {
        None => Ok(()),
        Some(forbidden) => Err(Problem::at(
            at,
            format!(
                "\"{route}\" is forbidden by \"{}\", so nothing can allow it. Remove it here",
                forbidden.id
            ),
        )),
    }
}
