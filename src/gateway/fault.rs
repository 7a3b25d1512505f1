//! Why an admitted request still gets no answer from the app.

use crate::{
    Code, Error,
    audit::{Event, Outcome},
};

/// The messages reach the agent and the audit log, so none may hold anything from a body.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error("The app could not be reached.")]
    Unreachable,
    #[error("The app took too long to answer.")]
    Slow,
    #[error("The app's answer was broken or cut short.")]
    Garbled,
    #[error("The app's answer is larger than the limit of {} MB.", .0 >> 20)]
    TooLarge(usize),
    #[error("The app's answer was withheld because it cannot be masked: {0}.")]
    Unmaskable(&'static str),
    #[error("The page was withheld because it cannot carry the banner: {0}.")]
    NoBanner(&'static str),
    #[error("The app's answer was withheld because the app did not confirm whom it served.")]
    WrongCustomer,
    #[error("The app answered with a file to download, and this scope allows no downloads.")]
    Download,
    #[error("The app redirected to {0}, and a session stays on this app.")]
    Elsewhere(String),
    #[error("The app redirected to a page that no support session may open.")]
    ForbiddenRedirect,
    #[error("Understudy could not tell the app whom to serve.")]
    NoIdentity,
    #[error(
        "The connection was closed because a message held a mask, which could have replaced the real value."
    )]
    MaskSentBack,
    #[error("The session ended before the app's answer was complete.")]
    Ended,
}

impl Fault {
    pub fn error(&self) -> Error {
        let code = match self {
            Self::Slow => Code::GatewayTimeout,
            Self::Unreachable | Self::Garbled | Self::NoIdentity => Code::BadGateway,
            Self::Download => Code::OutOfScope,
            Self::Elsewhere(_) | Self::ForbiddenRedirect => Code::NotAllowed,
            Self::MaskSentBack => Code::Conflict,
            Self::Ended => Code::SessionEnded,
            Self::TooLarge(_) | Self::Unmaskable(_) | Self::NoBanner(_) | Self::WrongCustomer => {
                Code::Withheld
            }
        };
        code.because(self.to_string())
    }

    pub fn describe(&self, result: Event) -> Event {
        let result = result.refused(&self.error()).outcome(self.outcome());
        result.with("because", self.to_string())
    }

    /// `Refused` if the gateway held back an answer that the app did give.
    pub fn outcome(&self) -> Outcome {
        match self {
            Self::Slow | Self::Unreachable | Self::Garbled | Self::NoIdentity => Outcome::Failed,
            _ => Outcome::Refused,
        }
    }
}
