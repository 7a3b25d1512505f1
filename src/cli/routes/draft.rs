//! Findings as tables to add to the policy file.

use std::collections::{BTreeMap, BTreeSet};

use toml::Value;

use super::{
    seen::{Findings, Seen},
    sort::{Sort, area, areas, asset_route, sort},
};
use crate::policy::{App, Route, Target};

/// Stands in for the customer while a drafted route is tried against the policy.
const SOMEONE: &str = "1";

#[derive(Default)]
pub struct Draft {
    assets: BTreeSet<String>,
    /// By sort and area, each as TOML.
    scopes: BTreeMap<(Sort, String), Vec<String>>,
    forbidden: Vec<String>,
    /// Addresses without parameters at which a session could begin, the likeliest first.
    homes: Vec<Home>,
    known: usize,
    notes: BTreeSet<String>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Home {
    not_a_page: bool,
    order: usize,
    path: String,
    route: String,
}

/// The least that loads, for someone who has no policy yet.
pub fn first_policy(app: &str) -> String {
    format!(
        "[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"\n\n\
         [apps.{0}]\nname = {1}\nurl = \"http://myapp.localhost:3000\"\n\
         upstream = \"http://127.0.0.1:8000\"\nidentity = {{ header = \"Remote-User\" }}\n\n",
        key(app),
        quoted(app)
    )
}

fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}

fn key(name: &str) -> String {
    let is_bare = name
        .bytes()
        .all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_');
    if is_bare {
        name.to_owned()
    } else {
        quoted(name)
    }
}

/// Text from a file must not be able to end its comment.
fn comment(text: &str) -> String {
    format!("# {}\n", text.replace(char::is_control, " "))
}

fn list(routes: &[String]) -> String {
    let lines: String = routes.iter().map(|route| format!("  {route},\n")).collect();
    format!("routes = [\n{lines}]\n")
}

/// `wanted`, or `wanted-2` and so on if the policy has that name already.
fn free_name(wanted: String, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{wanted}-{number}"));
    let mut names = [wanted.clone()].into_iter().chain(numbered);
    quoted(&names.find(|name| !is_taken(name)).unwrap_or_default())
}

/// Whether the policy already allows or forbids this, with every parameter that was seen.
fn is_decided(app: &App, route: &Route, seen: &Seen) -> bool {
    let (method, mut address) = route.example(SOMEONE);
    for name in seen.query.iter().filter(|name| !name.contains('=')) {
        address.push(if address.contains('?') { '&' } else { '?' });
        address += name.trim_end_matches("...");
    }
    let resolution = app.resolve(method, &address);
    resolution.forbidden.is_some() || resolution.rules.is_ok()
}

impl Draft {
    pub fn of(app: &App, found: Findings) -> Self {
        let mut draft = Self {
            notes: found.notes,
            ..Self::default()
        };
        for ((path, method), seen) in &found.routes {
            draft.add(app, method, path, seen);
        }
        draft.homes.sort();
        draft
    }

    fn add(&mut self, app: &App, method: &str, path: &str, seen: &Seen) {
        let query = seen.query.iter().cloned().collect::<Vec<_>>().join("&");
        let text = format!("{method} {path}?{query}")
            .trim_end_matches('?')
            .to_owned();
        let route: Route = match text.parse() {
            Ok(route) => route,
            Err(why) => {
                self.notes.insert(format!("{why}."));
                return;
            }
        };
        let sort = sort(method, path, seen);
        let is_concrete = Target::parse(path).is_ok()
            && path.is_ascii()
            && !text.contains('=')
            && !path.replace("{customer}", "").contains('{');
        let (_, example) = route.example(SOMEONE);
        let is_open = app.resolve(method, &example).forbidden.is_none();
        if sort == Sort::Read && method == "GET" && is_concrete && is_open {
            self.homes.push(Home {
                not_a_page: !seen.is_page,
                order: seen.order,
                path: path.to_owned(),
                route: quoted(&text),
            });
        }
        if is_decided(app, &route, seen) {
            self.known += 1;
            return;
        }
        let entry = match (sort, &seen.fields) {
            (Sort::Asset, _) => {
                self.assets.insert(quoted(&asset_route(path)));
                return;
            }
            // A forbidden route wins whatever the query.
            (Sort::Forbidden, _) => {
                let method = if super::sort::is_forbidden_whole(path) {
                    "*"
                } else {
                    method
                };
                let route = quoted(&format!("{method} {path}"));
                if !self.forbidden.contains(&route) {
                    self.forbidden.push(route);
                }
                return;
            }
            (Sort::Write, _) if method == "GET" => {
                format!("{{ route = {}, writes = true }}", quoted(&text))
            }
            (Sort::Write, Some(fields)) => {
                let once = |name: &&String| !fields.contains(&format!("{name}+"));
                let fields: Vec<&str> = fields.iter().filter(once).map(String::as_str).collect();
                format!(
                    "{{ route = {}, fields = {} }}",
                    quoted(&text),
                    Value::from(fields)
                )
            }
            _ => quoted(&text),
        };
        for area in areas(sort, path, seen) {
            self.scopes
                .entry((sort, area))
                .or_default()
                .push(entry.clone());
        }
    }

