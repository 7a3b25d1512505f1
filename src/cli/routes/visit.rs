//! One recorded request with its answer, from a HAR file or from `learn`.

use axum::http::{HeaderMap, header};
use url::{Position, Url};

use super::{
    assets,
    content::Content,
    private,
    words::{self, among},
};
use crate::policy::Protocol;

#[derive(Clone, Debug)]
pub struct Visit {
    /// The one that the gateway would match, which is `WS` for a WebSocket.
    pub method: String,
    pub url: Url,
    pub purpose: Purpose,
    /// The page that was open. In a single-page app, this alone shows the addresses of its views.
    pub referrer: Option<Url>,
    pub headers: HeaderMap,
    pub body: String,
    /// Absent if there was no body that could be read.
    pub fields: Option<Vec<(String, String)>>,
    /// With the path at which the app speaks it.
    pub protocol: Option<(Protocol, String)>,
    /// Those of the protocol that it holds, as routes write them.
    pub operations: Vec<String>,
    /// 0 if no answer came.
    pub status: u16,
    pub media_type: String,
    pub answer_headers: HeaderMap,
    pub content: Content,
    /// Its address is a static file's, but its answer showed something of the customer's.
    pub is_personal: bool,
    /// What the person said they were doing.
    pub task: Option<String>,
}

/// What the browser wanted the answer for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Page,
    /// A script or a style sheet.
    Code,
    /// A picture, a font, audio or video.
    Media,
    /// A script asked for it.
    Data,
    Unknown,
}

impl Purpose {
    /// From `Sec-Fetch-Dest`, or from the word that Chrome puts in a HAR file.
    pub fn named(name: &str) -> Self {
        match name {
            "document" | "iframe" | "frame" => Self::Page,
            "script" | "style" | "stylesheet" | "worker" | "sharedworker" => Self::Code,
            "image" | "font" | "audio" | "video" | "media" | "manifest" => Self::Media,
            "empty" | "xhr" | "fetch" | "eventsource" | "websocket" | "ping" => Self::Data,
            _ => Self::Unknown,
        }
    }

    /// As `Sec-Fetch-Dest` has it.
    pub fn destination(self) -> &'static str {
        match self {
            Self::Page => "document",
            Self::Code => "script",
            Self::Media => "image",
            Self::Data | Self::Unknown => "empty",
        }
    }
}

pub fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> &'a str {
    let value = headers.get(name).and_then(|value| value.to_str().ok());
    value.unwrap_or_default()
}

pub fn address(url: &Url) -> &str {
    &url[Position::BeforePath..Position::AfterQuery]
}

impl Visit {
    /// A request that has no body or answer yet.
    pub fn new(method: &str, url: Url, headers: HeaderMap) -> Self {
        let purpose = match Purpose::named(header_text(&headers, "sec-fetch-dest")) {
            Purpose::Unknown if headers.contains_key("x-requested-with") => Purpose::Data,
            purpose => purpose,
        };
        let method = method.trim().to_uppercase();
        Self {
            method: if method == "HEAD" {
                "GET".into()
            } else {
                method
            },
            referrer: Url::parse(header_text(&headers, "referer")).ok(),
            url,
            purpose,
            headers,
            body: String::new(),
            fields: None,
            protocol: None,
            operations: Vec::new(),
            status: 0,
            media_type: String::new(),
            answer_headers: HeaderMap::new(),
            content: Content::default(),
            is_personal: false,
            task: None,
        }
    }

    /// A `_method` field turns a POST into the method that it names.
    pub fn set_fields(&mut self, fields: Option<Vec<(String, String)>>) {
        let tunnelled = fields.iter().flatten().find(|(name, _)| name == "_method");
        if let Some((_, method)) = tunnelled.filter(|_| self.method == "POST") {
            self.method = method.trim().to_uppercase();
        }
        let plain = |(name, value): (String, String)| (private::plain_name(&name), value);
        self.fields = fields.map(|fields| fields.into_iter().map(plain).collect());
    }

