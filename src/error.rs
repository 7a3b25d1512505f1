//! The one error type, and the one place where errors become statuses.

use std::fmt;

use leptos::server_fn::{
    codec::JsonEncoding,
    error::{FromServerFnError, ServerFnErrorErr},
};
use serde::{Deserialize, Serialize};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, as scripts and the audit log see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    Invalid,
    SignedOut,
    /// The wrong role, the wrong person or the wrong origin.
    NotAllowed,
    NotFound,
    Conflict,
    TooLarge,
    Limited,
    /// The customer is protected, or is a member of staff.
    Protected,
    /// Security has stopped impersonation.
    Stopped,
    /// The policy never allows this in a session.
    Forbidden,
    /// A scope would allow this, but it was not granted.
    OutOfScope,
    /// The policy does not name this.
    Unmapped,
    /// The app might read the request differently from the policy.
    Ambiguous,
    OtherCustomer,
    NoSession,
    SessionEnded,
    /// The app's answer could not be made safe to show.
    Withheld,
    BadGateway,
    GatewayTimeout,
    Unavailable,
}

impl Code {
    pub fn status(self) -> u16 {
        match self {
            Self::Invalid => 400,
            Self::SignedOut => 401,
            Self::NotAllowed
            | Self::Protected
            | Self::Stopped
            | Self::Forbidden
            | Self::OutOfScope
            | Self::Unmapped
            | Self::Ambiguous
            | Self::OtherCustomer
            | Self::NoSession
            | Self::SessionEnded => 403,
            Self::NotFound => 404,
            Self::Conflict => 409,
            Self::TooLarge => 413,
            Self::Limited => 429,
            Self::Withheld | Self::BadGateway => 502,
            Self::Unavailable => 503,
            Self::GatewayTimeout => 504,
        }
    }

    pub fn because(self, message: impl Into<String>) -> Error {
        Error {
            code: self,
            message: message.into(),
            cause: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Error {
    pub code: Code,
    pub message: String,
    /// For the operator's log and the command line. It never reaches a browser.
    #[serde(skip)]
    pub cause: Option<String>,
}

impl Error {
    pub fn invalid(message: impl Into<String>) -> Self {
        Code::Invalid.because(message)
    }

    /// A fault of ours or of the machine, which the person asking cannot mend.
    pub fn fault(cause: impl fmt::Display) -> Self {
        Self {
            cause: Some(cause.to_string()),
            ..Code::Unavailable.because(
                "Understudy cannot read or write its records just now, so it did nothing. \
                 Try again in a moment.",
            )
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.cause.as_ref().unwrap_or(&self.message))
    }
}

impl std::error::Error for Error {}

impl FromServerFnError for Error {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(error: ServerFnErrorErr) -> Self {
        match error {
            ServerFnErrorErr::Args(why)
            | ServerFnErrorErr::MissingArg(why)
            | ServerFnErrorErr::Deserialization(why) => {
                Self::invalid(format!("The form could not be read: {why}."))
            }
            other => Self::fault(other),
        }
    }
}

#[cfg(feature = "ssr")]
mod causes {
    use super::Error;

    impl From<sqlx::Error> for Error {
        fn from(error: sqlx::Error) -> Self {
            // A server function's error is serialised without its cause, so it is logged here.
            tracing::error!(%error, "the database failed");
            Self::fault(format!("the database failed: {error}"))
        }
    }

    impl From<serde_json::Error> for Error {
        fn from(error: serde_json::Error) -> Self {
            Self::fault(error)
        }
    }

    impl From<std::io::Error> for Error {
        fn from(error: std::io::Error) -> Self {
            Self::fault(error)
        }
    }
}
