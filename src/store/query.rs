//! A query that is written once and runs on either database.

use std::{borrow::Cow, fmt::Write};

use sqlx::{
    AssertSqlSafe, Decode, FromRow, Postgres, Row as _, SqlSafeStr, SqlStr, Sqlite, Type,
    postgres::PgRow, sqlite::SqliteRow,
};

use super::{Db, Open, Pool, Tx, Value};
use crate::Result;

/// The text is always a literal of ours, so people's text can only arrive as a bound value.
pub fn sql(text: &'static str) -> Query {
    Query {
        text: Cow::Borrowed(text),
        values: Vec::new(),
    }
}

#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    text: Cow<'static, str>,
    values: Vec<Value>,
}

/// Anything that `#[derive(sqlx::FromRow)]` makes, and tuples.
pub trait Row: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> {}

impl<T: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow>> Row for T {}

enum Rows {
    Sqlite(Vec<SqliteRow>),
    Postgres(Vec<PgRow>),
}

/// Expands `$run` once for each database, in a pool and in a transaction.
macro_rules! on_either {
    ($self:ident, $db:ident, $pool:ident, |$query:ident, $on:ident, $rows:ident| $run:expr) => {
        match $db {
            Db::Store(store) => match &store.$pool {
                Pool::Sqlite(on) => on_either!(@ $self, Sqlite, on, $query, $on, $rows, $run),
                Pool::Postgres(on) => on_either!(@ $self, Postgres, on, $query, $on, $rows, $run),
            },
            Db::Tx(Tx(Open::Sqlite(tx))) => {
                on_either!(@ $self, Sqlite, &mut **tx, $query, $on, $rows, $run)
            }
            Db::Tx(Tx(Open::Postgres(tx))) => {
                on_either!(@ $self, Postgres, &mut **tx, $query, $on, $rows, $run)
            }
        }
    };
    (@ $self:ident, $kind:ident, $executor:expr, $query:ident, $on:ident, $rows:ident, $run:expr) => {{
        let (text, values) = $self.finish();
        let mut $query = sqlx::query::<$kind>(text);
        for value in values {
            $query = match value {
                Value::Text(text) => $query.bind(text),
                Value::Int(int) => $query.bind(int),
                Value::Bool(flag) => $query.bind(flag),
            };
        }
        let ($on, $rows) = ($executor, Rows::$kind);
        $run
    }};
}

impl Tx {
    /// Runs `head`, a `VALUES` list of these rows, and `tail`, in as many statements as they need.
    pub async fn insert<const N: usize>(
        &mut self,
        head: &'static str,
        rows: Vec<[Value; N]>,
        tail: &'static str,
    ) -> Result<()> {
        // Each length of statement is prepared and kept, so there must not be very many.
        const MOST_VALUES: usize = 480;
        let mut rows = rows.into_iter().peekable();
        while rows.peek().is_some() {
            let mut query = sql(head);
            for (at, row) in rows.by_ref().take(MOST_VALUES / N).enumerate() {
                let before = if at == 0 { " VALUES " } else { ", " };
                query = match self.0 {
                    Open::Sqlite(_) => query.push(before).push_unnumbered(row),
                    Open::Postgres(_) => query.push_list(before, row),
                };
            }
            query.push(tail).run(self.db()).await?;
        }
        Ok(())
    }
}

impl Query {
    /// Gives a value to the next of `$1`, `$2` and so on.
    pub fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    pub fn push(mut self, text: &'static str) -> Self {
        self.text.to_mut().push_str(text);
        self
    }

    /// Appends `text` and then a placeholder for `value`.
    pub fn push_bind(self, text: &'static str, value: impl Into<Value>) -> Self {
        let mut query = self.push(text).bind(value);
        let number = query.values.len();
        // Writing to a string cannot fail.
        let _ = write!(query.text.to_mut(), "${number}");
        query
    }

    /// Appends `text` and then `(a, b, c)`, for `IN` and `VALUES`. An empty list is `(NULL)`.
    pub fn push_list<V: Into<Value>>(
        self,
        text: &'static str,
        values: impl IntoIterator<Item = V>,
    ) -> Self {
        let mut values = values.into_iter();
        let Some(first) = values.next() else {
            return self.push(text).push("(NULL)");
        };
        let opened = self.push(text).push_bind("(", first);
        values
            .fold(opened, |query, value| query.push_bind(", ", value))
            .push(")")
    }

    /// Appends `(?, ?, ?)`. SQLite finds each `$N` by a linear search, every time that it is bound.
    fn push_unnumbered(self, values: impl IntoIterator<Item = Value>) -> Self {
        let marked = values
            .into_iter()
            .enumerate()
            .fold(self, |query, (at, value)| {
                query.push(if at == 0 { "(?" } else { ", ?" }).bind(value)
            });
        marked.push(")")
    }

    pub fn limit(self, most: usize) -> Self {
        self.push_bind(" LIMIT ", i64::try_from(most).unwrap_or(i64::MAX))
    }

    /// Runs a write, and says how many rows it touched.
    pub async fn run(self, db: Db<'_>) -> Result<u64> {
        on_either!(self, db, writers, |query, on, _rows| {
            Ok(query.execute(on).await?.rows_affected())
        })
    }

    /// Outside a transaction this can only read.
    pub async fn all<T: Row>(self, db: Db<'_>) -> Result<Vec<T>> {
        let decoded: sqlx::Result<_> = match self.fetch(db).await? {
            Rows::Sqlite(rows) => rows.iter().map(FromRow::from_row).collect(),
            Rows::Postgres(rows) => rows.iter().map(FromRow::from_row).collect(),
        };
        Ok(decoded?)
    }

    pub async fn optional<T: Row>(self, db: Db<'_>) -> Result<Option<T>> {
        Ok(self.all(db).await?.into_iter().next())
    }

    pub async fn one<T: Row>(self, db: Db<'_>) -> Result<T> {
        Ok(self.optional(db).await?.ok_or(sqlx::Error::RowNotFound)?)
    }

    /// The first column of the first row.
    pub async fn value<T>(self, db: Db<'_>) -> Result<T>
    where
        T: Type<Sqlite> + Type<Postgres>,
        T: for<'r> Decode<'r, Sqlite> + for<'r> Decode<'r, Postgres>,
    {
        let decoded = match self.fetch(db).await? {
            Rows::Sqlite(rows) => rows.first().map(|row| row.try_get(0)),
            Rows::Postgres(rows) => rows.first().map(|row| row.try_get(0)),
        };
        Ok(decoded.ok_or(sqlx::Error::RowNotFound)??)
    }

    async fn fetch(self, db: Db<'_>) -> Result<Rows> {
        on_either!(self, db, readers, |query, on, rows| {
            Ok(rows(query.fetch_all(on).await?))
        })
    }

    fn finish(self) -> (SqlStr, Vec<Value>) {
        // On SQLite a missing value would silently become NULL.
        debug_assert!(
            !self.text.contains(&format!("${}", self.values.len() + 1)),
            "a value is missing for: {}",
            self.text
        );
        let text = match self.text {
            Cow::Borrowed(text) => text.into_sql_str(),
            Cow::Owned(text) => AssertSqlSafe(text).into_sql_str(),
        };
        (text, self.values)
    }
}
