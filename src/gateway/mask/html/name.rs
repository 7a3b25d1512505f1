//! A tag's name, and what HTML says of it.

const KEPT: usize = 30;

/// In lower case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name {
    bytes: [u8; KEPT],
    length: u16,
}

impl Name {
    pub fn of(written: &[u8]) -> Self {
        let mut bytes = [0; KEPT];
        for (byte, written) in bytes.iter_mut().zip(written) {
            *byte = written.to_ascii_lowercase();
        }
        let length = u16::try_from(written.len()).unwrap_or(u16::MAX);
        Self { bytes, length }
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.bytes
            .get(..usize::from(self.length))
            .unwrap_or(&self.bytes)
    }

    /// Whether a reader sees no break in the text here, so that a value may run across it.
    pub fn is_inline(&self) -> bool {
        matches!(
            self.as_bytes(),
            b"b" | b"bdi"
                | b"code"
                | b"em"
                | b"font"
                | b"i"
                | b"kbd"
                | b"mark"
                | b"samp"
                | b"small"
                | b"span"
                | b"strong"
                | b"tt"
                | b"u"
                | b"wbr"
        )
    }

    pub fn is_void(&self) -> bool {
        matches!(
            self.as_bytes(),
            b"area"
                | b"base"
                | b"br"
                | b"col"
                | b"embed"
                | b"hr"
                | b"img"
                | b"input"
                | b"link"
                | b"meta"
                | b"param"
                | b"source"
                | b"track"
                | b"wbr"
        )
    }

    /// Whether all up to its end tag is text, even what looks like a tag.
    pub fn has_raw_text(&self) -> bool {
        matches!(
            self.as_bytes(),
            b"iframe"
                | b"noembed"
                | b"noframes"
                | b"noscript"
                | b"plaintext"
                | b"script"
                | b"style"
                | b"textarea"
                | b"title"
                | b"xmp"
        )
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
