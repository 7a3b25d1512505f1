//! Who is reading the log. Every page of the viewer starts here.

use axum::{extract::FromRequestParts, http::request::Parts, response::Response};
use leptos::prelude::*;

use super::integrity;
use crate::{
    Error, Result, Understudy,
    audit::{self, Event},
    console::shell,
    people::{Auditor, Proof},
    web::{Fields, Visit},
};

const TABS: &[(&str, &str)] = &[
    ("/audit", "Sessions"),
    ("/audit/events", "Events"),
    ("/audit/integrity", "Integrity"),
];

/// A visit by an auditor, or by someone from security.
pub struct Reader {
    pub visit: Visit,
    pub auditor: Proof<Auditor>,
}

impl<S: Sync> FromRequestParts<S> for Reader {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let visit = Visit::from_request_parts(parts, state).await?;
        let auditor = visit.prove().await?;
        Ok(Self { visit, auditor })
    }
}

impl Reader {
    pub fn u(&self) -> &Understudy {
        &self.visit.understudy
    }

    /// The event for reading this page.
    pub fn reading(&self) -> Event {
        self.visit.reading(&self.auditor)
    }

    /// Records `reading`, and only then shows what was read.
    pub async fn show(
        &self,
        reading: Event,
        title: &str,
        body: impl FnOnce() -> AnyView,
    ) -> Result<Response> {
        self.u().log.record(reading).await?;
        Ok(self.frame(title, body))
    }

    /// A page that shows no event.
    pub fn frame(&self, title: &str, body: impl FnOnce() -> AnyView) -> Response {
        let here = self.visit.uri.path();
        let tab = |&(path, label): &(&'static str, &'static str)| {
            view! { <a href=path aria-current=(path == here).then_some("page")>{label}</a> }
        };
        let verification = audit::last_verification(self.u());
        shell::page(&self.visit, title, || {
            view! {
                <div class="audit-bar">
                    <nav class="tabs" aria-label="Audit log">{TABS.iter().map(tab).collect_view()}</nav>
                    {integrity::status(verification)}
                </div>
                {body()}
            }
        })
    }

    /// The event that this page of a list starts before.
    pub fn cursor(&self) -> Result<Option<i64>> {
        let query = self.visit.query();
        Fields::number(
            "The place in the list (before)",
            query.get("before").unwrap_or_default(),
        )
    }

    /// Links to the older events and back to the newest, as far as there are any.
    pub fn pager(&self, more: Option<i64>) -> AnyView {
        let mut query = self.visit.query().0;
        let paged = query.iter().any(|(name, _)| name == "before");
        query.retain(|(name, value)| name != "before" && !value.is_empty());
        let link = |query: &[(String, String)]| {
            let query = serde_urlencoded::to_string(query).unwrap_or_default();
            format!("{}?{query}", self.visit.uri.path())
        };
        let newest = paged.then(|| view! { <a class="button" href=link(&query)>"Newest"</a> });
        query.extend(more.map(|seq| ("before".to_owned(), seq.to_string())));
        let older =
            more.map(|_| view! { <a class="button" rel="next" href=link(&query)>"Older"</a> });
        view! { <div class="row no-print">{newest} {older}</div> }.into_any()
    }
}
