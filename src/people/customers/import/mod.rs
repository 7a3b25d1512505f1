//! Adding and updating customers: all or nothing, without holding up live sessions.
//!
//! A long transaction would stall the guard. So a file is first checked and [`stage`]d where no rule
//! looks. One short transaction then [`accept`]s it, and from that moment the whole of it will be
//! written, a batch at a time, by this process or by whichever comes next.

mod apply;
mod stage;
mod write;

pub use apply::{accept, finish, tick};
use serde::{Deserialize, Serialize};
pub use stage::{discard, stage};
pub use write::{Change, write};

use super::{
    Customer,
    file::{Layout, Row},
};
use crate::{
    Code, Result, Understudy,
    audit::Event,
    clock::Moment,
    store::{Db, sql, text_enum},
};

pub const IMPORTED: &str = "customers.imported";

/// Rows in one transaction: few enough that a live session hardly notices it.
const BATCH: usize = 1000;
/// Of the customers that a person should look at, this many are named.
const MOST_NAMED: usize = 20;

text_enum! {
    pub enum State {
        Reading = "reading",
        Ready = "ready",
        Accepted = "accepted",
        Done = "done",
    }
}

/// What a file does to the directory. It holds no names or emails.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    pub layout: Layout,
    pub added: i64,
    pub updated: i64,
    pub unchanged: i64,
    pub protected: i64,
    pub unprotected: Noted,
    /// Left out, because their details were erased.
    pub erased: Noted,
    pub batches: i64,
}

/// How many rows there are of some kind, and the line and id of the first few.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Noted {
    pub count: i64,
    first: Vec<(u64, String)>,
}

impl Noted {
    fn add(&mut self, line: u64, id: &str) {
        self.count += 1;
        if self.first.len() < MOST_NAMED {
            self.first.push((line, id.to_owned()));
        }
    }

    fn in_words(&self, what: &str) -> Option<String> {
        let named = self.first.iter();
        let named: Vec<String> = named.map(|(n, id)| format!("{id} (line {n})")).collect();
        let more = match self.count - named.len() as i64 {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        (self.count > 0).then(|| format!("{what}: {}{more}.", named.join(", ")))
    }
}

impl Summary {
    pub fn rows(&self) -> i64 {
        self.added + self.updated + self.unchanged + self.erased.count
    }

    pub fn counts(&self) -> String {
        format!(
            "{} new, {} changed, {} unchanged",
            self.added, self.updated, self.unchanged
        )
    }

    /// What nobody should miss.
    pub fn cautions(&self) -> Vec<String> {
        let unprotected = self.unprotected.in_words("No longer protected");
        let erased = self.erased.in_words("Left out, because they were erased");
        let lines = self.layout.left_out.iter().cloned();
        unprotected.into_iter().chain(erased).chain(lines).collect()
    }
}

/// A file on its way in.
#[derive(Clone, Debug)]
pub struct Import {
    pub id: String,
    pub app: String,
    pub staff: Option<String>,
    pub state: State,
    pub summary: Summary,
    touched_at: Moment,
}

impl Import {
    pub async fn get(db: Db<'_>, id: &str) -> Result<Self> {
        let found = sql(
            "SELECT app, staff, state, summary, touched_at FROM customer_imports WHERE id = $1",
        );
        let found: Option<(_, _, _, String, _)> = found.bind(id).optional(db).await?;
        let (app, staff, state, summary, touched_at) = found.ok_or_else(lapsed)?;
        Ok(Self {
            id: id.to_owned(),
            app,
            staff,
            state,
            summary: serde_json::from_str(&summary)?,
            touched_at,
        })
    }

    /// The first few rows that would change something, with what each would do.
    pub async fn preview(&self, u: &Understudy, most: usize) -> Result<Vec<(Row, Change)>> {
        let batch = apply::next_batch(u.db(), &self.id).await?;
        let mut rows = batch.map(|(_, rows)| rows).unwrap_or_default();
        rows.truncate(most);
        let changes = write::compare(u.db(), &self.app, &rows).await?;
        let all = rows.into_iter().zip(changes);
        Ok(all
            .filter(|(_, change)| *change != Change::Erased)
            .collect())
    }

    pub async fn batches_left(&self, db: Db<'_>) -> Result<i64> {
        let left = sql("SELECT COUNT(*) FROM customer_import_batches WHERE import = $1");
        left.bind(&self.id).value(db).await
    }
}

fn lapsed() -> crate::Error {
    Code::NotFound.because("This import was cancelled or has lapsed. Choose the file again.")
}

/// Adds or updates a few customers in one transaction. An erased customer fails the whole.
pub async fn save(u: &Understudy, app: &str, customers: &[Customer]) -> Result<()> {
    let row = |customer: &Customer| Row {
        id: customer.id.clone(),
        name: customer.name.clone(),
        email: customer.email.clone(),
        protected: Some(customer.protected),
    };
    let rows: Vec<Row> = customers.iter().map(row).collect();
    let mut event = Event::new(IMPORTED);
    event.app = Some(app.to_owned());
    let mut tx = u.begin().await?;
    let changes = write(&mut tx, app, &rows, None).await?;
    if let Some((row, _)) = rows.iter().zip(changes).find(|(_, c)| *c == Change::Erased) {
        return Err(Code::Conflict.because(format!(
            "The customer \"{}\" was erased, and cannot be brought back.",
            row.id
        )));
    }
    tx.record(event.with("rows", rows.len()));
    tx.commit().await
}
