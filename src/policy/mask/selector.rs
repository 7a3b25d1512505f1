//! A CSS selector, with what is needed to skip the many tags that it cannot match.

use lol_html::errors::SelectorError;
use memchr::memmem::Finder;

#[derive(Debug)]
pub struct Selector {
    pub whole: lol_html::Selector,
    /// Also matches without the ancestors, where the element has a class, id or attribute of its
    /// own. A fragment does not show what it will be put inside.
    pub in_fragments: lol_html::Selector,
    /// Every start tag that matches has one of these, in lower case. Absent if that cannot be told.
    pub words: Option<Vec<Finder<'static>>>,
}

impl Selector {
    pub fn parse(text: &str) -> Result<Self, SelectorError> {
        let subjects = subjects(text);
        let own = |subject: &&str| subject.contains(['.', '#', '[']) && !subject.contains(':');
        let widened: Vec<&str> = subjects.iter().copied().filter(own).chain([text]).collect();
        Ok(Self {
            whole: text.parse()?,
            in_fragments: widened.join(", ").parse().or_else(|_| text.parse())?,
            words: words(text, &subjects),
        })
    }
}

/// The last compound of each alternative: `b.c` and `d` in `a > b.c, d`.
fn subjects(text: &str) -> Vec<&str> {
    let (mut subjects, mut last) = (Vec::new(), "");
    let (mut start, mut depth, mut quote, mut escaped) = (0, 0, None, false);
    for (at, character) in text.char_indices().chain([(text.len(), ',')]) {
        match (quote, character) {
            _ if escaped => escaped = false,
            (_, '\\') => escaped = true,
            (Some(open), _) if open == character => quote = None,
            (Some(_), _) => {}
            (_, '\'' | '"') => quote = Some(character),
            (_, '[' | '(') => depth += 1,
            (_, ']' | ')') => depth -= 1,
            (_, ',' | '>' | ' ' | '\t' | '\n' | '\r') if depth == 0 => {
                let compound = text.get(start..at).filter(|it| !it.is_empty());
                last = compound.unwrap_or(last);
                subjects.extend((character == ',').then_some(last));
                start = at + 1;
            }
            _ => {}
        }
    }
    subjects
}

fn words(text: &str, subjects: &[&str]) -> Option<Vec<Finder<'static>>> {
    // `:nth-child()` needs every sibling, and escapes and comments hide what a word really is.
    if subjects.is_empty() || text.contains([':', '\\', '|']) || text.contains("/*") {
        return None;
    }
    let is_break = |c: char| !(c.is_ascii_alphanumeric() || c == '-' || c == '_');
    let word = |subject: &&str| {
        // A single letter could be the flag in `[name=phone i]`.
        let word = subject.rsplit(is_break).find(|word| word.len() > 1)?;
        Some(word.to_ascii_lowercase())
    };
    let mut words: Vec<String> = subjects.iter().map(word).collect::<Option<_>>()?;
    // An entity may stand for any character of a word.
    if words.iter().any(|word| word.contains('_')) {
        words.push("bar;".into());
    }
    words.push("&#".into());
    Some(
        words
            .iter()
            .map(|it| Finder::new(it).into_owned())
            .collect(),
    )
}
