//! Masks HTML as it streams.
//!
//! The rewriter hands over all text and passes markup straight through. Both go into a [`Run`], so
//! that a value is seen whole however chunks, entities and inline tags divide it.

use std::{
    borrow::Cow,
    sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError},
};

use bytes::Bytes;
use lol_html::{
    MemorySettings, Selector,
    errors::RewritingError,
    html_content::{Comment, EndTag, TextChunk, TextType},
    send::{DocumentContentHandlers, Element, ElementContentHandlers, HtmlRewriter, Settings},
};
use regex::bytes::Regex;

use super::{Forms, Known, Masker, built_in, json, learn, run::Run};
use crate::{
    gateway::{fault::Fault, filter::Filter},
    policy::mask::Target,
};

const NO_REWRITER: Fault = Fault::Unmaskable("the rewriter did not start");

type Rewriter = HtmlRewriter<'static, Box<dyn FnMut(&[u8]) + Send>>;

pub struct Html {
    page: Shared,
    rewriter: Option<Rewriter>,
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Page>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Page> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What the rewriter's handlers share.
pub(super) struct Page {
    pub masker: Arc<Masker>,
    pub known: Vec<Known>,
    pub depth: u8,
    pub forms: Option<Forms>,
    /// The `keep_last` of the selector that matches the element at hand.
    pub matched: Option<usize>,
    /// The `keep_last` of the masked element that the parser is inside.
    pub inside: Option<usize>,
    /// What the next text is, if the element before it says so.
    pub content: Content,
    ending: bool,
    run: Run,
    out: Vec<u8>,
}

#[derive(Default)]
pub(super) enum Content {
    #[default]
    Text,
    Json,
    /// Markup that this parser reads as text, as in `<noscript>`.
    Markup,
    /// The value of the `<textarea>` with this name.
    Field(String),
    /// The options of a masked `<select>`.
    Dropped,
}

impl Html {
    pub fn new(masker: Arc<Masker>, forms: Option<Forms>) -> Self {
        let page = Page {
            masker,
            known: Vec::new(),
            depth: 0,
            forms,
            matched: None,
            inside: None,
            content: Content::Text,
            ending: false,
            run: Run::default(),
            out: Vec::new(),
        };
        Self {
            page: Shared(Arc::new(Mutex::new(page))),
            rewriter: None,
        }
    }

    fn whole(&mut self, body: Bytes) -> Result<Bytes, Fault> {
        let masker = self.page.lock().masker.clone();
        if masker.leaves_alone(&body) {
            match &mut self.page.lock().forms {
                None => return Ok(body),
                Some(_) if !has_form(&body) => return Ok(body),
                Some(forms) if !shows_mask(&body) => {
                    return mark_forms(forms, &body, masker.limit);
                }
                Some(_) => {}
            }
        }
        let masked = self.write(&body, true)?;
        // A value that a selector found late may have stood earlier in the page too.
        let page = self.page.lock();
        let repeated = !page.known.is_empty() && !masker.hits(&masked, &page.known).is_empty();
        drop(page);
        if repeated {
            self.write(&body, true)
        } else {
            Ok(masked)
        }
    }

