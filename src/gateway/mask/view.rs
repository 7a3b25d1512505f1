//! Text as its reader will see it, with escapes undone or pieces joined, and the way back from
//! each of its bytes to the source.

use std::ops::Range;

use super::{
    edits::{Edit, With},
    escapes::Escapes,
};

#[derive(Default)]
pub struct View {
    pub text: Vec<u8>,
    parts: Vec<Part>,
    /// How to write new text into the source.
    escapes: Option<Escapes>,
}

struct Part {
    /// Where it is in the view.
    shown: Range<usize>,
    source: Range<usize>,
    /// An escape can only be replaced whole.
    is_escape: bool,
}

impl View {
    /// `None` if there is nothing to undo.
    pub fn of(raw: &[u8], escapes: Escapes) -> Option<Self> {
        escapes.find(raw)?;
        let mut view = Self::default();
        view.push_decoded(raw, 0..raw.len(), escapes);
        let changed = view.parts.iter().any(|part| part.is_escape);
        changed.then_some(view)
    }

    pub fn push(&mut self, source: &[u8], span: Range<usize>) {
        let start = self.text.len();
        self.text
            .extend_from_slice(source.get(span.clone()).unwrap_or_default());
        self.close_part(start, span, false);
    }

    /// Adds text that the source's `span` stands for as a whole.
    pub fn push_escape(&mut self, text: &[u8], span: Range<usize>) {
        let start = self.text.len();
        self.text.extend_from_slice(text);
        self.close_part(start, span, true);
    }

    pub fn push_decoded(&mut self, source: &[u8], span: Range<usize>, escapes: Escapes) {
        self.escapes = Some(escapes);
        self.text.reserve(span.len());
        let rest = |at: usize| source.get(at..span.end).unwrap_or_default();
        let (mut copied, mut at, mut plain) = (span.start, span.start, Vec::new());
        while let Some(skipped) = escapes.find(rest(at)) {
            at += skipped;
            plain.clear();
            let Some(length) = escapes.read(rest(at), &mut plain) else {
                at += 1;
                continue;
            };
            self.push(source, copied..at);
            self.push_escape(&plain, at..at + length);
            at += length;
            copied = at;
        }
        self.push(source, copied..span.end);
    }

    fn close_part(&mut self, start: usize, source: Range<usize>, is_escape: bool) {
        let shown = start..self.text.len();
        if !shown.is_empty() {
            self.parts.push(Part {
                shown,
                source,
                is_escape,
            });
        }
    }

    fn parts_from(&self, at: usize) -> &[Part] {
        let first = self.parts.partition_point(|part| part.shown.end <= at);
        self.parts.get(first..).unwrap_or_default()
    }

    pub fn was_escaped(&self, at: usize) -> bool {
        self.parts_from(at)
            .first()
            .is_some_and(|part| part.is_escape)
    }

    /// The escape that this place in the source is in the middle of.
    pub fn escape_around(&self, at: usize) -> Option<Range<usize>> {
        let part = self
            .parts
            .get(self.parts.partition_point(|it| it.source.end <= at))?;
        (part.is_escape && part.source.start < at).then(|| part.source.clone())
    }

    /// Makes an edit of the view into edits of the source. Where the span lies in several pieces,
    /// the first gets the replacement and the others are emptied.
    pub fn lift(&self, Edit { span, with }: Edit, out: &mut Vec<Edit>) {
        let mut with = Some(match (with, self.escapes) {
            (With::Text(text), Some(escapes)) => With::Text(escapes.apply(&text)),
            (With::Quote(text), Some(escapes)) => With::Quote(escapes.apply(&text)),
            (with, _) => with,
        });
        if span.is_empty() {
            let at = match self.parts_from(span.start).first() {
                Some(part) => part.source_of(&span).start,
                None => self.parts.last().map_or(0, |part| part.source.end),
            };
            return out.extend(with.map(|with| Edit { span: at..at, with }));
        }
        let parts = self.parts_from(span.start).iter();
        for part in parts.take_while(|part| part.shown.start < span.end) {
            let source = part.source_of(&span);
            match out.last_mut() {
                Some(last) if with.is_none() && last.span.end == source.start => {
                    last.span.end = source.end;
                }
                _ => out.push(Edit {
                    span: source,
                    with: with.take().unwrap_or(With::Nothing),
                }),
            }
        }
    }
}

impl Part {
    fn source_of(&self, span: &Range<usize>) -> Range<usize> {
        if self.is_escape {
            return self.source.clone();
        }
        let Range { start, end } = self.shown;
        let place = |at: usize| self.source.start + (at.clamp(start, end) - start);
        place(span.start)..place(span.end)
    }
}
