//! Puts the banner into a page. Only the head is parsed; nothing is sent until the banner is placed,
//! and everything after it passes untouched.

use std::{
    borrow::Cow,
    ops::Range,
    sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError},
};

use bytes::Bytes;
use lol_html::{
    HandlerResult, Selector,
    html_content::{Doctype, EndTag, TextChunk, TextType},
    send::{DocumentContentHandlers, Element, ElementContentHandlers, HtmlRewriter, Settings},
};

use super::csp::Loosener;
use crate::{
    banner,
    gateway::{fault::Fault, filter::Filter},
};

type Discard = fn(&[u8]);

pub struct Inject {
    banner: String,
    title_mark: &'static str,
    loosener: Loosener,
    limit: usize,
    held: Vec<u8>,
    places: Arc<Mutex<Places>>,
    /// `None` once the banner is placed.
    parser: Option<HtmlRewriter<'static, Discard>>,
}

/// Offsets into the page.
#[derive(Default)]
struct Places {
    /// The end of what must stay in front of the banner's own style: doctype, `<html>` and `<head>`.
    preamble: usize,
    head_started: bool,
    title: Option<usize>,
    policies: Vec<(Range<usize>, String)>,
    open_templates: usize,
    body: Option<usize>,
}

fn lock(places: &Mutex<Places>) -> MutexGuard<'_, Places> {
    places.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Inject {
    pub fn new(
        banner: String,
        title_mark: &'static str,
        loosener: Loosener,
        limit: usize,
    ) -> Result<Self, Fault> {
        static ANY: LazyLock<Option<Selector>> = LazyLock::new(|| "*".parse().ok());
        let any = ANY
            .as_ref()
            .ok_or(Fault::NoBanner("the parser did not start"))?;
        let places = Arc::<Mutex<Places>>::default();
        let (for_elements, for_text, for_doctype) =
            (places.clone(), places.clone(), places.clone());
        let elements = ElementContentHandlers::default()
            .element(move |element: &mut Element| note_element(&for_elements, element));
        let document = DocumentContentHandlers::default()
            .text(move |text: &mut TextChunk| lock(&for_text).note_text(text))
            .doctype(move |doctype: &mut Doctype| {
                lock(&for_doctype).extend_preamble(doctype.source_location().bytes().end);
                Ok(())
            });
        let settings = Settings::new_send()
            .append_element_content_handler((Cow::Borrowed(any), elements))
            .append_document_content_handler(document);
        let parser = Some(HtmlRewriter::new(settings, (|_| ()) as Discard));
        Ok(Self {
            banner,
            title_mark,
            loosener,
            limit,
            held: Vec::new(),
            places,
            parser,
        })
    }

    fn place(&self, page: &[u8], places: Places) -> Bytes {
        let mut edits: Vec<(Range<usize>, Cow<str>)> = Vec::new();
        for (tag, policy) in places.policies {
            let policy = htmlize::escape_attribute(self.loosener.meta(&policy));
            let meta = format!(r#"<meta http-equiv="Content-Security-Policy" content="{policy}">"#);
            edits.push((tag, meta.into()));
        }
        let head = banner::head_html(self.loosener.origin(), self.loosener.nonce());
        edits.insert(0, (places.preamble..places.preamble, head.into()));
        edits.extend(places.title.map(|at| (at..at, self.title_mark.into())));
        // A page that never reaches a body may end inside a comment or a script.
        let body = places.body.unwrap_or(places.preamble);
        edits.push((body..body, self.banner.as_str().into()));
        edits.sort_by_key(|(range, _)| (range.start, range.end));

        let added: usize = edits.iter().map(|(_, text)| text.len()).sum();
        let (mut out, mut at) = (Vec::with_capacity(page.len() + added), 0);
        for (range, text) in edits {
            out.extend_from_slice(page.get(at..range.start).unwrap_or_default());
            out.extend_from_slice(text.as_bytes());
            at = range.end;
        }
        out.extend_from_slice(page.get(at..).unwrap_or_default());
        out.into()
    }
}

impl Filter for Inject {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        let Some(parser) = &mut self.parser else {
            return Ok(chunk);
        };
        // A handler stops the parser with an error when it has found the body.
        let stopped = parser.write(&chunk).is_err();
        if !stopped && !last {
            self.held.extend_from_slice(&chunk);
            if self.held.len() > self.limit {
                return Err(Fault::NoBanner("its head is too large"));
            }
            return Ok(Bytes::new());
        }
        self.parser = None;
        let places = std::mem::take(&mut *lock(&self.places));
        if stopped && places.body.is_none() {
            return Err(Fault::NoBanner("it has frames in place of a body"));
        }
        if self.held.is_empty() {
            return Ok(self.place(&chunk, places));
        }
        let mut page = std::mem::take(&mut self.held);
        page.extend_from_slice(&chunk);
        Ok(self.place(&page, places))
    }
}

fn note_element(shared: &Arc<Mutex<Places>>, element: &mut Element) -> HandlerResult {
    let mut places = lock(shared);
    let tag = element.source_location().bytes();
    match element.tag_name().as_str() {
        "template" => {
            places.open_templates += 1;
            let shared = shared.clone();
            element.on_end_tag(Box::new(move |_: &mut EndTag| {
                lock(&shared).open_templates -= 1;
                Ok(())
            }))?;
        }
        _ if places.open_templates > 0 => {}
        "html" | "head" => {
            places.extend_preamble(tag.end);
            return Ok(());
        }
        "title" => places.title = places.title.or(Some(tag.end)),
        "meta" => {
            let read = |name| {
                element
                    .get_attribute(name)
                    .map(|it| htmlize::unescape_attribute(it).into_owned())
            };
            if read("http-equiv")
                .is_some_and(|it| it.eq_ignore_ascii_case("content-security-policy"))
            {
                places
                    .policies
                    .push((tag, read("content").unwrap_or_default()));
            }
        }
        "base" | "basefont" | "bgsound" | "link" | "noframes" | "noscript" | "script" | "style" => {
        }
        "frameset" => return Err("no body".into()),
        "body" => return places.found_body(tag.end),
        _ => return places.found_body(tag.start),
    }
    places.head_started = true;
    Ok(())
}

impl Places {
    fn extend_preamble(&mut self, end: usize) {
        if !self.head_started {
            self.preamble = end;
        }
    }

    fn note_text(&mut self, text: &TextChunk) -> HandlerResult {
        let visible = text.text_type() == TextType::Data && !text.as_str().trim_ascii().is_empty();
        if visible && self.open_templates == 0 {
            return self.found_body(text.source_location().bytes().start);
        }
        Ok(())
    }

    fn found_body(&mut self, at: usize) -> HandlerResult {
        self.body = Some(at);
        Err("found the body".into())
    }
}
