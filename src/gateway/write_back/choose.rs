//! Which served value a field of a request stands for. Many may have been shown as the same mask,
//! so the candidates are narrowed step by step, and one is chosen only if no doubt is left.

use std::collections::{HashMap, HashSet};

use encoding_rs::{Encoding, UTF_8};

use super::{address, note::Note};
use crate::{
    banner::tab::Claim,
    gateway::mask::{
        self, FormId,
        original::{LINK, Original, Owner, short_name, without_react_prefix},
    },
};

/// One value in a request.
#[derive(Default)]
pub struct Field<'a> {
    /// A form field's name, or a path such as `items[].phone`.
    pub name: &'a [u8],
    pub value: &'a [u8],
    /// Empty outside JSON, like the next two.
    pub pointer: &'a str,
    pub owner: Owner,
    /// The [`Owner::neighbours`] of every object in the request.
    pub all_neighbours: Option<&'a HashSet<String>>,
}

pub struct Restored {
    /// For a form, in its charset. An unchecked box has none, and a list may have several.
    pub values: Vec<Vec<u8>>,
    pub json: String,
}

pub struct Request {
    /// See [`address::page`].
    page: String,
    referer: Option<String>,
    pub form: Option<FormId>,
}

/// Fields that differ in nothing but their order.
#[derive(PartialEq, Eq, Hash)]
pub struct Group {
    pub name: String,
    value: Vec<u8>,
    neighbours: Option<String>,
}

/// Newest first.
pub struct Served(Vec<Note>);

type Candidate<'a> = (&'a Note, &'a Original);

impl Request {
    pub fn new(claim: &Claim, referer: Option<&str>) -> Self {
        let referer = referer.and_then(|it| url::Url::parse(it).ok()).map(|it| {
            let address = &it[url::Position::BeforePath..url::Position::AfterQuery];
            address::page(&Claim::read(address, &Default::default()).address)
        });
        Self {
            page: address::page(&claim.address),
            referer,
            form: claim.form.as_deref().and_then(FormId::parse),
        }
    }

    /// The object that the address names, if it names one.
    pub fn id(&self) -> Option<String> {
        address::ids(&self.page).next_back().map(String::from)
    }

    /// A form's value goes where the form goes. Data does not say where it goes, and may go
    /// anywhere but to another object.
    fn may_take(&self, (note, original): Candidate, field: &Field) -> bool {
        let ids = original.owner.id.as_ref().zip(field.owner.id.as_ref());
        if ids.is_some_and(|(served, sent)| served != sent) {
            return false;
        }
        if let Some(form) = &original.form {
            return address::page(&form.target) == self.page
                || self.referer.as_ref() == Some(&note.page);
        }
        let (Some(id), None) = (self.id(), ids) else {
            return true;
        };
        let mut in_source = address::ids(&note.page).peekable();
        match &original.owner.id {
            Some(own) if *own == id => true,
            None if in_source.peek().is_none() => true,
            _ => in_source.any(|it| it == id),
        }
    }
}

impl Served {
    pub fn new(notes: Vec<Note>) -> Self {
        Self(notes)
    }

    /// `counts` follows the fields that are told apart by their order.
    pub fn restore(
        &self,
        request: &Request,
        field: &Field,
        counts: &mut HashMap<Group, (usize, usize)>,
    ) -> Option<Restored> {
        let was_shown =
            |(note, original): Candidate| charset_of(note, &original.shown, field).is_some();
        let mut found = self.candidates(request, field, was_shown);
        if found.is_empty() && !mask::is_in(field.value) {
            // A link is no secret, so it is put back under whatever name a script sends it.
            found = self
                .all()
                .filter(|it| it.1.name != LINK && was_shown(*it))
                .collect();
            found.truncate(usize::from(agree(&found)));
        }
        let (note, original) = match found.first()? {
            first if agree(&found) => *first,
            _ => by_position(found, field, counts)?,
        };
        let charset = charset_of(note, &original.shown, field)?;
        let text = original.real.first().map(String::as_str);
        Some(Restored {
            values: original
                .real
                .iter()
                .map(|it| charset.encode(it).0.into_owned())
                .collect(),
            json: original
                .json
                .clone()
                .or_else(|| serde_json::to_string(&text).ok())?,
        })
    }

