//! Checking a whole file, and putting aside the rows that change something.

use super::{BATCH, Change, Import, State, Summary, write::compare};
use crate::{
    Code, Error, Result, Understudy,
    people::customers::file::{Options, Reader, Row, Source},
    secret,
    store::sql,
};

/// Changes no customer. `progress` is told how many bytes have been read.
pub async fn stage(
    u: &Understudy,
    app: &str,
    source: Box<dyn Source>,
    options: Options,
    staff: Option<&str>,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Import> {
    let app = &u.policy.named_app(app)?.id;
    let opening = tokio::task::spawn_blocking(move || Reader::open(source, &options));
    let reader = opening.await.map_err(Error::fault)??;
    let mut import = Import {
        id: secret::id(),
        app: app.clone(),
        staff: staff.map(String::from),
        state: State::Reading,
        summary: Summary {
            layout: reader.layout.clone(),
            ..Summary::default()
        },
        touched_at: u.now(),
    };
    sql("INSERT INTO customer_imports VALUES ($1, $2, $3, $4, $5, $6)")
        .bind(&import.id)
        .bind(app)
        .bind(staff)
        .bind(import.state)
        .bind(serde_json::to_string(&import.summary)?)
        .bind(import.touched_at)
        .run(u.db())
        .await?;
    if let Err(error) = read_all(u, &mut import, reader, progress).await {
        // If this fails too, the leftovers lapse. The first error is the one to tell.
        let _ = discard(u, &import.id).await;
        return Err(error);
    }
    Ok(import)
}

async fn read_all(
    u: &Understudy,
    import: &mut Import,
    mut reader: Reader,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<()> {
    let mut waiting = Vec::new();
    loop {
        let reading = tokio::task::spawn_blocking(move || (reader.rows(BATCH), reader));
        let read;
        (read, reader) = reading.await.map_err(Error::fault)?;
        let (lines, rows): (Vec<u64>, Vec<Row>) = read?.into_iter().unzip();
        if rows.is_empty() {
            break;
        }
        let changes = compare(u.db(), &import.app, &rows).await?;
        for ((line, row), change) in lines.into_iter().zip(rows).zip(changes) {
            waiting.extend(count(&mut import.summary, line, row, change));
            if waiting.len() == BATCH {
                put_aside(u, import, std::mem::take(&mut waiting)).await?;
            }
        }
        progress(reader.bytes_read());
    }
    import.summary.layout = reader.layout;
    if import.summary.rows() == 0 {
        return Err(Error::invalid("The file has a header but no customers."));
    }
    if !waiting.is_empty() {
        put_aside(u, import, waiting).await?;
    }
    import.state = State::Ready;
    // A count of the batches shows that none was tidied away in the meantime.
    let ready = sql(
        "UPDATE customer_imports SET state = 'ready', summary = $1, touched_at = $2 WHERE id = $3 \
         AND $4 = (SELECT COUNT(*) FROM customer_import_batches WHERE import = $3)",
    )
    .bind(serde_json::to_string(&import.summary)?)
    .bind(u.now())
    .bind(&import.id)
    .bind(import.summary.batches);
    match ready.run(u.db()).await? {
        0 => Err(super::lapsed()),
        _ => Ok(()),
    }
}

/// Counts a row, and gives it back if it is to be written.
fn count(summary: &mut Summary, line: u64, mut row: Row, change: Change) -> Option<Row> {
    match change {
        Change::Added => summary.added += 1,
        Change::Updated { .. } => summary.updated += 1,
        Change::Unchanged => summary.unchanged += 1,
        Change::Erased => summary.erased.add(line, &row.id),
    }
    if !change.writes() {
        return None;
    }
    // Only the changes that the preview showed are made, even if someone is protected after it.
    row.protected.take_if(|now| *now == change.was_protected());
    match row.protected {
        Some(true) => summary.protected += 1,
        Some(false) => summary.unprotected.add(line, &row.id),
        None => {}
    }
    Some(row)
}

async fn put_aside(u: &Understudy, import: &mut Import, rows: Vec<Row>) -> Result<()> {
    sql("INSERT INTO customer_import_batches VALUES ($1, $2, $3)")
        .bind(&import.id)
        .bind(import.summary.batches)
        .bind(serde_json::to_string(&rows)?)
        .run(u.db())
        .await?;
    import.summary.batches += 1;
    Ok(())
}

/// Forgets an import, unless it is being written.
pub async fn discard(u: &Understudy, id: &str) -> Result<()> {
    // From here on nobody can accept it.
    let claim =
        sql("UPDATE customer_imports SET state = 'reading' WHERE id = $1 AND state <> 'accepted'");
    if claim.bind(id).run(u.db()).await? == 0 {
        return Err(Code::Conflict.because("This import can no longer be cancelled."));
    }
    let some = sql(
        "DELETE FROM customer_import_batches WHERE import = $1 AND number IN \
         (SELECT number FROM customer_import_batches WHERE import = $1 LIMIT 50)",
    )
    .bind(id);
    while some.clone().run(u.db()).await? > 0 {}
    let rest = sql("DELETE FROM customer_imports WHERE id = $1");
    rest.bind(id).run(u.db()).await.map(drop)
}
