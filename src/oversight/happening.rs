//! What an event means for oversight.

use super::kind::{ANSWERED, VERIFIED};
use crate::{
    audit::{Event, Outcome, kind},
    notices::DISPUTED,
    policy::oversight::Deed,
};

/// The events that [`Happening::of`] may make something of. Plain page views, assets and ordinary
/// refusals come in floods, so the database leaves them out.
pub(super) const NOTABLE: &str = "(kind NOT IN ('access', 'asset', 'access.result') \
    OR (sensitive AND (kind <> 'access.result' OR body LIKE '%\"wrote\":true%')))";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Happening {
    SignedIn,
    Asked,
    Approved,
    Consented,
    Denied,
    Started,
    Did(Deed),
    Ended,
    ActionFinished,
    Answered,
    Disputed,
    VerificationFailed,
}

impl Happening {
    pub(super) fn of(event: &Event) -> Option<Self> {
        use Outcome::{Allowed, Failed, Refused};
        if event.flag("drill") || event.flag("by_page") {
            return None;
        }
        Some(match (event.kind.as_str(), event.outcome) {
            (kind::SIGNED_IN, Allowed) => Self::SignedIn,
            (kind::REQUESTED, Allowed) => Self::Asked,
            (kind::APPROVED, Allowed) => Self::Approved,
            (kind::CONSENTED, Allowed) => Self::Consented,
            (kind::DENIED | kind::ACTION_DENIED, Allowed) => Self::Denied,
            (kind::STARTED, Allowed) => Self::Started,
            (kind::ENDED, Allowed) => Self::Ended,
            (kind::ACCESS, Allowed) => match event.text("effect")? {
                "write" => Self::Did(Deed::Write),
                "export" => Self::Did(Deed::Export),
                _ => return None,
            },
            // Only its result shows that a GET wrote.
            (kind::RESULT, _) if event.flag("wrote") => Self::Did(Deed::Write),
            (kind::REVEAL, Allowed) => Self::Did(Deed::Reveal),
            (kind::ACTION_STARTED, Allowed) if event.flag("break_glass") => {
                Self::Did(Deed::BreakGlass)
            }
            (kind::ACTION_STARTED, Allowed) => Self::Did(Deed::AdminAction),
            (kind::ACTION_FINISHED, _) => Self::ActionFinished,
            (
                kind::ACCESS
                | kind::ASSET
                | kind::REVEAL
                | kind::REQUESTED
                | kind::ACTION_REQUESTED,
                Refused,
            ) if matches!(event.text("why"), Some("forbidden" | "protected")) => {
                Self::Did(Deed::Forbidden)
            }
            (ANSWERED, Allowed) => Self::Answered,
            (DISPUTED, _) => Self::Disputed,
            (VERIFIED, Failed) => Self::VerificationFailed,
            _ => return None,
        })
    }
}

/// A detail that is a list of names.
pub(super) fn names(event: &Event, detail: &str) -> Vec<String> {
    let list = event.details.get(detail).and_then(|list| list.as_array());
    let names = list.into_iter().flatten().filter_map(|name| name.as_str());
    names.map(String::from).collect()
}
