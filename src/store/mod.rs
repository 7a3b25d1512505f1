//! The two databases, behind one way of asking.

mod column;
mod connect;
mod keys;
mod query;
mod tally;
mod transfer;

pub(crate) use column::text_enum;
pub use column::{Value, Words};
pub use keys::Keys;
pub use query::{Query, Row, sql};
use sqlx::{PgPool, Postgres, Sqlite, SqlitePool, Transaction};
pub use tally::{Tally, try_again};

use crate::Result;

#[derive(Clone, Debug)]
pub struct Store {
    readers: Pool,
    /// Apart from the readers, so that a queue of writers cannot starve them.
    writers: Pool,
}

#[derive(Clone, Debug)]
enum Pool {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

/// A write transaction. Dropping it rolls it back.
pub struct Tx(Open);

enum Open {
    Sqlite(Transaction<'static, Sqlite>),
    Postgres(Transaction<'static, Postgres>),
}

/// Where a query runs.
pub enum Db<'a> {
    Store(&'a Store),
    Tx(&'a mut Tx),
}

impl Store {
    pub fn db(&self) -> Db<'_> {
        Db::Store(self)
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self.writers, Pool::Postgres(_))
    }

    /// For bookkeeping that needs no event. Any other change starts with `Understudy::begin`.
    ///
    /// SQLite has one writer: while this is open, write only through it.
    pub async fn begin(&self) -> Result<Tx> {
        Ok(Tx(match &self.writers {
            // A read that upgrades to a write fails at once, whatever the busy timeout.
            Pool::Sqlite(pool) => Open::Sqlite(pool.begin_with("BEGIN IMMEDIATE").await?),
            Pool::Postgres(pool) => Open::Postgres(pool.begin().await?),
        }))
    }

    /// Drops the older copies of pages from SQLite's write-ahead log, unless a reader is in the way.
    pub async fn forget_old_pages(&self) -> Result<()> {
        if !self.is_postgres() {
            sql("PRAGMA wal_checkpoint(TRUNCATE)")
                .run(self.db())
                .await?;
        }
        Ok(())
    }

    pub async fn close(&self) {
        for pool in [&self.readers, &self.writers] {
            match pool {
                Pool::Sqlite(pool) => pool.close().await,
                Pool::Postgres(pool) => pool.close().await,
            }
        }
    }
}

impl Tx {
    pub fn db(&mut self) -> Db<'_> {
        Db::Tx(self)
    }

    pub async fn commit(self) -> Result<()> {
        match self.0 {
            Open::Sqlite(tx) => tx.commit().await?,
            Open::Postgres(tx) => tx.commit().await?,
        }
        Ok(())
    }
}

impl Db<'_> {
    /// Lends the same place to one more query.
    pub fn again(&mut self) -> Db<'_> {
        match self {
            Self::Store(store) => Db::Store(store),
            Self::Tx(tx) => Db::Tx(tx),
        }
    }
}
