//! Putting routes into scopes: one for each task that was named, or else one for each area.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    seen::{Key, Seen, Task},
    sort::{Sort, area},
    words::{self, among},
};
use crate::policy::{Access, Target};

/// A task whose name begins like this changes nothing, whatever its pages did by themselves.
const LOOKING: &str = "see view look read check browse find search show inspect review list open \
    download export";
const FILLERS: &str = "a an the at their my of for up";
/// What a single-page app asks for once, at its start, and every view then needs.
const AT_START: &str = "me session user viewer whoami current config bootstrap flags features \
    permissions translations i18n locale csrf version";

/// A route that a scope may have.
pub struct Entry<'a> {
    pub seen: &'a Seen,
    pub sort: Sort,
    /// No scope of the policy has it yet.
    pub is_new: bool,
}

pub type Entries<'a> = BTreeMap<&'a Key, Entry<'a>>;

pub struct Drafted<'a> {
    pub title: String,
    pub area: String,
    pub access: Access,
    pub home: Option<&'a Key>,
    pub routes: BTreeSet<&'a Key>,
    /// Writes that happened during a task that should only look.
    pub left_out: Vec<&'a Key>,
}

pub fn by_task<'a>(tasks: &'a [Task], entries: &Entries<'a>) -> Vec<Drafted<'a>> {
    let mut scopes = Vec::new();
    for task in tasks {
        let used = task.routes.iter().filter(|key| entries.contains_key(key));
        let of = |sorts: &[Sort]| -> Vec<&Key> {
            let fits = |key: &&Key| entries.get(key).is_some_and(|it| sorts.contains(&it.sort));
            used.clone().filter(fits).collect()
        };
        let words = words::split(&task.title);
        let verb = words.first().map_or("", String::as_str);
        let changes = of(&[Sort::Write, Sort::Background]);
        let acts = !among(LOOKING, verb) && !of(&[Sort::Write]).is_empty();
        let mut reads = of(&[Sort::Read, Sort::Unclear]);
        // Whoever may read something in one format may read it plainly, as another task did.
        let plain = |key: &&Key| entries.get_key_value(&Key::new(&key.method, &key.path));
        let plain = reads
            .iter()
            .filter(|key| !key.pins.is_empty())
            .filter_map(plain);
        let plain: Vec<&Key> = plain
            .filter(|(_, it)| it.sort == Sort::Read)
            .map(|(key, _)| *key)
            .collect();
        reads.extend(plain);
        let nouns = words.iter().skip(usize::from(words.len() > 1));
        let nouns: Vec<&str> = nouns
            .map(String::as_str)
            .filter(|it| !among(FILLERS, it))
            .collect();
        let home = reads.iter().copied().find(|key| is_home(key, entries));
        let scope = |title: String, access, more: &[&'a Key], left_out| Drafted {
            title,
            area: Some(nouns.join("-"))
                .filter(|it| !it.is_empty())
                .unwrap_or("other".into()),
            access,
            home: home.or(any_home(entries)),
            routes: reads.iter().chain(more).copied().collect(),
            left_out,
        };
        let (title, exports) = (task.title.clone(), of(&[Sort::Export]));
        if acts {
            scopes.push(scope(title.clone(), Access::Act, &changes, Vec::new()));
        } else if among("download export", verb) && !exports.is_empty() {
            scopes.push(scope(title, Access::Export, &exports, changes));
            continue;
        } else if !reads.is_empty() {
            scopes.push(scope(title.clone(), Access::View, &[], changes));
        }
        if !exports.is_empty() {
            scopes.push(scope(
                format!("{title}, with downloads"),
                Access::Export,
                &exports,
                Vec::new(),
            ));
        }
    }
    for scope in &mut scopes {
        if let Some(home) = scope.home.filter(|home| !scope.routes.contains(home)) {
            scope.routes.insert(home);
            scope.routes.extend(loads(home, entries));
        }
    }
    scopes
}

pub fn by_area<'a>(entries: &Entries<'a>) -> Vec<Drafted<'a>> {
    let shared = shared(entries);
    let mut groups: BTreeMap<(Access, String), BTreeSet<&Key>> = BTreeMap::new();
    for (key, entry) in entries.iter().filter(|(_, entry)| entry.is_new) {
        let access = match entry.sort {
            Sort::Read => Access::View,
            Sort::Export => Access::Export,
            // It joins the act scopes of its page.
            Sort::Background if !entry.seen.loaded_by.is_empty() => continue,
            _ => Access::Act,
        };
        for area in areas(key, entry, entries) {
            groups.entry((access, area)).or_default().insert(key);
        }
    }
    let scope = |((access, name), mut routes): ((Access, String), BTreeSet<&'a Key>)| {
        routes.extend(ways_in(&routes, access, &name, entries));
        let mut homes: Vec<&Key> = entries
            .keys()
            .copied()
            .filter(|key| is_candidate(key, entries))
            .collect();
        // A single-page app has one page for all its areas.
        homes.retain(|key| is_home(key, entries) || area(key) == name);
        let home = homes.into_iter().min_by_key(|key| {
            let order = entries.get(key).map(|it| (!it.seen.is_page, it.seen.order));
            (
                !is_home(key, entries),
                area(key) != name,
                !routes.contains(key),
                order,
            )
        });
        routes.extend(home);
        let pages: Vec<&Key> = routes.iter().copied().collect();
        routes.extend(pages.iter().flat_map(|page| loads(page, entries)));
        routes.extend(&shared);
        let is_housekeeping = |entry: &Entry| {
            entry.sort == Sort::Background
                && pages.iter().any(|it| entry.seen.loaded_by.contains(it))
        };
        let housekeeping = entries
            .iter()
            .filter(|(_, it)| access == Access::Act && is_housekeeping(it));
        routes.extend(housekeeping.map(|(key, _)| *key));
        let verb = match access {
            Access::View => "See",
            Access::Export => "Export",
            Access::Act => "Change",
        };
        Drafted {
            title: format!("{verb} {name}"),
            area: name,
            access,
            home,
            routes,
            left_out: Vec::new(),
        }
    };
    groups.into_iter().map(scope).collect()
}

