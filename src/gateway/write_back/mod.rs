//! A save changes only what the agent changed: a field that comes back as it was shown reaches the
//! app as the app wrote it. Where it is not certain what a mask stood for, the save is refused.

mod address;
mod choose;
mod note;

use std::collections::HashMap;

use axum::http::{header, request::Parts};
use memchr::memmem;

use self::{choose::Served, note::Replaced};
pub use self::{
    choose::{Field, Restored},
    note::{Keeper, Typed},
};
use super::{
    inbound::{mask_sent_back, printable},
    mask::{
        self,
        original::{self, short_name},
    },
};
use crate::{Code, Error, Result, Understudy, banner::tab::Claim, policy::App, text};

/// Puts the real values back into one request.
pub struct Restorer<'a> {
    u: &'a Understudy,
    pass: &'a str,
    /// The gateway's host name, which the app's own may have been rewritten to.
    host: &'a str,
    origin: String,
    request: choose::Request,
    /// The names in any route's `keep`.
    kept: &'a [String],
    /// Read only when a field needs it.
    served: Option<Served>,
    /// For fields that only their order tells apart: how many have come, and how many were served.
    counts: HashMap<choose::Group, (usize, usize)>,
    restored: Vec<String>,
    typed: Typed,
    /// Fields in some route's `keep` that are not as the app served them.
    changed: Vec<String>,
    sent: Vec<String>,
}

impl<'a> Restorer<'a> {
    pub fn new(
        u: &'a Understudy,
        app: &'a App,
        kept: &'a [String],
        pass: &'a str,
        claim: &Claim,
        request: &Parts,
    ) -> Self {
        let referer = request
            .headers
            .get(header::REFERER)
            .and_then(|it| it.to_str().ok());
        Self {
            u,
            pass,
            host: app.url.host_str().unwrap_or_default(),
            origin: app.link(""),
            request: choose::Request::new(claim, referer),
            kept,
            served: None,
            counts: HashMap::new(),
            restored: Vec::new(),
            typed: Typed::default(),
            changed: Vec::new(),
            sent: Vec::new(),
        }
    }

    /// Whether the browser may have got this value in another form than the app wrote.
    pub fn may_differ(&self, value: &[u8]) -> bool {
        // Markup can lose an attribute without gaining a mask.
        mask::is_in(value)
            || value.contains(&b'<')
            || memmem::find(value, self.host.as_bytes()).is_some()
    }

    async fn load(&mut self) -> Result<()> {
        if self.served.is_none() {
            self.served = Some(Served::new(note::all(self.u, self.pass).await?));
        }
        Ok(())
    }

    /// The real value, if the field is one that was served and has come back as it was shown.
    pub async fn find(&mut self, field: &Field<'_>) -> Result<Option<Restored>> {
        if !self.may_differ(field.value) {
            return Ok(None);
        }
        self.load().await?;
        let found = self
            .served
            .as_ref()
            .and_then(|it| it.restore(&self.request, field, &mut self.counts));
        if found.is_some() {
            let name = String::from_utf8_lossy(field.name).into_owned();
            self.restored.push(short_name(&name).to_owned());
            self.sent.push(name);
        }
        Ok(found)
    }

    /// Takes note of a value that goes to the app as the browser sent it, and refuses a mask.
    pub async fn pass(&mut self, field: &Field<'_>) -> Result<()> {
        let name = String::from_utf8_lossy(field.name).into_owned();
        if mask::is_in(field.value) {
            return Err(mask_sent_back(&name));
        }
        if self.kept.iter().any(|kept| names(kept, &name)) {
            self.load().await?;
            self.sent.push(name.clone());
            if self
                .served
                .as_ref()
                .is_some_and(|it| it.has(&self.request, field))
            {
                return Ok(());
            }
            self.changed.push(name.clone());
        }
        if !self.kept.is_empty() {
            self.typed
                .values
                .push(String::from_utf8_lossy(field.value).into_owned());
        }
        let id = field.owner.id.clone().or_else(|| self.request.id());
        self.typed.replaced.insert(Replaced {
            name: short_name(&name).to_owned(),
            id,
        });
        Ok(())
    }

