//! How a server function gets its permit: it tells the guard what it is about to do, as a route.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::{http::Method, response::IntoResponse};
use serde::{Deserialize, Serialize};

use super::{
    APP,
    data::{self, Change, Object, Reader},
};
use crate::{
    Error, Result,
    access::{Attempt, Denied, Permit, SessionView},
    banner::{browser, cookies, tab},
    policy::App,
    web::Visit,
};

#[derive(Clone)]
pub struct Operation {
    pub method: Method,
    pub path: String,
    object: Option<Object>,
    objection: Option<Error>,
}

/// What a write answers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Changed {
    /// The names of the fields whose value is now different.
    pub changed: Vec<String>,
}

impl Operation {
    pub fn new(method: Method, path: impl Into<String>) -> Self {
        Self {
            method,
            path: path.into(),
            object: None,
            objection: None,
        }
    }

    pub fn get(path: impl Into<String>) -> Self {
        Self::new(Method::GET, path)
    }

    pub fn post(path: impl Into<String>) -> Self {
        Self::new(Method::POST, path)
    }

    /// Has the guard check that `object` is the session's customer's.
    pub fn on(self, object: Object) -> Self {
        Self {
            object: Some(object),
            ..self
        }
    }

    pub fn objecting(self, objection: Error) -> Self {
        Self {
            objection: Some(objection),
            ..self
        }
    }

    pub async fn read(self) -> Result<Reader> {
        Ok(Reader::new(
            Visit::current()?.understudy,
            self.admit().await?,
        ))
    }

    /// Makes the change, and sends a browser on to `page`.
    pub async fn change(self, change: Change, page: &str) -> Result<Changed> {
        let visit = Visit::current()?;
        let changed = change
            .in_session(&visit.understudy, &self.admit().await?)
            .await?;
        visit.then_go(&format!(
            "{page}?{}",
            if changed.is_empty() {
                "unchanged"
            } else {
                "saved"
            }
        ));
        Ok(Changed { changed })
    }

    pub async fn admit(self) -> Result<Permit> {
        let visit = Visit::current()?;
        let (app, pass, headers) = (app(&visit)?, pass(&visit)?, &visit.headers);
        let resolution = app.resolve(self.method.as_str(), &self.path);
        let mut attempt = Attempt::new(APP, pass, &visit.client, resolution);
        let old_tab = tab::Claim::read(&visit.uri.to_string(), headers).objection(&tab::mark(pass));
        let foreign = browser::foreign(app, headers, !self.method.is_safe());
        attempt.objection = foreign.or(old_tab).or(self.objection.clone());
        attempt.by_page = browser::is_by_page(headers);
        if let Some(object) = &self.object {
            attempt.owner = Some(data::owner(visit.understudy.db(), object).await?);
        }
        let verdict = Verdict::of(&visit)?;
        match visit.guard.admit(attempt).await {
            Ok(permit) => {
                *verdict.lock() = Some(Ok(permit.view().clone()));
                Ok(permit)
            }
            Err(denied) => {
                let error = denied.error.clone();
                // A refusal gets its own page, and not the form again as a typing mistake does.
                visit.then_show(error.clone().into_response());
                *verdict.lock() = Some(Err((self, denied)));
                Err(error)
            }
        }
    }
}

type Refusal = (Operation, Denied);
type Answer = Result<Arc<SessionView>, Refusal>;

/// The guard's latest answer in this visit, from which the banner or the refusal page is drawn.
#[derive(Clone, Default)]
pub struct Verdict(Arc<Mutex<Option<Answer>>>);

impl Verdict {
    pub fn of(visit: &Visit) -> Result<&Self> {
        visit
            .extensions
            .get()
            .ok_or_else(|| Error::fault("the sample app ran outside its door"))
    }

    pub fn session(&self) -> Result<Arc<SessionView>> {
        let view = self.lock().clone().and_then(Result::ok);
        view.ok_or_else(|| Error::fault("a page was drawn without a permit"))
    }

    pub fn refusal(&self) -> Option<Refusal> {
        self.lock().clone()?.err()
    }

    fn lock(&self) -> MutexGuard<'_, Option<Answer>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn app(visit: &Visit) -> Result<&App> {
    visit.understudy.policy.named_app(APP)
}

/// Empty if the browser has none.
pub fn pass(visit: &Visit) -> Result<&str> {
    Ok(cookies::pass(app(visit)?, &visit.headers).unwrap_or_default())
}