    fn write(&mut self, chunk: &[u8], last: bool) -> Result<Bytes, Fault> {
        let mut rewriter = self
            .rewriter
            .take()
            .map_or_else(|| rewriter(&self.page), Ok)?;
        rewriter.write(chunk).map_err(fault)?;
        if last {
            // All the markup that is left is a tag that never ends. No handler sees it, nor would a browser.
            self.page.lock().ending = true;
            let ended = rewriter.end();
            self.page.lock().ending = false;
            ended.map_err(fault)?;
        } else {
            self.rewriter = Some(rewriter);
        }
        let mut page = self.page.lock();
        if last {
            page.release()?;
            page.inside = None;
        } else {
            page.release_what_is_complete()?;
        }
        Ok(std::mem::take(&mut page.out).into())
    }
}

impl Filter for Html {
    fn feed(&mut self, chunk: Bytes, last: bool) -> Result<Bytes, Fault> {
        if last && self.rewriter.is_none() {
            self.whole(chunk)
        } else {
            self.write(&chunk, last)
        }
    }
}

/// Does a page's forms and nothing else, which lets the parser skip over most of it.
fn mark_forms(forms: &mut Forms, body: &[u8], limit: usize) -> Result<Bytes, Fault> {
    static FORMS: LazyLock<Option<Selector>> = LazyLock::new(|| "base, form".parse().ok());
    let selector = FORMS.as_ref().ok_or(NO_REWRITER)?;
    let handlers = ElementContentHandlers::default()
        .element(|element: &mut Element| Ok(forms.note(&element.tag_name(), element)?));
    let settings = Settings::new_send()
        .with_memory_settings(MemorySettings::new().with_max_allowed_memory_usage(limit))
        .append_element_content_handler((Cow::Borrowed(selector), handlers));
    let mut out = Vec::with_capacity(body.len() + 1024);
    let mut rewriter = HtmlRewriter::new(settings, |part: &[u8]| out.extend_from_slice(part));
    rewriter.write(body).map_err(fault)?;
    rewriter.end().map_err(fault)?;
    Ok(out.into())
}

fn has_form(body: &[u8]) -> bool {
    // With the `<` in the expression, the search would stop at every tag.
    static FORM: LazyLock<Regex> = LazyLock::new(|| built_in("(?i-u)form"));
    FORM.find_iter(body)
        .any(|found| matches!(body.get(..found.start()), Some([.., b'<'])))
}

/// The app's own value may look like a mask, and must then be remembered like one.
fn shows_mask(body: &[u8]) -> bool {
    static DOTS: LazyLock<Regex> =
        LazyLock::new(|| built_in("(?:•|&bull(?:et)?;|&#0*8226;?|&#[xX]0*2022;?){4}"));
    DOTS.is_match(body)
}

pub(super) fn has_tag(text: &[u8]) -> bool {
    static TAG: LazyLock<Regex> = LazyLock::new(|| built_in("(?i-u)<[a-z][^>]*>"));
    TAG.is_match(text)
}

/// Masks HTML that was found inside something else.
pub(super) fn fragment(
    masker: &Arc<Masker>,
    raw: &[u8],
    known: &[Known],
    depth: u8,
) -> Result<Vec<u8>, Fault> {
    let mut html = Html::new(masker.clone(), None);
    let mut page = html.page.lock();
    (page.known, page.depth) = (known.to_vec(), depth);
    drop(page);
    html.whole(Bytes::copy_from_slice(raw)).map(Vec::from)
}

fn fault(error: RewritingError) -> Fault {
    match error {
        RewritingError::ContentHandlerError(error) => error
            .downcast()
            .map_or(Fault::Unmaskable("its markup is not valid"), |fault| *fault),
        RewritingError::MemoryLimitExceeded(_) => Fault::Unmaskable("a tag in it is too large"),
        _ => Fault::Unmaskable("browsers could read its markup in more than one way"),
    }
}

fn rewriter(shared: &Shared) -> Result<Rewriter, Fault> {
    static ANY: LazyLock<Option<Selector>> = LazyLock::new(|| "*".parse().ok());
    let masker = shared.lock().masker.clone();
    let memory = MemorySettings::new().with_max_allowed_memory_usage(masker.limit);
    let mut settings = Settings::new_send().with_memory_settings(memory);

    // Handlers run in this order, so the selectors have spoken before the element is looked at.
    for mask in &masker.masks {
        let Target::Selector(selector) = &*mask.target else {
            continue;
        };
        let (page, keep_last) = (shared.clone(), mask.keep_last);
        let handlers = ElementContentHandlers::default().element(move |_: &mut Element| {
            let mut page = page.lock();
            page.matched = Some(page.matched.map_or(keep_last, |other| other.min(keep_last)));
            Ok(())
        });
        settings = settings.append_element_content_handler((Cow::Borrowed(selector), handlers));
    }

    let page = shared.clone();
    let elements = ElementContentHandlers::default().element(move |element: &mut Element| {
        if page.lock().element(element)? {
            let page = page.clone();
            element.on_end_tag(Box::new(move |_: &mut EndTag| {
                let mut page = page.lock();
                page.release()?;
                page.inside = None;
                Ok(())
            }))?;
        }
        Ok(())
    });
    let (for_text, for_comments, for_markup) = (shared.clone(), shared.clone(), shared.clone());
    let document = DocumentContentHandlers::default()
        .text(move |text: &mut TextChunk| Ok(for_text.lock().text(text)?))
        .comments(move |comment: &mut Comment| {
            for_comments.lock().comment(comment);
            Ok(())
        });
    let any = ANY.as_ref().ok_or(NO_REWRITER)?;
    let settings = settings
        .append_element_content_handler((Cow::Borrowed(any), elements))
        .append_document_content_handler(document);
    Ok(HtmlRewriter::new(
        settings,
        Box::new(move |markup: &[u8]| for_markup.lock().markup(markup)),
    ))
}

impl Page {
    fn markup(&mut self, markup: &[u8]) {
        if self.ending || markup.is_empty() {
            return;
        }
        if self.run.text.is_empty() {
            self.out.extend_from_slice(markup);
        } else {
            self.run.push_markup(markup);
        }
    }

