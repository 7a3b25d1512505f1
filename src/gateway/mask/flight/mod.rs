//! Reads React's flight format, in which Next.js sends server components. Paths apply to its data
//! and to the props of components, and selectors to its elements.

mod element;
mod rows;

use std::collections::{HashMap, HashSet};

use self::rows::{Body, Row};
use super::{
    Result,
    edits::With,
    escapes::Escapes,
    finder::Finder,
    html::Tree,
    json,
    paths::{Cursor, Key, Root},
    run::{Piece, Runs},
};
use crate::gateway::{
    fault::Fault,
    json::{Node, Type},
};

/// Reads text that is meant to be flight.
pub fn read_declared(finder: &mut Finder, text: &[u8]) -> Result<()> {
    match read(finder, text)? {
        true => Ok(()),
        false if finder.masker.needs_structure() => {
            Err(Fault::Unmaskable("its React data is not valid"))
        }
        false => finder.text(text),
    }
}

/// Returns whether the text is flight.
pub fn read(finder: &mut Finder, text: &[u8]) -> Result<bool> {
    let Some(rows) = rows::split(text) else {
        return Ok(false);
    };
    let first = finder.edits.len();
    let mut walk = Walk {
        text,
        rows: &rows,
        by_id: HashMap::new(),
        done: HashSet::new(),
        reached: HashSet::new(),
        escaped_dollars: HashSet::new(),
        tree: Tree::new(finder.masker, true),
        runs: Runs::default(),
    };
    for (n, row) in rows.iter().enumerate() {
        walk.by_id.entry(row.id).or_default().push(n);
    }
    let start = Place {
        cursor: Cursor::new(finder.masker, Root::Anywhere, |_| true),
        name: "",
        is_child: false,
    };
    // Row 0 is the root. The rows that it leads to are read in their place in its tree.
    let root = walk.by_id.get(&b"0"[..]).cloned().unwrap_or_default();
    for n in root.into_iter().chain(0..rows.len()) {
        if !walk.reached.contains(&n) {
            walk.row(finder, n, &start)?;
            walk.runs.end_line(finder, text)?;
        }
    }
    for edit in finder.edits.iter_mut().skip(first) {
        // `$$` is one dollar sign. Left alone, the first would begin a reference.
        let before = edit.span.start.wrapping_sub(1);
        if walk.escaped_dollars.contains(&before) {
            edit.span.start = before;
        }
    }
    for row in &rows {
        if let Body::Text { length, text: span } = &row.body {
            finder.spend(finder.edits.len())?;
            let shown = finder.result(text, span.clone(), first).len();
            if shown != span.len() {
                finder.edit(length.clone(), With::Text(format!("{shown:x}")));
            }
        }
    }
    Ok(true)
}

struct Walk<'a, 'm> {
    text: &'a [u8],
    rows: &'a [Row<'a>],
    /// A stream has several rows with one id.
    by_id: HashMap<&'a [u8], Vec<usize>>,
    /// What references have led to already: its offset, and the circumstances.
    done: HashSet<(usize, Cursor, Option<usize>)>,
    reached: HashSet<usize>,
    escaped_dollars: HashSet<usize>,
    tree: Tree<'m, 'a>,
    runs: Runs,
}

#[derive(Clone)]
struct Place<'n> {
    cursor: Cursor,
    /// The nearest key.
    name: &'n str,
    /// Text here is an element's content.
    is_child: bool,
}

