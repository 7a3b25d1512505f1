//! Cuts React's flight format into its rows: an id, perhaps a tag, and JSON or counted bytes.
//!
//! ```text
//! 4:["$","p",null,{"children":"$5"}]
//! 5:T9,Some text
//! ```

use std::ops::Range;

use memchr::memchr;

use crate::gateway::json::Node;

pub struct Row<'a> {
    pub id: &'a [u8],
    pub body: Body<'a>,
}

pub enum Body<'a> {
    /// The app's elements and data.
    Model(Node<'a>),
    /// JSON about a module, a hint or an error.
    Other(Node<'a>),
    /// A long string, and where its length in bytes is written.
    Text {
        length: Range<usize>,
        text: Range<usize>,
    },
    /// A typed array.
    Bytes(Range<usize>),
}

/// `None` if the text is not whole rows.
pub fn split(text: &[u8]) -> Option<Vec<Row<'_>>> {
    let (mut rows, mut at) = (Vec::new(), 0);
    while at < text.len() {
        let rest = text.get(at..)?;
        let id = rest.get(..rest.iter().take_while(|it| it.is_ascii_hexdigit()).count())?;
        let tagged = rest.get(id.len()..)?.strip_prefix(b":")?;
        at += id.len() + 1;
        if b"TAOobUSsLlGgMmV".contains(tagged.first()?) {
            let length = at + 1..at + memchr(b',', tagged)?;
            let digits = str::from_utf8(text.get(length.clone())?).ok()?;
            let start = length.end + 1;
            at = start.checked_add(usize::from_str_radix(digits, 16).ok()?)?;
            text.get(start..at)?;
            let body = match tagged.first()? {
                b'T' => Body::Text {
                    length,
                    text: start..at,
                },
                _ => Body::Bytes(start..at),
            };
            rows.push(Row { id, body });
            continue;
        }
        let line = tagged.get(..memchr(b'\n', tagged).unwrap_or(tagged.len()))?;
        at += line.len() + 1;
        let is_tag = |it: &&u8| it.is_ascii_uppercase() || matches!(it, b'r' | b'x' | b'#');
        let (tag, json) = line.split_at(line.iter().take_while(is_tag).count());
        // A hint's tag has a second letter, in either case.
        let json = if tag == b"H" { json.get(1..)? } else { json };
        let body = match (tag, json) {
            (_, []) => continue,
            ([] | b"C", _) => Body::Model(Node::parse(json)?),
            _ => Body::Other(Node::parse(json)?),
        };
        rows.push(Row { id, body });
    }
    Some(rows)
}
