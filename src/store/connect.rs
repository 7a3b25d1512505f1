//! Opening a database and bringing its schema up to date.

use std::{str::FromStr, time::Duration};

use sqlx::{
    ConnectOptions,
    migrate::MigrateError,
    pool::PoolOptions,
    postgres::PgConnectOptions,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous},
};

use super::{Pool, Store, sql};
use crate::{Error, Result};

/// How long a request waits for the database before it is refused.
const PATIENCE: Duration = Duration::from_secs(10);

impl Store {
    /// Creates the database if it is SQLite and missing, and migrates it.
    pub async fn open(url: &str, demo: bool) -> Result<Self> {
        let store = Self::connect(url, true).await?;
        store.refuse_if_moved().await?;
        store.migrate().await?;
        store.claim(demo).await?;
        Ok(store)
    }

    pub async fn open_as_it_is(url: &str) -> Result<Self> {
        Self::connect(url, false).await
    }

    async fn connect(url: &str, create: bool) -> Result<Self> {
        let connected = match url.split_once(':') {
            Some(("sqlite", _)) => sqlite(url, create).await,
            Some(("postgres" | "postgresql", _)) => postgres(url).await,
            _ => {
                return Err(Error::invalid(
                    "The database address must start with sqlite:// or postgres://.",
                ));
            }
        };
        connected.map_err(|error| Error::fault(format!("cannot open the database: {error}")))
    }

    async fn migrate(&self) -> Result<()> {
        let migrated = match &self.writers {
            Pool::Sqlite(pool) => sqlx::migrate!("migrations/sqlite").run(pool).await,
            Pool::Postgres(pool) => sqlx::migrate!("migrations/postgres").run(pool).await,
        };
        migrated.map_err(|error| match error {
            MigrateError::VersionMissing(version) => Error::invalid(format!(
                "This database was written by a newer release of Understudy (it has migration \
                 {version}). Upgrade Understudy; nothing was changed."
            )),
            other => Error::fault(format!("cannot migrate the database: {other}")),
        })
    }

    /// The demo's staff have published passwords, so its database and a real one never mix.
    async fn claim(&self, demo: bool) -> Result<()> {
        let claimed = || sql("SELECT demo FROM installation");
        if claimed().optional::<(bool,)>(self.db()).await?.is_none() {
            let claim =
                sql("INSERT INTO installation (id, demo) VALUES (1, $1) ON CONFLICT DO NOTHING");
            claim.bind(demo).run(self.db()).await?;
        }
        let is_demo: bool = claimed().value(self.db()).await?;
        match (is_demo, demo) {
            (true, false) => Err(Error::invalid(
                "This database belongs to the demo, whose passwords are public. Use another.",
            )),
            (false, true) => Err(Error::invalid(
                "This database belongs to a real installation. The demo will not touch it.",
            )),
            _ => Ok(()),
        }
    }
}

fn pool<DB: sqlx::Database>(connections: u32) -> PoolOptions<DB> {
    PoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(PATIENCE)
}

async fn sqlite(url: &str, create: bool) -> sqlx::Result<Store> {
    if url.contains(":memory:") || url.contains("mode=memory") {
        let why = "an audit log cannot live in memory; name a file";
        return Err(sqlx::Error::Configuration(why.into()));
    }
    let options = SqliteConnectOptions::from_str(url)?
        .busy_timeout(PATIENCE / 2)
        .disable_statement_logging();
    if create {
        create_private(options.get_filename())?;
    } else if !options.get_filename().exists() {
        let why = format!("{} does not exist", options.get_filename().display());
        return Err(sqlx::Error::Configuration(why.into()));
    }
    let writing = options
        .clone()
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        // What is erased must not stay behind in free space.
        .pragma("secure_delete", "ON");
    let writers = pool(1).test_before_acquire(false);
    let readers = pool(4).test_before_acquire(false);
    Ok(Store {
        writers: Pool::Sqlite(writers.connect_with(writing).await?),
        readers: Pool::Sqlite(readers.connect_lazy_with(options.read_only(true))),
    })
}

/// SQLite would let every user of the machine read a new file.
fn create_private(path: &std::path::Path) -> std::io::Result<()> {
    // Closing any handle to a file drops the locks that this process holds on it.
    if path.exists() {
        return Ok(());
    }
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.create(true).append(true).open(path) {
        Ok(_) => Ok(()),
        Err(error) => Err(std::io::Error::other(format!(
            "{}: {error}",
            path.display()
        ))),
    }
}

async fn postgres(url: &str) -> sqlx::Result<Store> {
    let options = PgConnectOptions::from_str(url)?.disable_statement_logging();
    // A pool retries until it times out, and then no longer says why.
    sqlx::Connection::close(options.connect().await?).await?;
    // An instance that stalls while it holds the log's head must not stall the others.
    let writing = options.clone().options([
        ("lock_timeout", "10s"),
        ("idle_in_transaction_session_timeout", "60s"),
        ("client_min_messages", "warning"),
    ]);
    // A plan made for the average value would read every row of a common one, such as a search term.
    let reading = options.options([("plan_cache_mode", "force_custom_plan")]);
    Ok(Store {
        writers: Pool::Postgres(pool(4).connect_lazy_with(writing)),
        readers: Pool::Postgres(pool(8).connect_lazy_with(reading)),
    })
}