    /// Learns from the answer's text. `email` is the customer's, if that is known.
    pub fn read_answer(&mut self, media_type: &str, text: &str, email: Option<&str>) {
        let is_file = assets::route(self, None).is_some();
        self.is_personal |= is_file && private::is_in_file(self.url.path(), text, email);
        if !is_file || self.is_personal {
            self.content = Content::of(&self.url, media_type, text);
        }
    }

    pub fn set_media_type(&mut self, content_type: &str) {
        let essence = content_type.split(';').next().unwrap_or_default();
        self.media_type = essence.trim().to_ascii_lowercase();
    }

    pub fn is_html(&self) -> bool {
        self.media_type.ends_with("html") || self.media_type == "application/xhtml+xml"
    }

    /// A prefetch is a guess at where the person might go, and says nothing of what a task needs.
    pub fn counts(&self) -> bool {
        self.status != 404 && !crate::banner::browser::is_prefetch(&self.headers)
    }

    /// Whether it filled a tab.
    pub fn is_page(&self) -> bool {
        self.is_html()
            && matches!(self.status, 200 | 304)
            && matches!(self.purpose, Purpose::Page | Purpose::Unknown)
    }

    /// Whether it is a part of a page, such as a picture or a script.
    pub fn is_embedded(&self) -> bool {
        let is_picture = self.media_type.starts_with("image/") && self.purpose != Purpose::Page;
        is_picture || matches!(self.purpose, Purpose::Code | Purpose::Media)
    }

    /// Whether a framework fetched it in order to show another page, which the open one does not need.
    pub fn is_client_navigation(&self) -> bool {
        let path = self.url.path();
        let is_turbo_visit = self.headers.contains_key("x-turbo-request-id")
            && !self.headers.contains_key("turbo-frame");
        is_turbo_visit
            || ["rsc", "hx-boosted", "x-inertia", "x-pjax"]
                .iter()
                .any(|name| self.headers.contains_key(*name))
            || self.url.query_pairs().any(|(name, _)| name == "_rsc")
            || path.starts_with("/_next/data/")
            || path.ends_with("/__data.json")
            || path.ends_with(".data")
    }

    /// Whether the open page loaded it, as opposed to leading to it.
    pub fn is_load(&self) -> bool {
        let navigates = match self.purpose {
            Purpose::Page => header_text(&self.headers, "sec-fetch-dest") != "iframe",
            Purpose::Unknown => self.is_html() || self.redirect().is_some() || self.is_download(),
            _ => self.is_client_navigation(),
        };
        !navigates
    }

    /// The page that was open, unless the referrer is a style sheet or a script.
    pub fn page(&self) -> Option<&Url> {
        let is_page = |url: &&Url| {
            !url.path().starts_with(crate::banner::paths::PREFIX)
                && !among(assets::CODE, &words::ending(url.path()))
        };
        self.referrer.as_ref().filter(is_page)
    }

    pub fn redirect(&self) -> Option<Url> {
        let to = header_text(&self.answer_headers, "location");
        let redirects = (300..400).contains(&self.status) && !to.is_empty();
        self.url.join(to).ok().filter(|_| redirects)
    }

    /// Whether the answer is a file to take away, even if the app lets the browser show it.
    pub fn is_download(&self) -> bool {
        let disposition = header_text(&self.answer_headers, header::CONTENT_DISPOSITION.as_str());
        let is_attachment = disposition.trim().to_lowercase().starts_with("attachment");
        is_attachment || is_taken_away(&self.media_type)
    }
}

/// Whether this is the media type of a table, a document or an archive.
pub fn is_taken_away(media_type: &str) -> bool {
    const KINDS: &str = "csv separated-values excel officedocument opendocument zip x-tar vcard";
    KINDS.split(' ').any(|kind| media_type.contains(kind))
}
