//! Pieces of text that a reader sees as one, because only inline markup stands between them.

use std::ops::Range;

use super::{
    Result,
    escapes::Escapes,
    finder::Finder,
    literals::{self, Context},
    paths,
    values::without_indentation,
    view::View,
};

/// Collects the text of a document's elements as they are read, in HTML and in React's flight data.
#[derive(Default)]
pub struct Runs {
    /// Since the last tag that breaks the text.
    joined: Vec<Piece>,
    /// All the text of the masked element that is open.
    masked: Vec<Piece>,
    keep_last: Option<usize>,
}

#[derive(Clone)]
pub struct Piece {
    pub span: Range<usize>,
    pub escapes: Option<Escapes>,
    /// `keep_last`, inside a masked element.
    pub hide: Option<usize>,
    /// It names a value, and is no secret itself.
    pub is_label: bool,
}

impl Runs {
    pub fn push(&mut self, piece: Piece) {
        if piece.hide.is_some() {
            self.keep_last = paths::stricter(self.keep_last, piece.hide);
            self.masked.push(piece.clone());
        }
        self.joined.push(piece);
    }

    /// Looks for values that run across pieces. Each piece has been read alone already.
    pub fn end_line(&mut self, finder: &mut Finder, text: &[u8]) -> Result<()> {
        if self.joined.len() > 1 {
            self.read_line(finder, text)?;
        }
        self.joined.clear();
        Ok(())
    }

    fn read_line(&self, finder: &mut Finder, text: &[u8]) -> Result<()> {
        let has_text = |it: &&Piece| {
            text.get(it.span.clone())
                .is_some_and(|it| !without_indentation(it).is_empty())
        };
        let mut pieces = self.joined.iter().filter(has_text);
        if pieces.nth(1).is_some() {
            let view = join(text, &self.joined);
            let read = |finder: &mut Finder| {
                finder.through(&view, |finder, line| {
                    finder.values(line);
                    literals::read(finder, line, Context::Prose)
                })
            };
            match self
                .joined
                .iter()
                .filter(has_text)
                .filter(|it| it.hide.is_none())
                .nth(1)
            {
                Some(_) => read(finder)?,
                None => finder.hidden(read)?,
            }
        }
        Ok(())
    }

    /// Hides the text of the masked element that has just closed, as one value.
    pub fn end_masked(&mut self, finder: &mut Finder, text: &[u8]) {
        let Some(keep_last) = self.keep_last.take() else {
            return;
        };
        finder.through(&join(text, &self.masked), |it, value| {
            it.hide_only_here(value, keep_last)
        });
        self.masked.retain(|it| !it.is_label);
        finder.learn(&join(text, &self.masked).text, keep_last);
        for piece in self.masked.iter().filter(|_| self.masked.len() > 1) {
            // A line of an address may stand alone elsewhere. So may a label, which is no secret.
            let line = join(text, std::slice::from_ref(piece)).text;
            let is_telling = |it: &u8| matches!(it, b'0'..=b'9' | b'@' | b' ');
            let line = line.trim_ascii();
            if line.len() >= 7 && line.iter().any(is_telling) && !line.ends_with(b":") {
                finder.learn(line, keep_last);
            }
        }
        self.masked.clear();
    }
}

fn join(text: &[u8], pieces: &[Piece]) -> View {
    let mut view = View::default();
    for Piece { span, escapes, .. } in pieces {
        match escapes {
            Some(escapes) => view.push_decoded(text, span.clone(), *escapes),
            None => view.push(text, span.clone()),
        }
    }
    view
}
