//! Reads the formats that flatten data into one table, where objects and arrays hold only indexes:
//! devalue (SvelteKit, Nuxt) and turbo-stream (React Router, Remix).
//!
//! ```text
//! devalue       [{"name":1,"phone":2},"Ann","0001"]
//! turbo-stream  [{"_1":2,"_3":4},"name","Ann","phone","0001"]
//! ```

use std::{
    borrow::Cow,
    collections::{HashMap, HashSet},
};

use super::{
    Result,
    edits::With,
    finder::Finder,
    json,
    paths::{self, Cursor, Key, Root},
};
use crate::gateway::{
    fault::Fault,
    json::{Node, Type},
};

struct Table<'a> {
    entries: Vec<Node<'a>>,
    is_turbo: bool,
    /// turbo-stream's promises, each with the entry that a later line resolves it to.
    resolved: HashMap<i64, usize>,
}

/// What an entry holds.
enum Part<'a> {
    Entry(Label<'a>, usize),
    /// An entry that turbo-stream uses as a key.
    Key(usize),
    /// A value that is written in place, such as a date's.
    Inline(Node<'a>),
    /// The id of a promise that a later document resolves.
    Promise(usize),
}

enum Label<'a> {
    Name(Cow<'a, str>),
    Index(usize),
    /// A wrapper that adds nothing to the path.
    None,
}

/// Returns whether the array is devalue's. It has no mark of its own, so this goes by its shape.
pub fn read_devalue(
    finder: &mut Finder,
    text: &[u8],
    array: Node,
    outer: impl FnOnce() -> Cursor,
) -> Result<bool> {
    if !finder.masker.has_paths() {
        return Ok(false);
    }
    let outer = outer();
    // A lone value is a table too, and may be what a masked promise resolves to.
    if let ([Some(only), None], true) = ([0, 1].map(|n| array.items().nth(n)), outer.hide.is_some())
        && !only.is_container()
    {
        return json::scalar(finder, text, only, &outer).map(|()| false);
    }
    // The root's first index is always the next entry, which rules out ordinary arrays at once.
    let leads_on = |root: Node| root.items().any(|it| it.raw() == "1");
    let is_flat = |entry: Node| !entry.items().any(Node::is_container);
    let has_indexes = |entry: Node| entry.members().all(|(_, it)| it.integer().is_some());
    let mut entries = array.items();
    if !entries.next().is_some_and(leads_on) || !entries.all(|it| is_flat(it) && has_indexes(it)) {
        return Ok(false);
    }
    if array.items().all(|it| it.kind() == Type::Object) {
        return Ok(false);
    }
    let table = Table {
        entries: array.items().collect(),
        is_turbo: false,
        resolved: HashMap::new(),
    };
    let Some(parts) = table.all_parts().filter(|parts| is_connected(parts)) else {
        return Ok(false);
    };
    table
        .read(finder, text, &parts, Some(&outer))
        .map(|()| true)
}

/// Where the paths stood at the promise that this line of SvelteKit's data resolves.
pub fn promised(finder: &Finder, document: Node) -> Option<Cursor> {
    if finder.promises.is_empty() || document.member("type")?.content() != Some("chunk") {
        return None;
    }
    finder
        .promises
        .get(&document.member("id")?.integer()?)
        .cloned()
}

/// Returns whether the text is turbo-stream: a table, and a line that adds to it for each promise.
pub fn read_turbo_stream(finder: &mut Finder, text: &[u8]) -> Result<bool> {
    const BROKEN: Fault = Fault::Unmaskable("its turbo-stream data is not valid");
    let has_key = |at: usize| text.get(at + 3).is_some_and(u8::is_ascii_digit);
    if !text.starts_with(b"[") || !memchr::memmem::find_iter(text, b"{\"_").any(has_key) {
        return Ok(false);
    }
    let mut lines = text
        .split(|byte| *byte == b'\n')
        .filter(|line| !line.is_empty());
    let Some(first) = lines.next().and_then(Node::parse) else {
        return Ok(false);
    };
    let mut table = Table {
        entries: first.items().collect(),
        is_turbo: true,
        resolved: HashMap::new(),
    };
    if table.all_parts().is_none() {
        return Ok(false);
    }
    for line in lines {
        let (id, value) = line.split_at(memchr::memchr(b':', line).ok_or(BROKEN)?);
        let id = id.get(1..).and_then(Node::parse).and_then(Node::integer);
        let (id, value) = id.zip(Node::parse(value.split_at(1).1)).ok_or(BROKEN)?;
        let root = value
            .integer()
            .map_or(Ok(table.entries.len()), usize::try_from);
        table.resolved.extend(root.ok().map(|root| (id, root)));
        table.entries.extend(value.items());
    }
    let parts = table.all_parts().ok_or(BROKEN)?;
    table.read(finder, text, &parts, None).map(|()| true)
}

fn is_connected(parts: &[Vec<Part>]) -> bool {
    let used: HashSet<usize> = (parts.iter().flatten())
        .filter_map(|part| match part {
            Part::Entry(_, index) | Part::Key(index) | Part::Promise(index) => Some(*index),
            Part::Inline(_) => None,
        })
        .collect();
    (1..parts.len()).all(|index| used.contains(&index))
}

impl<'a> Table<'a> {
    fn all_parts(&self) -> Option<Vec<Vec<Part<'a>>>> {
        let parts = |entry: &Node<'a>| {
            let mut parts = Vec::new();
            self.parts(*entry, &mut parts).map(|()| parts)
        };
        self.entries.iter().map(parts).collect()
    }

    /// `None` if the entry is not of this format.
    fn parts(&self, entry: Node<'a>, parts: &mut Vec<Part<'a>>) -> Option<()> {
        for (key, value) in entry.members() {
            let mut name = key.text();
            if self.is_turbo {
                let index: usize = name.strip_prefix('_')?.parse().ok()?;
                name = self.entries.get(index)?.text();
                parts.push(Part::Key(index));
            }
            self.refer(Label::Name(name), value, parts)?;
        }
        if entry.kind() != Type::Array {
            return Some(());
        }
        let items: Vec<Node> = entry.items().collect();
        match items.split_first() {
            Some((tag, rest)) if let Some(tag) = tag.content() => self.tagged(tag, rest, parts),
            // devalue's sparse array: its length, and then each position and value.
            Some((mark, [_, rest @ ..])) if mark.raw() == "-7" && !self.is_turbo => {
                rest.as_chunks().0.iter().try_for_each(|[at, value]| {
                    self.refer(Label::Index(at.raw().parse().ok()?), *value, parts)
                })
            }
            _ => (items.iter().enumerate())
                .try_for_each(|(n, it)| self.refer(Label::Index(n), *it, parts)),
        }
    }

    fn tagged(&self, tag: &str, rest: &[Node<'a>], parts: &mut Vec<Part<'a>>) -> Option<()> {
        let index = |node: &Node| {
            node.raw()
                .parse()
                .ok()
                .filter(|it| *it < self.entries.len())
        };
        match (self.is_turbo, tag, rest) {
            (true, "P", [id]) => {
                let root = self.resolved.get(&id.integer()?);
                parts.extend(root.map(|root| Part::Entry(Label::None, *root)));
            }
            (true, "N", [object]) if object.kind() == Type::Object => self.parts(*object, parts)?,
            (true, "D", [time]) => parts.push(Part::Inline(*time)),
            (false, "Promise", [id]) => parts.push(Part::Promise(index(id)?)),
            (true, "M", _) | (false, "Map" | "null", _) => {
                for [key, value] in rest.as_chunks().0 {
                    let entry = index(key).inspect(|it| parts.push(Part::Entry(Label::None, *it)));
                    let name = entry.and_then(|it| self.entries.get(it)).unwrap_or(key);
                    self.refer(Label::Name(name.text()), *value, parts)?;
                }
            }
            _ => {
                for (n, item) in rest.iter().enumerate() {
                    let label = if matches!(tag, "S" | "Set") {
                        Label::Index(n)
                    } else {
                        Label::None
                    };
                    if item.is_container() {
                        return None;
                    } else if self.refer(label, *item, parts).is_none() {
                        parts.push(Part::Inline(*item));
                    }
                }
            }
        }
        Some(())
    }

    fn refer(&self, label: Label<'a>, index: Node, parts: &mut Vec<Part<'a>>) -> Option<()> {
        match index.integer()? {
            // Constants such as `undefined`.
            -9..0 => {}
            index => {
                let index = usize::try_from(index)
                    .ok()
                    .filter(|it| *it < self.entries.len())?;
                parts.push(Part::Entry(label, index));
            }
        }
        Some(())
    }

    fn read(
        &self,
        finder: &mut Finder,
        text: &[u8],
        parts: &[Vec<Part>],
        outer: Option<&Cursor>,
    ) -> Result<()> {
        let start = Cursor::new(finder.masker, Root::Anywhere, |_| true);
        let mut hides = vec![None; self.entries.len()];
        let mut names: HashMap<usize, HashSet<&str>> = HashMap::new();
        // An entry may be shared, or hold itself. Each is also a root, in case nothing leads to it.
        let mut todo: Vec<_> = (0..self.entries.len())
            .map(|it| (it, start.clone(), ""))
            .collect();
        todo.push((0, start.clone().inside(outer), ""));
        let mut done = HashSet::new();
        while let Some((index, cursor, name)) = todo.pop() {
            if finder.originals.is_some() && !name.is_empty() {
                names.entry(index).or_default().insert(name);
            }
            if let Some(hide) = hides.get_mut(index) {
                *hide = paths::stricter(*hide, cursor.hide);
            }
            let parts = parts
                .get(index)
                .filter(|it| !it.is_empty() && done.insert((index, cursor.clone())));
            for part in parts.into_iter().flatten() {
                let step = |key| cursor.step(finder.masker, key);
                match part {
                    Part::Entry(Label::Name(key), to) => {
                        todo.push((*to, step(Key::Name(key)), key))
                    }
                    Part::Entry(Label::Index(n), to) => {
                        todo.push((*to, step(Key::Index(*n)), name))
                    }
                    Part::Entry(Label::None, to) => todo.push((*to, cursor.clone(), name)),
                    Part::Promise(id) => {
                        if let Some(id) = self.entries.get(*id).and_then(|it| it.integer()) {
                            let both = cursor.clone().inside(finder.promises.get(&id));
                            finder.promises.insert(id, both);
                        }
                    }
                    Part::Key(_) | Part::Inline(_) => {}
                }
            }
        }
        for (index, ((entry, parts), hide)) in self.entries.iter().zip(parts).zip(hides).enumerate()
        {
            let first = finder.edits.len();
            read_entry(finder, text, *entry, parts, &start.clone().hiding(hide))?;
            for name in names
                .get(&index)
                .filter(|_| !entry.is_container())
                .into_iter()
                .flatten()
            {
                json::remember(finder, text, *entry, name, first);
            }
        }
        Ok(())
    }
}

fn read_entry(
    finder: &mut Finder,
    text: &[u8],
    entry: Node,
    parts: &[Part],
    cursor: &Cursor,
) -> Result<()> {
    if !entry.is_container() {
        return json::scalar(finder, text, entry, cursor);
    }
    for (key, _) in entry.members() {
        json::read_key(finder, text, key);
    }
    for part in parts {
        let (Part::Inline(value), first) = (part, finder.edits.len()) else {
            continue;
        };
        json::scalar(finder, text, *value, cursor)?;
        if finder
            .edits
            .iter()
            .skip(first)
            .any(|edit| edit.with == With::Mark)
        {
            // A mask is no date, URL or BigInt, so the entry becomes a plain string.
            let (whole, value) = (entry.span(text), value.span(text));
            finder.edit(whole.start..value.start, With::Nothing);
            finder.edit(value.end..whole.end, With::Nothing);
            break;
        }
    }
    Ok(())
}
