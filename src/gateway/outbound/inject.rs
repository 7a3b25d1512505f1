//! Puts the banner into a page. Only the head is read; nothing is sent until the banner is placed,
//! and everything after it passes untouched.

use std::ops::Range;

use bytes::Bytes;

use super::{csp::Loosener, hashes};
use crate::{
    banner,
    gateway::{
        fault::Fault,
        filter::Filter,
        mask::{
            Findings,
            edits::{self, Edit, With},
            html::{Element, Token, Tokens},
        },
    },
};

pub struct Inject {
    banner: String,
    title_mark: &'static str,
    loosener: Loosener,
    findings: Findings,
    limit: usize,
    /// `None` once the banner is placed.
    held: Option<Vec<u8>>,
}

/// Offsets into the page.
#[derive(Default)]
struct Places {
    /// The end of what must stay in front of the banner's own style: doctype, `<html>` and `<head>`.
    preamble: usize,
    title: Option<usize>,
    policies: Vec<(Range<usize>, String)>,
    body: Option<usize>,
}

impl Inject {
    pub fn new(
        banner: String,
        title_mark: &'static str,
        loosener: Loosener,
        findings: Findings,
        limit: usize,
    ) -> Self {
        Self {
            banner,
            title_mark,
            loosener,
            findings,
            limit,
            held: Some(Vec::new()),
        }
    }

    fn place(&mut self, page: &[u8], places: Places) -> Bytes {
        let mut edits = Vec::new();
        let mut put = |span, text| {
            edits.push(Edit {
                span,
                with: With::Text(text),
            })
        };
        for (tag, policy) in places.policies {
            let policy = htmlize::escape_attribute(
                self.loosener.meta(&hashes::renew(&policy, &self.findings)),
            );
            put(
                tag,
                format!(r#"<meta http-equiv="Content-Security-Policy" content="{policy}">"#),
            );
        }
        let head = banner::head_html(self.loosener.origin(), self.loosener.nonce());
        put(places.preamble..places.preamble, head);
        if let Some(at) = places.title {
            put(at..at, self.title_mark.into());
        }
        // A page that never reaches a body may end inside a comment or a script.
        let body = places.body.unwrap_or(places.preamble);
        put(body..body, std::mem::take(&mut self.banner));
        edits::write(page, 0..page.len(), &edits::merge(edits)).into()
    }
}

impl Filter for Inject {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        let Some(mut held) = self.held.take() else {
            return Ok(chunk);
        };
        if !held.is_empty() {
            held.extend_from_slice(&chunk);
        }
        let page = if held.is_empty() { &chunk[..] } else { &held };
        let places = find_places(page, last)?;
        if places.body.is_some() || last {
            return Ok(self.place(page, places));
        }
        if page.len() > self.limit {
            return Err(Fault::NoBanner("its head is too large"));
        }
        self.held = Some(if held.is_empty() { chunk.into() } else { held });
        Ok(Bytes::new())
    }
}

/// Reads as far as the start of the body.
fn find_places(page: &[u8], is_whole: bool) -> Result<Places, Fault> {
    let (mut tokens, mut attributes) = (Tokens::new(page), Vec::new());
    let (mut places, mut head_started, mut open_templates) = (Places::default(), false, 0_usize);
    while places.body.is_none()
        && let Some(token) = tokens.next(&mut attributes)
    {
        let slice = |span: &Range<usize>| page.get(span.clone()).unwrap_or_default();
        let tag = match token {
            Token::Start(tag) => tag,
            Token::End(tag) if tag.name.as_bytes() == b"template" => {
                open_templates = open_templates.saturating_sub(1);
                continue;
            }
            Token::Text(span) if open_templates == 0 => {
                // A `<` at the very end may yet turn out to open a tag.
                let text = slice(&span).trim_ascii();
                places.body =
                    (!text.is_empty() && (is_whole || text != b"<")).then_some(span.start);
                continue;
            }
            Token::Comment(span) if !head_started => {
                let is_doctype = slice(&span)
                    .get(..7)
                    .is_some_and(|it| it.eq_ignore_ascii_case(b"doctype"));
                places.preamble = if is_doctype {
                    tokens.at
                } else {
                    places.preamble
                };
                continue;
            }
            _ => continue,
        };
        match tag.name.as_bytes() {
            b"template" => open_templates += 1,
            _ if open_templates > 0 => {}
            b"html" | b"head" => {
                places.preamble = if head_started {
                    places.preamble
                } else {
                    tag.span.end
                };
                continue;
            }
            b"title" => places.title = places.title.or(Some(tag.span.end)),
            b"meta" => {
                let meta = Element {
                    text: page,
                    tag: &tag,
                    attributes: &attributes,
                };
                if meta
                    .value("http-equiv")
                    .is_some_and(|it| it.eq_ignore_ascii_case("content-security-policy"))
                {
                    places.policies.push((
                        tag.span.clone(),
                        meta.value("content").unwrap_or_default().into_owned(),
                    ));
                }
            }
            b"base" | b"basefont" | b"bgsound" | b"link" | b"noframes" | b"noscript"
            | b"script" | b"style" => {}
            b"frameset" => return Err(Fault::NoBanner("it has frames in place of a body")),
            b"body" => places.body = Some(tag.span.end),
            _ => places.body = Some(tag.span.start),
        }
        head_started = true;
    }
    Ok(places)
}