    /// Unless it may `forbid`, the forbidden routes are only comments.
    pub fn write(&self, app: &App, forbid: bool) -> String {
        let mut text = comment(
            "A draft, sorted by the words in each address. Read every line before you add it.",
        );
        if self.known > 0 {
            text += &comment(&format!(
                "Routes that the policy decides already: {}.",
                self.known
            ));
        }
        for note in &self.notes {
            text += &comment(&format!("Left out: {note}"));
        }
        if self.scopes.is_empty() && self.assets.is_empty() && self.forbidden.is_empty() {
            return text + &comment("There is nothing to add.");
        }
        if !self.assets.is_empty() {
            let assets = self.assets.iter().cloned().collect::<Vec<_>>().join(", ");
            let at = format!("[apps.{}]", key(&app.id));
            text += "\n";
            text += &comment(&format!(
                "If these hold no customer data, add them under {at}:"
            ));
            text += &comment(&format!("assets = [{assets}]"));
        }
        let mut last = None;
        for ((sort, area), routes) in &self.scopes {
            if last.replace(sort) != Some(sort) {
                text += "\n";
                text += &comment(match sort {
                    Sort::Export => "Exports. They always need approval.",
                    Sort::Write => "Writes. Keep only what support must do, one task to a scope.",
                    _ => "Reads. A GET that changes something belongs with the writes.",
                });
            }
            text += &self.scope(app, *sort, area, routes);
        }
        if !self.forbidden.is_empty() {
            text += "\n";
            text += &self.prohibitions(app, forbid);
        }
        text
    }

    fn scope(&self, app: &App, sort: Sort, name: &str, routes: &[String]) -> String {
        let (ending, verb, access) = match sort {
            Sort::Export => ("export", "Export", "export"),
            Sort::Write => ("edit", "Change", "act"),
            _ => ("view", "See", "view"),
        };
        // A single-page app has one page for all its areas.
        let in_area = |home: &&Home| area(&home.path) == name;
        let pages = || self.homes.iter().filter(|home| !home.not_a_page);
        let home = pages().find(in_area).or(pages().next());
        let home = home.or(self.homes.iter().find(in_area));
        let (path, route) = home.map_or(("/", "\"GET /\""), |home| (&home.path, &home.route));
        let mut routes = routes.to_vec();
        if !routes.iter().any(|listed| listed == route) {
            routes.insert(0, route.to_owned());
        }
        format!(
            "\n[apps.{}.scopes.{}]\ntitle = \"{verb} {name}\"\narea = \"{name}\"\n\
             access = \"{access}\"\nhome = {}{}\n{}",
            key(&app.id),
            free_name(format!("{name}.{ending}"), |id| app.scope(id).is_some()),
            quoted(path),
            if home.is_some() {
                ""
            } else {
                " # a guess: no page was seen"
            },
            list(&routes)
        )
    }

    fn prohibitions(&self, app: &App, forbid: bool) -> String {
        let is_taken = |id: &str| app.forbidden.iter().any(|known| known.id == id);
        let table = format!(
            "[apps.{}.forbidden.{}]\ntitle = \"Touch credentials, identity or money, or delete\"\n{}",
            key(&app.id),
            free_name("account.control".to_owned(), is_taken),
            list(&self.forbidden)
        );
        if forbid {
            return comment("These look like what no session should ever do.") + &table;
        }
        let why = "These look like what no session should ever do, but the policy allows some.";
        [why]
            .into_iter()
            .chain(table.lines())
            .map(comment)
            .collect()
    }
}
