//! A filter as someone typed it, in a link or on the command line.

use time::Duration;

use super::{Filter, Term, words};
use crate::{
    Error, Result, Understudy,
    audit::{Event, Outcome},
    clock::Moment,
    store::{Db, sql},
    text::{self, cut},
};

const NAMES: &[&str] = &[
    "agent",
    "customer",
    "ticket",
    "app",
    "scope",
    "kind",
    "outcome",
    "object",
    "sensitive",
    "request",
    "from",
    "to",
];
const MOST_WORDS: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Asked {
    pub filter: Filter,
    /// The filters that were filled in. An agent is named by id.
    pub pairs: Vec<(&'static str, String)>,
    /// Whether the customer is one in the directory, and so not a name typed in its place.
    pub customer_is_known: bool,
}

impl Asked {
    pub async fn read(u: &Understudy, typed: &[(String, String)]) -> Result<Self> {
        let mut asked = Self::default();
        for (name, value) in typed {
            let Some(&name) = NAMES.iter().find(|&known| known == name) else {
                return Err(Error::invalid(format!(
                    "There is no filter {:?}. The filters are: {}.",
                    cut(name, 40),
                    NAMES.join(", ")
                )));
            };
            let Some(mut value) = text::optional(&format!("The {name} filter"), value, 512)? else {
                continue;
            };
            if asked.get(name).is_some() {
                return Err(Error::invalid(format!("The {name} filter is given twice.")));
            }
            if name == "agent" {
                value = staff_id(u.db(), &value).await?;
            } else if name == "customer" {
                asked.customer_is_known = is_customer(u, &value).await?;
            }
            asked.add(name, &value)?;
            asked.pairs.push((name, value));
        }
        if let (Some(from), Some(until)) = (asked.filter.from, asked.filter.until)
            && from >= until
        {
            return Err(Error::invalid("The from date is after the to date."));
        }
        Ok(asked)
    }

    fn add(&mut self, name: &str, value: &str) -> Result<()> {
        let filter = &mut self.filter;
        let wrong = |mend: &str| {
            Error::invalid(format!(
                "The {name} filter {mend}, not {:?}.",
                cut(value, 40)
            ))
        };
        let date = "must be a date such as 2030-01-15, or a time such as 2030-01-15T09:30:00Z";
        match name {
            "agent" => filter.add(Term::Agent(value)),
            "customer" => filter.add(Term::Customer(value)),
            "ticket" => filter.add(Term::Ticket(value)),
            "app" => filter.add(Term::App(value)),
            "scope" => filter.add(Term::Scope(value)),
            "kind" => filter.add(Term::Kind(value)),
            "request" => filter.add(Term::Request(value)),
            "outcome" => filter
                .add(Term::Outcome(Outcome::from_word(value).ok_or_else(
                    || wrong("must be allowed, refused or failed"),
                )?)),
            "object" if !(1..=MOST_WORDS).contains(&words(value).count()) => {
                return Err(wrong("must have from 1 to 8 words or numbers"));
            }
            "object" => words(value).for_each(|word| filter.add(Term::Word(word))),
            "sensitive" => match value {
                "true" | "on" | "1" => filter.add(Term::Sensitive),
                "false" | "0" => {}
                _ => return Err(wrong("must be true or false")),
            },
            "from" => filter.from = Some(period(value).ok_or_else(|| wrong(date))?.0),
            _ => filter.until = Some(period(value).ok_or_else(|| wrong(date))?.1),
        }
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let found = self.pairs.iter().find(|(each, _)| *each == name);
        found.map(|(_, value)| value.as_str())
    }

    /// As the query of a link.
    pub fn query(&self) -> String {
        serde_urlencoded::to_string(&self.pairs).unwrap_or_default()
    }

    /// Adds the filter to an event, without the values that could be a person's name.
    pub fn describe(&self, event: Event) -> Event {
        let told = self.pairs.iter().map(|(name, value)| {
            let secret = *name == "object" || (*name == "customer" && !self.customer_is_known);
            (
                (*name).to_owned(),
                (!secret).then_some(value.as_str()).into(),
            )
        });
        event.with("filter", told.collect::<serde_json::Map<_, _>>())
    }
}

/// The start and the end of a day in UTC, or of an instant.
fn period(typed: &str) -> Option<(Moment, Moment)> {
    match Moment::parse(&format!("{typed}T00:00:00Z")) {
        Some(midnight) => Some((midnight, midnight + Duration::DAY)),
        None => Moment::parse(typed).map(|at| (at, at + Duration::MILLISECOND)),
    }
}

async fn staff_id(db: Db<'_>, typed: &str) -> Result<String> {
    // The log can name an id that the staff table has lost.
    if let Ok(id) = uuid::Uuid::try_parse(typed) {
        return Ok(id.to_string());
    }
    let found = sql("SELECT id FROM staff WHERE id = $1 OR email = $1").bind(typed.to_lowercase());
    let unknown = || Error::invalid(format!("No staff member has the id or email {typed:?}."));
    Ok(found
        .optional::<(String,)>(db)
        .await?
        .ok_or_else(unknown)?
        .0)
}

async fn is_customer(u: &Understudy, id: &str) -> Result<bool> {
    let apps = u.policy.apps.iter().map(|app| &app.id);
    let found = sql("SELECT id FROM customers WHERE id = $1")
        .bind(id)
        .push_list(" AND app IN ", apps);
    Ok(found.optional::<(String,)>(u.db()).await?.is_some())
}
