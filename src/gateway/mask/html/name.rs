//! A tag's name, and what HTML says of it.

/// Longer names are told apart by their beginning and their length.
const KEPT: usize = 14;

/// In lower case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name {
    bytes: [u8; KEPT],
    length: u8,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Inline,
    Void,
    InlineVoid,
    RawText,
    Other,
}

impl Name {
    #[inline]
    pub fn of(written: &[u8]) -> Self {
        let mut bytes = [0; KEPT];
        for (byte, written) in bytes.iter_mut().zip(written) {
            *byte = written.to_ascii_lowercase();
        }
        let kind = match bytes.get(..written.len()).unwrap_or_default() {
            b"b" | b"bdi" | b"code" | b"em" | b"font" | b"i" | b"kbd" | b"mark" | b"samp"
            | b"small" | b"span" | b"strong" | b"tt" | b"u" => Kind::Inline,
            b"wbr" => Kind::InlineVoid,
            b"area" | b"base" | b"br" | b"col" | b"embed" | b"hr" | b"img" | b"input" | b"link"
            | b"meta" | b"param" | b"source" | b"track" => Kind::Void,
            b"iframe" | b"noembed" | b"noframes" | b"noscript" | b"plaintext" | b"script"
            | b"style" | b"textarea" | b"title" | b"xmp" => Kind::RawText,
            _ => Kind::Other,
        };
        let length = u8::try_from(written.len()).unwrap_or(u8::MAX);
        Self {
            bytes,
            length,
            kind,
        }
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.bytes
            .get(..usize::from(self.length))
            .unwrap_or(&self.bytes)
    }

    /// Whether a reader sees no break in the text here, so that a value may run across it.
    pub fn is_inline(&self) -> bool {
        matches!(self.kind, Kind::Inline | Kind::InlineVoid)
    }

    pub fn is_void(&self) -> bool {
        matches!(self.kind, Kind::Void | Kind::InlineVoid)
    }

    /// Whether all up to its end tag is text, even what looks like a tag.
    pub fn has_raw_text(&self) -> bool {
        self.kind == Kind::RawText
    }

    /// Whether this start tag closes the `open` element, whose end tag may be left out.
    pub fn closes(&self, open: &Self) -> bool {
        matches!(
            (self.as_bytes(), open.as_bytes()),
            (b"p", b"p")
                | (b"li", b"li")
                | (b"option", b"option")
                | (b"dt" | b"dd", b"dt" | b"dd")
                | (b"td" | b"th" | b"tr", b"td" | b"th")
                | (b"tr", b"tr")
        )
    }

    /// Whether a browser may leave the elements inside it open at its end tag.
    pub fn leaves_children_open(&self) -> bool {
        self.is_inline()
            || matches!(
                self.as_bytes(),
                b"a" | b"body" | b"form" | b"html" | b"label" | b"s"
            )
    }
}
