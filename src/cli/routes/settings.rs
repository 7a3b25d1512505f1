//! The keys outside scopes that a draft sets, where the policy lacks them.

use super::{seen::Findings, text::Setting};
use crate::policy::{App, Route};

pub fn of(app: &App, found: &Findings) -> Vec<Setting> {
    let is_refused = |file: &String| {
        let resolution = app.resolve("GET", file);
        resolution.rules.is_err() && resolution.forbidden.is_none()
    };
    let assets = found
        .assets
        .iter()
        .filter(|(_, files)| files.iter().any(is_refused));
    let assets = assets
        .map(|(route, _)| route)
        .filter(|it| it.parse::<Route>().is_ok());
    let cookies = found
        .browser_cookies
        .iter()
        .filter(|it| !app.browser_cookies.contains(it));
    let lists: [(_, Vec<String>); 2] = [
        ("assets", assets.cloned().collect()),
        ("browser_cookies", cookies.cloned().collect()),
    ];
    let lists = lists.into_iter().filter(|(_, items)| !items.is_empty());
    let mut settings: Vec<Setting> = lists
        .map(|(key, items)| Setting::new("", key, items))
        .collect();
    if let Some(name) = found
        .echo_header
        .as_deref()
        .filter(|_| app.gateway.echo_header.is_none())
    {
        settings.push(Setting::new("gateway", "echo_header", name));
    }
    if let Some(seen) = &found.other_origins {
        let listed = app.gateway.other_origins.as_ref();
        let is_listed = |it: &&String| {
            listed
                .into_iter()
                .flatten()
                .any(|known| crate::policy::origin(&known.0) == **it)
        };
        let missing: Vec<String> = seen.iter().filter(|it| !is_listed(it)).cloned().collect();
        if listed.is_none() || !missing.is_empty() {
            settings.push(Setting::new("gateway", "other_origins", missing));
        }
    }
    let protocols = found
        .protocols
        .iter()
        .filter(|(it, _)| !app.protocols.declares(**it));
    settings.extend(protocols.map(|(it, path)| Setting::new("protocols", it.key(), path.as_str())));
    settings
}