impl<'a> Walk<'a, '_> {
    fn row(&mut self, finder: &mut Finder, n: usize, place: &Place) -> Result<()> {
        self.reached.insert(n);
        let text = self.text;
        match self.rows.get(n).map(|row| &row.body) {
            Some(Body::Model(node)) => self.target(finder, *node, place),
            Some(Body::Other(node)) => json::read(finder, text, *node, Root::Anywhere, None),
            Some(Body::Text { text: span, .. }) => {
                let first = finder.edits.len();
                let read = |it: &mut Finder| {
                    it.part(text, span.clone(), |it, value| {
                        json::string(it, value, &place.cursor)
                    })
                };
                self.content(
                    finder,
                    place,
                    Piece {
                        span: span.clone(),
                        escapes: None,
                        hide: None,
                        is_label: false,
                    },
                    read,
                )?;
                if finder.originals.is_some() {
                    let (shown, real) = (
                        finder.result(text, span.clone(), first),
                        text.get(span.clone()),
                    );
                    let [shown, real] =
                        [&shown, real.unwrap_or_default()].map(String::from_utf8_lossy);
                    finder.remember(place.name, &shown, &[&real]);
                }
                Ok(())
            }
            Some(Body::Bytes(span)) => {
                let first = finder.edits.len();
                finder.part(text, span.clone(), Finder::values);
                if finder.edits.len() > first || place.cursor.hide.is_some() {
                    return Err(Fault::Unmaskable("a masked value in it is binary"));
                }
                Ok(())
            }
            None => Ok(()),
        }
    }

    /// Reads what a reference leads to, unless it has been read in the same circumstances.
    fn target(&mut self, finder: &mut Finder, node: Node<'a>, place: &Place) -> Result<()> {
        let hidden = self.tree.hide().filter(|_| place.is_child);
        let is_new = self
            .done
            .insert((node.span(self.text).start, place.cursor.clone(), hidden));
        if is_new || !node.is_container() {
            finder.nested(node.raw().len(), |finder| self.value(finder, node, place))?;
        }
        Ok(())
    }

    fn value(&mut self, finder: &mut Finder, node: Node<'a>, place: &Place) -> Result<()> {
        if node.is_container() {
            return finder.nested(node.raw().len(), |finder| {
                self.container(finder, node, place)
            });
        }
        let (text, span) = (self.text, node.content_span(self.text));
        match node.content().and_then(|it| it.strip_prefix('$')) {
            Some(escaped) if escaped.starts_with('$') => {
                _ = self.escaped_dollars.insert(span.start)
            }
            // A date and a BigInt are values, which are plain strings once they are masked.
            Some(value) if value.starts_with(['D', 'n']) && place.cursor.hide.is_some() => {}
            Some(reference) => return self.follow(finder, reference, place),
            None if node.kind() == Type::Null => return Ok(()),
            None => {}
        }
        let first = finder.edits.len();
        let read = |finder: &mut Finder| json::scalar(finder, text, node, &place.cursor);
        match node.kind() {
            Type::Boolean => read(finder)?,
            kind => {
                let piece = Piece {
                    span: span.clone(),
                    escapes: Some(Escapes::Backslash),
                    hide: None,
                    is_label: false,
                };
                self.content(finder, place, piece, read)?;
                if kind == Type::Number && place.is_child && self.tree.hide().is_some() {
                    finder.quote(&span);
                }
            }
        }
        json::remember(finder, text, node, place.name, first);
        Ok(())
    }

    /// Reads a string alone, and adds it to the text round it if it is an element's content.
    fn content(
        &mut self,
        finder: &mut Finder,
        place: &Place,
        piece: Piece,
        read: impl FnOnce(&mut Finder) -> Result<()>,
    ) -> Result<()> {
        let hide = self.tree.hide().filter(|_| place.is_child);
        let is_string = piece.escapes.is_none() || self.text.get(piece.span.end) == Some(&b'"');
        if place.is_child && (is_string || hide.is_some()) {
            let is_label = self.tree.is_label(self.text.get(piece.span.clone()));
            self.runs.push(Piece {
                hide,
                is_label,
                ..piece
            });
        }
        if hide.is_some() {
            finder.hidden(read)
        } else {
            read(finder)
        }
    }

    fn container(&mut self, finder: &mut Finder, node: Node<'a>, place: &Place) -> Result<()> {
        let masker = finder.masker;
        if node.kind() == Type::Object {
            let first = finder.originals.as_ref().map_or(0, Vec::len);
            let mut masked = Vec::new();
            for (key, member) in node.members() {
                json::read_key(finder, self.text, key);
                let (name, edits) = (&key.text(), finder.edits.len());
                let cursor = place.cursor.step(masker, Key::Name(name));
                self.value(
                    finder,
                    member,
                    &Place {
                        cursor,
                        name,
                        is_child: false,
                    },
                )?;
                masked.extend((finder.edits.len() > edits).then_some(key.raw()));
            }
            finder.note_owner(first, node, &masked);
            return Ok(());
        }
        let items: Vec<Node> = node.items().collect();
        if let [mark, kind, key, props, more @ ..] = items.as_slice()
            && mark.content() == Some("$")
            && props.kind() != Type::Array
        {
            let outside = Place {
                cursor: place.cursor.unhidden(),
                name: "",
                is_child: false,
            };
            for item in [key].into_iter().chain(more) {
                self.value(finder, *item, &outside)?;
            }
            return self.element(finder, *kind, *props, place);
        }
        for (index, item) in items.iter().enumerate() {
            // A Map or FormData is sent as a list of pairs.
            let name = items
                .first()
                .filter(|_| index == 1 && items.len() == 2 && !place.is_child);
            let name = name
                .and_then(|it| it.content())
                .filter(|_| place.name == MAP);
            let key = name.map_or(Key::Index(index), Key::Name);
            let cursor = if place.name == MAP && name.is_none() {
                place.cursor.clone()
            } else {
                place.cursor.step(masker, key)
            };
            self.value(
                finder,
                *item,
                &Place {
                    cursor,
                    name: name.unwrap_or(place.name),
                    ..*place
                },
            )?;
        }
        Ok(())
    }

    /// `reference` is what follows the `$`: perhaps a kind, a row's id, and perhaps a path in that row.
    fn follow(&mut self, finder: &mut Finder, reference: &str, place: &Place) -> Result<()> {
        let id = reference
            .strip_prefix(['L', '@', 'Q', 'W', 'K', 'i', 'B'])
            .unwrap_or(reference);
        if id.contains(':') {
            return match self.resolve(id, 0) {
                Some(node) => self.target(finder, node, place),
                None if place.cursor.hide.or(self.tree.hide()).is_none() => Ok(()),
                None => Err(Fault::Unmaskable("a masked value in it refers to nothing")),
            };
        }
        let name = if reference.starts_with(['Q', 'K']) {
            MAP
        } else {
            place.name
        };
        let place = Place {
            name,
            ..place.clone()
        };
        for n in self.by_id.get(id.as_bytes()).cloned().unwrap_or_default() {
            finder.nested(0, |finder| self.row(finder, n, &place))?;
        }
        Ok(())
    }

    /// The value at a path such as `5:props:children:0`.
    fn resolve(&self, path: &str, depth: usize) -> Option<Node<'a>> {
        let mut steps = path.split(':');
        let row = self
            .rows
            .get(*self.by_id.get(steps.next()?.as_bytes())?.first()?)?;
        let Body::Model(root) = row.body else {
            return None;
        };
        steps.try_fold(root, |node, step| {
            let node = self.dereference(node, depth + 1)?;
            match (node.kind(), step) {
                (Type::Object, _) => node.member(step),
                (_, "props") => node.items().nth(3),
                _ => node.items().nth(step.parse().ok()?),
            }
        })
    }

    /// The node itself, or what it refers to.
    fn dereference(&self, node: Node<'a>, depth: usize) -> Option<Node<'a>> {
        const LONGEST_CHAIN: usize = 4;
        match node.content().and_then(|it| it.strip_prefix('$')) {
            Some(reference) if !reference.starts_with('$') => {
                let path = reference.trim_start_matches(['L', '@']);
                let found = (depth < LONGEST_CHAIN).then(|| self.resolve(path, depth + 1))??;
                self.dereference(found, depth + 1)
            }
            _ => Some(node),
        }
    }
}

/// Stands for the name of a place inside a Map's list of pairs.
const MAP: &str = "$Q";