    /// Whether the app served just this value for the field.
    pub fn has(&self, request: &Request, field: &Field) -> bool {
        let found = self.candidates(request, field, |_| true);
        let is_same = |(note, original): &Candidate| {
            original
                .real
                .iter()
                .any(|it| charset_of(note, it, field).is_some())
        };
        !found.is_empty() && found.iter().all(is_same)
    }

    /// The origin that the app last wrote in a link that was shown like this.
    pub fn origin_of(&self, link: &[u8]) -> Option<&str> {
        let (_, found) = self
            .all()
            .find(|(_, it)| it.name == LINK && it.shown.as_bytes() == link)?;
        found.real.first().map(String::as_str)
    }

    /// The noted fields that the request's form would send.
    pub fn fields_of(&self, request: &Request) -> impl Iterator<Item = &str> {
        let fields = self.in_form(request).into_iter();
        fields
            .filter(|(_, it)| !it.real.is_empty() && !it.name.starts_with('\0'))
            .map(|(_, it)| it.name.as_str())
    }

    fn all(&self) -> impl Iterator<Item = Candidate<'_>> {
        self.0
            .iter()
            .flat_map(|note| note.originals.iter().map(move |it| (note, it)))
    }

    /// The fields of the very form that sent the request.
    fn in_form(&self, request: &Request) -> Vec<Candidate<'_>> {
        let Some(id) = &request.form else {
            return Vec::new();
        };
        let is_in_it = |(note, it): &Candidate| {
            note.seq <= id.seq && it.form.as_ref().is_some_and(|it| it.key == id.key)
        };
        let mut found: Vec<Candidate> = self.all().filter(is_in_it).collect();
        let newest = found.first().map(|(note, _)| note.seq);
        found.retain(|(note, _)| Some(note.seq) == newest);
        found
    }

    fn candidates(
        &self,
        request: &Request,
        field: &Field,
        fits: impl Fn(Candidate) -> bool,
    ) -> Vec<Candidate<'_>> {
        let in_utf8 = String::from_utf8_lossy(field.name);
        let is_named = |(note, original): &Candidate| match str::from_utf8(field.name) {
            Ok(name) => short_name(name) == short_name(&original.name),
            Err(_) => charset(note).encode(&original.name).0 == field.name,
        };
        let matches = |it: &Candidate| is_named(it) && fits(*it);
        let mut found: Vec<Candidate> = self.in_form(request).into_iter().filter(matches).collect();
        let mut replaced_at = self.replaced_at(&found, true);
        if found.is_empty() || replaced_at.is_some() {
            found = self
                .all()
                .filter(|it| matches(it) && request.may_take(*it, field))
                .collect();
            prefer(&mut found, |(note, it)| {
                note.page == request.page
                    || it
                        .form
                        .as_ref()
                        .is_some_and(|it| address::page(&it.target) == request.page)
            });
            replaced_at = replaced_at.max(self.replaced_at(&found, false));
            found.retain(|(note, _)| Some(note.seq) >= replaced_at);
            let mut newest = HashMap::new();
            found.retain(|(note, _)| {
                !note.is_get || *newest.entry(&note.page).or_insert(note.seq) == note.seq
            });
        }
        let id = field.owner.id.clone().or_else(|| request.id());
        prefer(&mut found, |(_, it)| id.is_some() && it.owner.id == id);
        // `home.phone` is more like `user[home][phone]` than `work.phone` is.
        let likeness = |(_, it): &Candidate| {
            let served = if it.pointer.is_empty() {
                &it.name
            } else {
                &it.pointer
            };
            let is_exact = words(served).eq(words(&in_utf8));
            let is_same_field = without_react_prefix(&it.name) == without_react_prefix(&in_utf8)
                && it.pointer.is_empty();
            (
                is_same_field,
                is_exact,
                words(served)
                    .zip(words(&in_utf8))
                    .take_while(|(a, b)| a == b)
                    .count(),
            )
        };
        let best = found.iter().map(likeness).max();
        found.retain(|it| Some(likeness(it)) == best);
        found
    }

    /// When a save last gave one of these fields a new value.
    fn replaced_at(&self, found: &[Candidate], by_same_form: bool) -> Option<i64> {
        let replaces = |save: &Note, (note, original): &Candidate| {
            let is_its_form = original.form.as_ref().is_none_or(|form| match &save.form {
                Some(key) => *key == form.key,
                None => !by_same_form || address::page(&form.target) == save.page,
            });
            let id = original
                .owner
                .id
                .as_deref()
                .or_else(|| address::ids(&note.page).next_back());
            let is_its_field = save.replaced.iter().any(|it| {
                let is_another = it.id.as_deref().zip(id).is_some_and(|(a, b)| a != b);
                it.name == short_name(&original.name) && (original.form.is_some() || !is_another)
            });
            save.seq > note.seq && is_its_form && is_its_field
        };
        let mut saves = self.0.iter().filter(|it| !it.replaced.is_empty());
        saves
            .find(|save| found.iter().any(|it| replaces(save, it)))
            .map(|it| it.seq)
    }
}

