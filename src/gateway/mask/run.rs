//! A run of text that is held back until no value in it can still be growing.

use std::ops::Range;

use super::{Known, MARK, Masker, all_but_last, escapes::Unescaped, inline, merged};

/// The longest value that is sure to be seen whole when a very long run is sent on in parts.
const WINDOW: usize = 16 * 1024;

#[derive(Default)]
pub struct Run {
    pub text: Vec<u8>,
    /// The markup between its text nodes, each with its place in `text`.
    gaps: Vec<(usize, Vec<u8>)>,
    markup_len: usize,
}

impl Run {
    pub fn held(&self) -> usize {
        self.text.len() + self.markup_len
    }

    pub fn is_long(&self) -> bool {
        self.text.len() > 4 * WINDOW
    }

    pub fn push_markup(&mut self, markup: &[u8]) {
        self.markup_len += markup.len();
        match self.gaps.last_mut() {
            Some((at, gap)) if *at == self.text.len() => gap.extend_from_slice(markup),
            _ => self.gaps.push((self.text.len(), markup.to_vec())),
        }
    }

    /// Whether the markup since the last text keeps any later text apart from it.
    pub fn is_closed(&self) -> bool {
        self.gaps
            .last()
            .is_some_and(|(at, gap)| *at == self.text.len() && !inline::is_all(gap))
    }

    /// Sends on the run with its values hidden: all of it, or what is sure to be complete.
    pub fn release(&mut self, masker: &Masker, known: &[Known], all: bool, out: &mut Vec<u8>) {
        let mut hits = masker.hits(&self.text, known);
        // Joined to its neighbour a value can stop matching, so each node is also read alone.
        if self
            .gaps
            .first()
            .is_some_and(|(at, _)| *at < self.text.len())
        {
            let mut start = 0;
            for end in self.gaps.iter().map(|(at, _)| *at).chain([self.text.len()]) {
                for mut hit in masker.hits(self.text.get(start..end).unwrap_or_default(), known) {
                    hit.whole = start + hit.whole.start..start + hit.whole.end;
                    hit.hide = start + hit.hide.start..start + hit.hide.end;
                    hits.push(hit);
                }
                start = end;
            }
        }
        let mut cut = self.text.len();
        if !all {
            cut = cut.saturating_sub(WINDOW);
            let matches = hits.iter().map(|hit| hit.whole.clone());
            let whole = merged(matches.chain(masker.links.find(&self.text)).collect());
            cut = whole
                .iter()
                .find(|range| range.contains(&cut))
                .map_or(cut, |range| range.start);
        }
        let hidden = hits
            .into_iter()
            .map(|hit| hit.hide)
            .filter(|hide| hide.start < cut);
        self.write(cut, &merged(hidden.collect()), masker, out);
    }

    /// Sends on the run with all its text hidden, because a selector named the element round it.
    pub fn release_hidden(&mut self, masker: &Masker, keep_last: usize, out: &mut Vec<u8>) {
        let trimmed = |text: &[u8]| {
            let start = text.len() - text.trim_ascii_start().len();
            all_but_last(text, start..start + text.trim_ascii().len(), keep_last)
        };
        let hide = match Unescaped::of(&self.text) {
            Some(plain) => plain.in_raw(trimmed(&plain.text)),
            None => trimmed(&self.text),
        };
        self.write(self.text.len(), &merged(vec![hide]), masker, out);
    }

    /// Sends on other text in the run's place.
    pub fn replace(&mut self, text: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(text);
        out.extend(
            std::mem::take(self)
                .gaps
                .into_iter()
                .flat_map(|(_, markup)| markup),
        );
    }

    fn write(&mut self, cut: usize, hidden: &[Range<usize>], masker: &Masker, out: &mut Vec<u8>) {
        let passed = self.gaps.partition_point(|(at, _)| *at <= cut);
        let mut hidden = hidden.iter().peekable();
        let mut at = 0;
        for (end, markup) in self.gaps.drain(..passed).chain([(cut, Vec::new())]) {
            while at < end {
                let shown = hidden.peek().map_or(end, |next| next.start.clamp(at, end));
                out.extend_from_slice(
                    &masker
                        .links
                        .rewrite(self.text.get(at..shown).unwrap_or_default()),
                );
                at = shown;
                if at < end
                    && let Some(next) = hidden.next()
                {
                    out.extend_from_slice(MARK.as_bytes());
                    at = next.end;
                }
            }
            out.extend_from_slice(&markup);
            self.markup_len -= markup.len();
        }
        self.text.drain(..cut);
        self.gaps.iter_mut().for_each(|(at, _)| *at -= cut);
    }
}