    /// A field's real name, if it was shown with a mask.
    pub async fn name(&mut self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        if !mask::is_in(name) {
            return Ok(None);
        }
        let field = Field {
            name: original::NAME.as_bytes(),
            value: name,
            ..Field::default()
        };
        let real = self
            .find(&field)
            .await?
            .and_then(|it| it.values.into_iter().next());
        real.map(Some)
            .ok_or_else(|| mask_sent_back(&String::from_utf8_lossy(name)))
    }

    /// Text that the agent edited, with each link that the gateway rewrote as the app wrote it.
    /// `None` if it has none.
    pub async fn links(&mut self, text: &[u8]) -> Result<Option<Vec<u8>>> {
        let (mut out, mut at, origin) = (Vec::new(), 0, self.origin.clone());
        for start in memmem::find_iter(text, origin.as_bytes()) {
            self.load().await?;
            let end = start + origin.len();
            let shown = [
                origin.as_bytes(),
                original::rest_of_link(text.split_at(end).1),
            ]
            .concat();
            if let Some(real) = self.served.as_ref().and_then(|it| it.origin_of(&shown)) {
                out.extend([text.get(at..start).unwrap_or_default(), real.as_bytes()].concat());
                at = end;
            }
        }
        Ok((at > 0).then(|| [&out, text.split_at(at).1].concat()))
    }

    /// For a file or a document, neither of which a route's `keep` lets through.
    pub fn note_changed(&mut self, name: &str) {
        self.changed.push(name.to_owned());
    }

    /// Fails if a list of identical masks came back longer or shorter than it was served.
    pub async fn finish(mut self, is_form: bool) -> Result<(Typed, Kept)> {
        if let Some((group, _)) = self
            .counts
            .iter()
            .find(|(_, (sent, served))| sent != served)
        {
            return Err(mask_sent_back(&group.name));
        }
        // To many apps a field that a form leaves out is an empty one.
        if is_form && !self.kept.is_empty() {
            self.load().await?;
            let served = self
                .served
                .iter()
                .flat_map(|it| it.fields_of(&self.request));
            let is_sent = |name: &&str| {
                self.sent
                    .iter()
                    .any(|it| short_name(it) == short_name(name))
            };
            self.changed
                .extend(served.filter(|name| !is_sent(name)).map(String::from));
        }
        // Without ids, one item of a list that was typed in says nothing about the others.
        self.typed
            .replaced
            .retain(|it| it.id.is_some() || !self.restored.contains(&it.name));
        self.typed.form = self.request.form.map(|form| form.key);
        Ok((self.typed, Kept(self.changed)))
    }
}

/// The fields of a request that a route's `keep` would object to.
#[derive(Default)]
pub struct Kept(Vec<String>);

impl Kept {
    /// Many apps merge the query into the body.
    pub fn note_query(&mut self, address: &str) {
        let query = address.split_once('?').unwrap_or_default().1;
        let names =
            url::form_urlencoded::parse(query.as_bytes()).map(|(name, _)| name.into_owned());
        self.0.extend(names);
    }

    pub fn objection(&self, keep: &[String]) -> Option<Error> {
        let changed = self
            .0
            .iter()
            .find(|name| keep.iter().any(|kept| names(kept, name)))?;
        Some(Code::Unmapped.because(format!(
            "Nothing was changed: support may not change \"{}\" here. \
             Load the form again and leave that field as it is.",
            printable(changed)
        )))
    }
}

/// Whether an app might take the field for the `kept` one: `Email`, `user[email]`, `email[0]`.
fn names(kept: &str, field: &str) -> bool {
    let kept = text::fold(short_name(kept));
    let mut words = mask::original::without_react_prefix(field).split(['[', ']', '.']);
    words.any(|word| text::fold(word.trim()) == kept)
}