/// Chooses among the items of one list.
fn by_position<'a>(
    mut found: Vec<Candidate<'a>>,
    field: &Field,
    counts: &mut HashMap<Group, (usize, usize)>,
) -> Option<Candidate<'a>> {
    let neighbours = &field.owner.neighbours;
    let newest = found.first()?.0.seq;
    if neighbours.is_none() && found.iter().any(|(note, _)| note.seq != newest) {
        return None;
    }
    let is_untouched = found
        .iter()
        .any(|(_, it)| it.owner.neighbours == *neighbours);
    if is_untouched {
        found.retain(|(_, it)| it.owner.neighbours == *neighbours);
    } else {
        // The agent edited this item. It is the one that has not come back as it was, if only one has not.
        let sent = field.all_neighbours?;
        found.retain(|(_, it)| {
            it.owner
                .neighbours
                .as_ref()
                .is_none_or(|it| !sent.contains(it))
        });
    }
    let (note, first) = *found.first()?;
    if is_untouched && agree(&found) {
        return Some((note, first));
    }
    let is_alike = |(other, it): &Candidate| {
        let form = |it: &Original| it.form.as_ref().map(|form| form.key.clone());
        other.seq == note.seq
            && it.owner.neighbours == first.owner.neighbours
            && form(it) == form(first)
    };
    let name = String::from_utf8_lossy(field.name).replace("[]", "");
    let group = Group {
        name,
        value: plain(field.value),
        neighbours: neighbours.clone(),
    };
    let (sent, _) = counts.entry(group).or_insert((0, found.len()));
    *sent += 1;
    let (_, chosen) = found
        .get(*sent - 1)
        .filter(|_| found.iter().all(is_alike))?;
    let indexes = |pointer: &str| pointer.rsplit('/').find_map(|it| it.parse::<usize>().ok());
    (indexes(&chosen.pointer) == indexes(field.pointer)).then_some((note, chosen))
}

fn agree(found: &[Candidate]) -> bool {
    found
        .windows(2)
        .all(|pair| matches!(pair, [(_, a), (_, b)] if a.real == b.real))
}

/// Keeps only those that pass, if any do.
fn prefer(found: &mut Vec<Candidate>, passes: impl Fn(&Candidate) -> bool) {
    if found.iter().any(&passes) {
        found.retain(passes);
    }
}

/// The keys in a name or a pointer, last first.
fn words(name: &str) -> impl Iterator<Item = &str> {
    let words = without_react_prefix(name).rsplit(['/', '.', '[', ']']);
    words.filter(|it| !it.bytes().all(|it| it.is_ascii_digit()))
}

fn charset(note: &Note) -> &'static Encoding {
    Encoding::for_label(note.charset.as_bytes()).unwrap_or(UTF_8)
}

/// The charset in which the field's value is this text. A form is sent in its page's, and all that
/// a script sends in UTF-8.
fn charset_of(note: &Note, text: &str, field: &Field) -> Option<&'static Encoding> {
    let is_it = |charset: &&'static Encoding| plain(&charset.encode(text).0) == plain(field.value);
    [charset(note), UTF_8].into_iter().find(is_it)
}

/// Browsers change line breaks, and drop them and outer spaces from some fields.
fn plain(value: &[u8]) -> Vec<u8> {
    let bytes = value.trim_ascii().iter().copied();
    bytes.filter(|it| !matches!(it, b'\r' | b'\n')).collect()
}
