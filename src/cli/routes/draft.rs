//! Findings as policy: tables to add to the end of a file, or the whole file with them.

use std::{collections::BTreeSet, path::Path};

use super::{
    fields,
    scopes::{self, Drafted, Entries, Entry},
    seen::{Findings, Key, Seen},
    settings,
    sort::{Sort, sort},
    text::{array, comment, key, quoted},
};
use crate::{
    Error, Result,
    policy::{Access, App, Policy, Route},
};

/// Stands in for the customer while a drafted route is tried against the policy.
const SOMEONE: &str = "1";

pub struct Draft<'a> {
    app: &'a App,
    found: &'a Findings,
    entries: Entries<'a>,
    forbidden: BTreeSet<String>,
    known: usize,
    notes: BTreeSet<String>,
}

/// The least that loads, for someone who has no policy yet.
pub fn first_policy(app: &str, upstream: Option<&str>) -> String {
    format!(
        "[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"\n\n\
         [apps.{0}]\nname = {1}\nurl = \"http://myapp.localhost:3000\"\n\
         upstream = {2}\nidentity = {{ header = \"Remote-User\" }}\n\n\
         [apps.{0}.gateway]\nother_origins = []\n",
        key(app),
        quoted(app),
        quoted(upstream.unwrap_or("http://127.0.0.1:8000"))
    )
}

/// The table that keeps the token at `path` in this route's answer from the page.
pub fn credential(app: &str, route: &Key, path: &str) -> String {
    let why = comment("This token would outlive the session, so the page gets a stand-in.");
    let (app, route, path) = (key(app), quoted(&route.route([])), quoted(path));
    format!("\n{why}[[apps.{app}.gateway.credentials]]\nroute = {route}\njson = {path}\n")
}

/// `wanted`, or `wanted-2` and so on if that name is taken.
fn free_name(wanted: String, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{wanted}-{number}"));
    let mut names = [wanted.clone()].into_iter().chain(numbered);
    names.find(|name| !is_taken(name)).unwrap_or_default()
}

/// What the policy makes of an example of the route, with every parameter that was seen.
fn try_route(app: &App, route: &Route, seen: &Seen) -> crate::policy::Resolution {
    let (method, mut address) = route.example(SOMEONE);
    for name in seen.query.iter().filter(|name| !name.contains('=')) {
        address.push(if address.contains('?') { '&' } else { '?' });
        address += if name.starts_with('{') {
            "1"
        } else {
            name.trim_end_matches("...")
        };
    }
    app.resolve(method, &address)
}

/// An app that has nothing but these forbidden routes.
fn forbidding(routes: &BTreeSet<String>) -> Result<App> {
    let routes = array(routes);
    let text = format!(
        "name = ''\nurl = 'http://localhost'\nforbidden.all = {{ title = '', routes = {routes} }}"
    );
    toml::from_str(&text).map_err(Error::fault)
}

/// A forbidden route wins whatever else the query has.
fn prohibition(key: &Key) -> String {
    let mut key = key.clone();
    if key.is_forbidden_whole() && !key.is_operation() {
        key.method = "*".to_owned();
    }
    key.route([])
}

impl<'a> Draft<'a> {
    pub fn of(app: &'a App, found: &'a Findings) -> Result<Self> {
        let mut draft = Self {
            app,
            found,
            entries: Entries::new(),
            forbidden: found.marked.clone(),
            known: 0,
            notes: found.notes.clone(),
        };
        let mut open = Vec::new();
        for (key, seen) in &found.routes {
            match key.route(&seen.query).parse::<Route>() {
                Ok(route) => open.extend(draft.judge(key, seen, &route).map(|it| (key, route, it))),
                Err(why) => drop(draft.notes.insert(format!("{why}."))),
            }
        }
        let linked = found
            .linked_credentials
            .iter()
            .map(|path| format!("* {path}"));
        let is_open = |route: Route| try_route(app, &route, &Seen::default()).forbidden.is_none();
        draft
            .forbidden
            .extend(linked.filter(|route| route.parse().is_ok_and(is_open)));
        let drafted = forbidding(&draft.forbidden)?;
        open.retain(|(_, route, it)| try_route(&drafted, route, it.seen).forbidden.is_none());
        let allowed: BTreeSet<&Key> = open.iter().map(|(key, ..)| *key).collect();
        for (key, _, entry) in open {
            let pages = &entry.seen.loaded_by;
            if entry.seen.is_page || pages.is_empty() || pages.iter().any(|it| allowed.contains(it))
            {
                draft.entries.insert(key, entry);
            } else {
                let route = key.route([]);
                draft
                    .notes
                    .insert(format!("{route}, which only forbidden pages use."));
            }
        }
        Ok(draft)
    }