    fn text(&mut self, chunk: &mut TextChunk) -> Result<(), Fault> {
        // Every text node ends with an empty chunk.
        if chunk.as_str().is_empty() {
            return Ok(());
        }
        if self.inside.is_none() && self.run.is_closed() {
            self.release()?;
        }
        if chunk.text_type() == TextType::Data && self.inside.is_none() {
            self.content = Content::Text;
        }
        if !matches!(self.content, Content::Dropped) {
            self.run.text.extend_from_slice(chunk.as_str().as_bytes());
        }
        chunk.remove();
        Ok(())
    }

    fn comment(&mut self, comment: &mut Comment) {
        // Frameworks find their place by short comments, which have no room for a secret.
        const MARKER: usize = 3;
        let text = comment.text();
        let hidden = self.inside.is_some() && text.len() > MARKER;
        let shown = self.masker.scrub(text.as_bytes(), &self.known);
        if hidden
            || (shown != text.as_bytes()
                && comment.set_text(&String::from_utf8_lossy(&shown)).is_err())
        {
            comment.remove();
        }
    }

    fn release_what_is_complete(&mut self) -> Result<(), Fault> {
        if self.inside.is_none() && self.run.is_closed() {
            self.release()?;
        } else if self.inside.is_none()
            && self.run.is_long()
            && matches!(self.content, Content::Text)
        {
            self.run
                .release(&self.masker, &self.known, false, &mut self.out);
        }
        if self.run.held() > self.masker.limit {
            return Err(Fault::Unmaskable("one element in it is too large"));
        }
        Ok(())
    }

    /// Ends the run: masks it and sends it on.
    pub(super) fn release(&mut self) -> Result<(), Fault> {
        let content = std::mem::take(&mut self.content);
        if self.run.text.is_empty() {
            return Ok(());
        }
        let Self {
            masker,
            known,
            run,
            out,
            depth,
            ..
        } = self;
        let needs_value = self.inside.is_some() || matches!(content, Content::Field(_));
        let real =
            needs_value.then(|| htmlize::unescape(String::from_utf8_lossy(&run.text)).into_owned());
        let start = out.len();
        match (self.inside, &content) {
            (Some(keep_last), _) => {
                learn(known, real.as_deref().unwrap_or_default(), keep_last);
                run.release_hidden(masker, keep_last, out);
            }
            (None, Content::Json) => {
                match json::document(masker, &run.text, known, *depth + 1, &mut |_, _, _| ())? {
                    Some(masked) => run.replace(&masked, out),
                    None if masker.has_paths() && !run.text.trim_ascii().is_empty() => {
                        return Err(Fault::Unmaskable("the JSON in it is not valid"));
                    }
                    None => run.release(masker, known, true, out),
                }
            }
            (None, Content::Markup) => run.replace(&masker.nested(&run.text, known, *depth)?, out),
            (None, _) => run.release(masker, known, true, out),
        }
        if let (Content::Field(name), Some(real), Some(forms)) = (content, real, &mut self.forms) {
            let written = String::from_utf8_lossy(out.get(start..).unwrap_or_default());
            let shown = written.split("</").next().unwrap_or_default();
            // A browser drops the line break that follows the start tag.
            let real = real
                .strip_prefix("\r\n")
                .or(real.strip_prefix('\n'))
                .unwrap_or(&real);
            forms.keep(&name, &htmlize::unescape(shown), real);
        }
        Ok(())
    }
}