fn is_read(key: &Key, entries: &Entries) -> bool {
    entries.get(key).is_some_and(|it| it.sort == Sort::Read)
}

/// Whether every customer can open it as it is written.
fn is_candidate(key: &Key, entries: &Entries) -> bool {
    let needs_values = |it: &Entry| it.seen.query.iter().any(|name| name.contains('='));
    key.method == "GET"
        && key.pins.is_empty()
        && key.path.is_ascii()
        && Target::parse(&key.path).is_ok()
        && !key.path.replace("{customer}", "").contains('{')
        && is_read(key, entries)
        && !entries.get(key).is_some_and(needs_values)
}

fn is_home(key: &Key, entries: &Entries) -> bool {
    is_candidate(key, entries) && entries.get(key).is_some_and(|it| it.seen.is_page)
}

fn any_home<'a>(entries: &Entries<'a>) -> Option<&'a Key> {
    let homes = entries.iter().filter(|(key, _)| is_home(key, entries));
    homes
        .min_by_key(|(_, it)| it.seen.order)
        .map(|(key, _)| *key)
}

fn loads<'a>(page: &Key, entries: &Entries<'a>) -> Vec<&'a Key> {
    let is_needed =
        |it: &Entry| it.sort == Sort::Read && !it.seen.is_page && it.seen.loaded_by.contains(page);
    let needed = entries.iter().filter(|(_, entry)| is_needed(entry));
    needed.map(|(key, _)| *key).collect()
}

/// A read goes with the pages that need it. A page at the root says nothing of its data's area.
fn areas(key: &Key, entry: &Entry, entries: &Entries) -> BTreeSet<String> {
    let follows_page = key.is_operation() || (entry.sort == Sort::Read && !entry.seen.is_page);
    let tells = |page: &&Key| {
        follows_page && is_read(page, entries) && (page.path != "/" || entry.seen.is_embedded)
    };
    let areas: BTreeSet<String> = entry
        .seen
        .loaded_by
        .iter()
        .filter(tells)
        .map(area)
        .collect();
    if areas.is_empty() {
        [area(key)].into()
    } else {
        areas
    }
}

/// The pages from which a write or an export is made, those of the area that lead to them, and
/// where the app sends the browser afterwards.
fn ways_in<'a>(
    routes: &BTreeSet<&'a Key>,
    access: Access,
    name: &str,
    entries: &Entries<'a>,
) -> BTreeSet<&'a Key> {
    let (mut found, mut waiting) = (BTreeSet::new(), Vec::from_iter(routes.iter().copied()));
    while let Some(entry) = waiting.pop().and_then(|key| entries.get(key)) {
        let is_start = entry.sort != Sort::Read;
        let before = entry.seen.reached_from.iter().chain(&entry.seen.loaded_by);
        let before =
            before.filter(|page| access != Access::View && (is_start || area(page) == name));
        for page in before.chain(&entry.seen.redirects_to) {
            if is_read(page, entries) && found.insert(page) {
                waiting.push(page);
            }
        }
    }
    found
}

/// What every page loads, allowing for those that a browser's cache spared.
fn shared<'a>(entries: &Entries<'a>) -> Vec<&'a Key> {
    let is_page = |(_, it): &(&&Key, &Entry)| it.sort == Sort::Read && it.seen.is_page;
    let pages: Vec<(&&Key, &Entry)> = entries.iter().filter(is_page).collect();
    let has_views = pages.iter().any(|(_, it)| !it.seen.is_document);
    let is_shared = |key: &Key, entry: &Entry| {
        let users = pages
            .iter()
            .filter(|(page, _)| entry.seen.loaded_by.contains(page));
        let areas: BTreeSet<String> = users.clone().map(|(page, _)| area(page)).collect();
        let last = key
            .path
            .rsplit(['/', ' '])
            .find(|it| !it.is_empty())
            .unwrap_or_default();
        let at_start = has_views && (words::has(last, AT_START) || entry.seen.is_embedded);
        let by_most = areas.len() > 1 && users.clone().count() * 3 >= pages.len() * 2;
        by_most || (at_start && users.clone().any(|(_, it)| it.seen.is_document))
    };
    let reads = entries
        .iter()
        .filter(|(_, it)| it.sort == Sort::Read && !it.seen.is_page);
    reads
        .filter(|(key, it)| is_shared(key, it))
        .map(|(key, _)| *key)
        .collect()
}
