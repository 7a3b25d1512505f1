//! `understudy backup` and `understudy copy-database`.

use std::path::Path;

use indicatif::ProgressBar;

use crate::{
    Error, Result, Understudy,
    audit::{self, Event, kind},
    clock::Clock,
    policy::Policy,
    store::Store,
};

pub async fn backup(config: &Path, file: &Path) -> Result<()> {
    let policy = Policy::load(config)?;
    // Not migrated: a backup is what one takes before an upgrade.
    Store::open_as_it_is(&policy.server.database)
        .await?
        .back_up(file)
        .await?;
    println!(
        "Wrote {}. Keep a copy of {} and of the policy file with it.",
        file.display(),
        policy.server.keys.display()
    );
    Ok(())
}

pub async fn copy(config: &Path, to: String) -> Result<()> {
    let mut policy = Policy::load(config)?;
    if !policy.server.database.starts_with("sqlite") || !to.starts_with("postgres") {
        return Err(Error::invalid(
            "This command copies the policy's SQLite database to a postgres:// address.",
        ));
    }
    Store::open_as_it_is(&policy.server.database)
        .await?
        .close()
        .await;
    let source = super::open(config).await?;
    policy.server.database = to;
    let target = Understudy::open(policy, Clock::default()).await?;
    let bar = ProgressBar::new_spinner();
    let copying = source.store.copy_into(&target.store, |table, rows| {
        bar.inc(rows as u64);
        bar.set_message(format!("{} rows, now {table}", bar.position()));
    });
    copying.await?;
    bar.finish_and_clear();
    audit::verify(&target).await?;
    target
        .log
        .record(Event::new(kind::DATABASE_COPIED).with("rows", bar.position()))
        .await?;
    println!(
        "Copied {} rows, and the log verifies. Now point server.database or DATABASE_URL at Postgres.",
        bar.position()
    );
    Ok(())
}
