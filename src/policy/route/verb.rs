//! A route's method.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::policy) enum Verb {
    Any,
    Get,
    Post,
    Put,
    Patch,
    Delete,
    Options,
    WebSocket,
    WebDav(&'static str),
    /// The route names an operation, so no method reaches it.
    Operation,
}

const WEBDAV: [&str; 9] = [
    "PROPFIND",
    "REPORT",
    "PROPPATCH",
    "MKCOL",
    "MKCALENDAR",
    "COPY",
    "MOVE",
    "LOCK",
    "UNLOCK",
];

impl Verb {
    pub fn of(method: &str) -> Option<Self> {
        Some(match method {
            "GET" | "HEAD" => Self::Get,
            "POST" => Self::Post,
            "PUT" => Self::Put,
            "PATCH" => Self::Patch,
            "DELETE" => Self::Delete,
            "OPTIONS" => Self::Options,
            "WS" => Self::WebSocket,
            _ => Self::WebDav(WEBDAV.into_iter().find(|known| *known == method)?),
        })
    }

    /// Whether the method's own definition says that it only reads.
    pub fn is_safe(self) -> bool {
        matches!(
            self,
            Self::Get | Self::Options | Self::WebDav("PROPFIND" | "REPORT")
        )
    }

    /// A WebSocket and WebDAV's methods have to be named: `*` does not allow them.
    pub fn allows(self, asked: Self) -> bool {
        self == asked || (self == Self::Any && !matches!(asked, Self::WebSocket | Self::WebDav(_)))
    }

    /// To the app a WebSocket begins as a GET.
    pub fn reaches(self, asked: Self) -> bool {
        self == asked || self == Self::Any || (self, asked) == (Self::Get, Self::WebSocket)
    }

    /// WebDAV has several ways to read, replace or remove the same thing.
    pub fn forbids(self, asked: Self) -> bool {
        self.reaches(asked)
            || matches!(
                (self, asked),
                (
                    Self::Get,
                    Self::WebDav("PROPFIND" | "REPORT" | "COPY" | "MOVE")
                ) | (Self::Delete, Self::WebDav("MOVE"))
            )
    }
}