    /// Nothing for a route that no scope should have.
    fn judge(&mut self, key: &Key, seen: &'a Seen, route: &Route) -> Option<Entry<'a>> {
        let (resolution, sort) = (try_route(self.app, route, seen), sort(key, seen));
        let is_exposed = seen.is_personal && resolution.is_asset();
        if is_exposed {
            self.notes.insert(format!(
                "{} as an asset, because it shows the customer's data. Narrow the policy's assets, which cover it.",
                key.path
            ));
        }
        // A scope's route wins over an asset's wildcard.
        let is_won = is_exposed
            && resolution
                .rules
                .iter()
                .flatten()
                .all(|it| it.route.contains('{'));
        let is_new = is_won || (resolution.forbidden.is_none() && resolution.rules.is_err());
        self.known += usize::from(!is_new);
        if sort == Sort::Forbidden && is_new {
            self.forbidden.insert(prohibition(key));
        }
        let is_settled = resolution.forbidden.is_some() || (resolution.is_asset() && !is_won);
        (sort != Sort::Forbidden && !is_settled).then_some(Entry { seen, sort, is_new })
    }

    /// Text to add to the end of `policy`. A key whose table is there already can only be a comment.
    pub fn addition(&self, policy: &str, file: &Path) -> Result<String> {
        let (id, mut text) = (&self.app.id, String::new());
        for group in settings::of(self.app, self.found).chunk_by(|a, b| a.table == b.table) {
            let header = group.first().map(|it| it.header(id)).unwrap_or_default();
            let lines: String = group.iter().map(|it| it.line() + "\n").collect();
            if format!("{policy}\n{header}\n{lines}")
                .parse::<toml::Table>()
                .is_ok()
            {
                text += &format!("\n{header}\n{lines}");
            } else {
                text += "\n";
                text += &comment(&format!("Add these under {header}:"));
                text.extend(lines.lines().map(comment));
            }
        }
        self.completed(policy, &text, file)
    }

    /// `policy` with the draft worked into it.
    pub fn whole(&self, policy: &str, file: &Path) -> Result<String> {
        let (id, mut by_hand) = (&self.app.id, String::new());
        let mut policy = format!("{}\n", policy.trim_end());
        for setting in settings::of(self.app, self.found) {
            let changed = setting.apply(&policy, id);
            match Policy::parse(&changed, file, false) {
                Ok(_) => policy = changed,
                Err(_) => {
                    by_hand += &comment(&format!(
                        "Add under {}: {}",
                        setting.header(id),
                        setting.line()
                    ))
                }
            }
        }
        let rest = self.completed(&policy, &by_hand, file)?;
        Ok(format!("{policy}\n{rest}"))
    }

    /// The tables, after `settings`, checked to load at the end of `policy`.
    fn completed(&self, policy: &str, settings: &str, file: &Path) -> Result<String> {
        let loads = |text: &str| Policy::parse(&format!("{policy}\n{text}"), file, false);
        let text = self.write(policy, settings, true);
        if loads(&text).is_ok() {
            return Ok(text);
        }
        // A drafted prohibition may cover a route that the policy allows. That is a person's call.
        let text = self.write(policy, settings, false);
        loads(&text).map(|_| text)
    }

    /// Unless it may `forbid`, the forbidden routes are only comments.
    fn write(&self, policy: &str, settings: &str, forbid: bool) -> String {
        let mut head =
            comment("A draft, which goes by the words in each address. Read every line.");
        if self.known > 0 && self.found.tasks.is_empty() {
            head += &comment(&format!(
                "Routes that the policy decides already: {}.",
                self.known
            ));
        }
        for note in &self.notes {
            head += &comment(&format!("Left out: {note}"));
        }
        let scopes = match self.found.tasks.as_slice() {
            [] => scopes::by_area(&self.entries),
            tasks => scopes::by_task(tasks, &self.entries),
        };
        let (mut text, mut names) = (settings.to_owned(), Vec::new());
        for scope in &scopes {
            text += &self.scope(scope, &mut names);
        }
        if !self.forbidden.is_empty() {
            text += "\n";
            text += &self.prohibitions(forbid);
        }
        for (route, entry) in &self.entries {
            let is_named = |path: &&String| policy.contains(&format!("json = {}", quoted(path)));
            let tokens = entry.seen.tokens.iter().filter(|path| !is_named(path));
            text.extend(tokens.map(|path| credential(&self.app.id, route, path)));
        }
        for mask in &self.found.masks {
            if !policy.contains(&format!("{} = {}", mask.key, quoted(&mask.target))) {
                text += &format!("\n{}", mask.table(&self.app.id));
            }
        }
        if text.is_empty() {
            text = comment("There is nothing to add.");
        }
        head + &text
    }

    fn scope(&self, scope: &Drafted, names: &mut Vec<String>) -> String {
        let ending = match scope.access {
            Access::View => "view",
            Access::Export => "export",
            Access::Act => "edit",
        };
        let stem = Some(scope.area.as_str())
            .filter(|it| it.is_ascii())
            .unwrap_or("task");
        let is_taken = |id: &str| self.app.scope(id).is_some() || names.iter().any(|it| it == id);
        let id = free_name(format!("{}.{ending}", crate::text::cut(stem, 40)), is_taken);
        let (home, mut lines) = match scope.home {
            Some(home) => (quoted(&home.path), String::new()),
            None => (
                "\"/\" # a guess: no page was seen".into(),
                "  \"GET /\",\n".into(),
            ),
        };
        for key in &scope.routes {
            lines += &format!("  {}\n", self.line(key, scope.access));
        }
        for key in &scope.left_out {
            lines += "  ";
            lines += &comment(&format!("Left out, because it writes: {}", key.route([])));
        }
        let text = format!(
            "\n[apps.{}.scopes.{}]\ntitle = {}\narea = {}\naccess = \"{}\"\nhome = {home}\nroutes = [\n{lines}]\n",
            key(&self.app.id),
            quoted(&id),
            quoted(&scope.title),
            quoted(&scope.area),
            scope.access,
        );
        names.push(id);
        text
    }

    fn line(&self, key: &Key, access: Access) -> String {
        let Some(Entry { seen, sort, .. }) = self.entries.get(key) else {
            return String::new();
        };
        let route = quoted(&key.route(&seen.query));
        match (sort, &seen.fields) {
            (Sort::Background, _) => format!("{{ route = {route}, background = true }},"),
            (Sort::Unclear, _) if access != Access::Act => {
                format!("{route}, # keep this only if it cannot change anything")
            }
            (Sort::Write, _) if key.method == "GET" => {
                format!("{{ route = {route}, writes = true }},")
            }
            (Sort::Write, Some(names)) => {
                // `keep` cannot hold a field that repeats.
                let (barred, names): (Vec<&String>, Vec<&String>) = names
                    .iter()
                    .filter(|it| !names.contains(&format!("{it}+")))
                    .partition(|it| {
                        fields::is_secret(it) || (fields::is_identity(it) && it.ends_with('+'))
                    });
                let why = match barred.is_empty() {
                    true => String::new(),
                    false => format!(
                        " {}",
                        comment(&format!("Left out: {}", array(barred))).trim_end()
                    ),
                };
                let listed = array(names.iter().copied());
                let kept: Vec<&String> = names
                    .into_iter()
                    .filter(|it| fields::is_identity(it))
                    .collect();
                let keep = match kept.is_empty() {
                    true => String::new(),
                    false => format!(", keep = {}", array(kept)),
                };
                format!("{{ route = {route}, fields = {listed}{keep} }},{why}")
            }
            _ => format!("{route},"),
        }
    }

    fn prohibitions(&self, forbid: bool) -> String {
        let is_taken = |id: &str| self.app.forbidden.iter().any(|known| known.id == id);
        let lines: String = self
            .forbidden
            .iter()
            .map(|it| format!("  {},\n", quoted(it)))
            .collect();
        let table = format!(
            "[apps.{}.forbidden.{}]\ntitle = \"Touch credentials, identity or money, or delete\"\nroutes = [\n{lines}]\n",
            key(&self.app.id),
            quoted(&free_name("account.control".to_owned(), is_taken)),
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
