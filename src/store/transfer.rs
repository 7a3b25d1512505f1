//! Whole-database copies: a backup of SQLite, and the move from SQLite to Postgres.

use std::path::Path;

use futures::{StreamExt, TryStreamExt};
use sqlx::{AssertSqlSafe, PgConnection, SqliteConnection};

use super::{Pool, Store, sql};
use crate::{Code, Error, Result};

const ROWS_PER_INSERT: usize = 2000;
/// Two copies that both took events would be two histories under one key.
const RETIRE: &str = "CREATE TRIGGER events_moved BEFORE INSERT ON events \
    BEGIN SELECT RAISE(ABORT, 'this database was moved to Postgres'); END";

impl Store {
    /// Writes a snapshot to a new file, which appears whole or not at all. Writers carry on.
    pub async fn back_up(&self, to: &Path) -> Result<()> {
        let Pool::Sqlite(pool) = &self.readers else {
            return Err(Error::invalid(
                "This command backs up SQLite. For Postgres, use pg_dump or your usual backups.",
            ));
        };
        let name = to.display();
        let failed =
            |error: std::io::Error| Error::invalid(format!("Cannot write {name}: {error}."));
        if to.exists() {
            return Err(
                Code::Conflict.because(format!("{name} already exists, and was left as it is."))
            );
        }
        let folder = std::path::absolute(to)?;
        let draft =
            tempfile::NamedTempFile::new_in(folder.parent().unwrap_or(&folder)).map_err(failed)?;
        let path = draft.path().to_string_lossy();
        sqlx::query("VACUUM INTO $1")
            .bind(path.as_ref())
            .execute(pool)
            .await?;
        draft.as_file().sync_all().map_err(failed)?;
        draft
            .persist_noclobber(to)
            .map_err(|error| failed(error.error))?;
        Ok(())
    }

    /// Copies every table into an unused Postgres database, all or nothing.
    pub async fn copy_into(
        &self,
        target: &Self,
        mut progress: impl FnMut(&str, usize),
    ) -> Result<()> {
        let (Pool::Sqlite(from), Pool::Postgres(to)) = (&self.readers, &target.writers) else {
            return Err(Error::invalid(
                "This command copies from SQLite to Postgres only.",
            ));
        };
        let (mut from, mut to) = (from.begin().await?, to.begin().await?);
        let head = "SELECT seq FROM log_head";
        let copied_head: i64 = sqlx::query_scalar(head).fetch_one(&mut *from).await?;
        let locked = sqlx::query_scalar::<_, i64>("SELECT seq FROM log_head FOR UPDATE");
        if locked.fetch_one(&mut *to).await? > 0 {
            return Err(
                Code::Conflict.because("The Postgres database is in use. Give an empty one.")
            );
        }
        // A table is created after those it refers to.
        let tables: Vec<String> = sqlx::query_scalar(
            "SELECT name FROM sqlite_master WHERE type = 'table' \
             AND name NOT LIKE 'sqlite%' AND name <> '_sqlx_migrations' ORDER BY rowid",
        )
        .fetch_all(&mut *from)
        .await?;
        for table in &tables {
            copy_table(&mut from, &mut to, table, &mut progress).await?;
        }
        sqlx::query("ANALYZE").execute(&mut *to).await?;
        // Held until both are committed, so that no event can slip in between.
        let mut source = self.begin().await?;
        if sql(head).value::<i64>(source.db()).await? != copied_head {
            return Err(Code::Conflict.because(
                "The SQLite database changed during the copy, so nothing was copied. Stop the server first.",
            ));
        }
        sql(RETIRE).run(source.db()).await?;
        to.commit().await?;
        source.commit().await
    }

    pub(super) async fn refuse_if_moved(&self) -> Result<()> {
        let moved = sql("SELECT EXISTS (SELECT 1 FROM sqlite_master WHERE name = 'events_moved')");
        if !self.is_postgres() && moved.value(self.db()).await? {
            return Err(Error::invalid(
                "This database was moved to Postgres. Point server.database or DATABASE_URL there.",
            ));
        }
        Ok(())
    }
}

/// Rows travel as JSON, so that each database reads and writes its own types.
async fn copy_table(
    from: &mut SqliteConnection,
    to: &mut PgConnection,
    table: &str,
    progress: &mut impl FnMut(&str, usize),
) -> Result<()> {
    let columns = sqlx::query_scalar::<_, String>("SELECT name FROM pragma_table_info($1)");
    let columns = columns.bind(table).fetch_all(&mut *from).await?;
    // These names go into statements, and whoever can write the file can choose them.
    let is_plain = |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_plain(table) || !columns.iter().all(|column| is_plain(column)) {
        return Err(Error::invalid(format!(
            "The table {table:?} is not Understudy's."
        )));
    }
    // A migration may have left a first row, which the source's replaces.
    let seeded = AssertSqlSafe(format!("SELECT EXISTS (SELECT 1 FROM \"{table}\")"));
    if sqlx::query_scalar(seeded).fetch_one(&mut *to).await? {
        sqlx::query(AssertSqlSafe(format!("DELETE FROM \"{table}\"")))
            .execute(&mut *to)
            .await?;
    }
    let pairs: Vec<String> = columns
        .iter()
        .map(|column| format!("'{column}', \"{column}\""))
        .collect();
    let select = format!("SELECT json_object({}) FROM \"{table}\"", pairs.join(", "));
    let insert = format!(
        "INSERT INTO \"{table}\" SELECT * FROM json_populate_recordset(NULL::\"{table}\", $1::json)"
    );
    let rows = sqlx::query_scalar::<_, String>(AssertSqlSafe(select)).fetch(from);
    let mut batches = rows.try_chunks(ROWS_PER_INSERT);
    while let Some(batch) = batches.next().await {
        let batch = batch.map_err(|error| error.1)?;
        let insert = sqlx::query(AssertSqlSafe(insert.as_str()));
        insert
            .bind(format!("[{}]", batch.join(",")))
            .execute(&mut *to)
            .await?;
        progress(table, batch.len());
    }
    Ok(())
}
