//! Comparing rows with the directory, and writing the difference.

use std::collections::HashMap;

use crate::{
    Result,
    audit::{Event, Recorder},
    people::{
        Customer,
        customers::{file::Row, protection_event, terms},
        mailbox,
    },
    store::{Db, sql},
};

const EMAIL_CHANGED: &str = "customer.email_changed";

/// SQLite looks up each `$N` by a linear search, so longer statements are slower, not faster.
const IDS_PER_STATEMENT: usize = 192;

/// What a row does to the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Added,
    Updated {
        was_protected: bool,
        new_email: bool,
    },
    Unchanged,
    /// The customer was erased, so the row is left out.
    Erased,
}

#[derive(sqlx::FromRow)]
struct Stored {
    #[sqlx(flatten)]
    customer: Customer,
    erased: bool,
}

impl Change {
    pub fn was_protected(self) -> bool {
        matches!(self, Self::Updated { was_protected, .. } if was_protected)
    }

    pub fn writes(self) -> bool {
        matches!(self, Self::Added | Self::Updated { .. })
    }
}

pub(super) async fn compare(mut db: Db<'_>, app: &str, rows: &[Row]) -> Result<Vec<Change>> {
    let mut known = HashMap::new();
    for some in rows.chunks(IDS_PER_STATEMENT) {
        let found: Vec<Stored> = sql(
            "SELECT id, name, email, protected, (erased_at IS NOT NULL) AS erased FROM customers",
        )
        .push_bind(" WHERE app = ", app)
        .push_list(" AND id IN ", some.iter().map(|row| &row.id))
        .all(db.again())
        .await?;
        known.extend(found.into_iter().map(|it| (it.customer.id.clone(), it)));
    }
    let change = |row: &Row| match known.get(&row.id) {
        None => Change::Added,
        Some(stored) if stored.erased => Change::Erased,
        Some(Stored { customer: old, .. }) => {
            let was_protected = old.protected;
            let keeps_protection = row.protected.is_none_or(|now| now == was_protected);
            if keeps_protection && old.name == row.name && old.email == row.email {
                Change::Unchanged
            } else {
                Change::Updated {
                    was_protected,
                    new_email: old.email != row.email,
                }
            }
        }
    };
    Ok(rows.iter().map(change).collect())
}

/// Writes rows whose ids differ, and says what each did. A change of protection or email is recorded.
pub async fn write(
    tx: &mut Recorder,
    app: &str,
    rows: &[Row],
    by: Option<&str>,
) -> Result<Vec<Change>> {
    let changes = compare(tx.db(), app, rows).await?;
    let (mut customers, mut words, mut updated) = (Vec::new(), Vec::new(), Vec::new());
    for (row, change) in rows.iter().zip(&changes).filter(|(_, c)| c.writes()) {
        let customer = Customer {
            id: row.id.clone(),
            name: row.name.clone(),
            email: row.email.clone(),
            protected: row.protected.unwrap_or(change.was_protected()),
        };
        if *change != Change::Added {
            updated.push(&row.id);
            let protection = (customer.protected != change.was_protected())
                .then(|| protection_event(app, &row.id, customer.protected));
            // Whoever chooses the address gets the customer's notices, and can consent for them.
            let email = matches!(
                change,
                Change::Updated {
                    new_email: true,
                    ..
                }
            )
            .then(|| {
                Event::new(EMAIL_CHANGED)
                    .about(app, &row.id)
                    .sensitive(true)
            });
            for mut event in protection.into_iter().chain(email) {
                event.actor = by.map(String::from);
                tx.record(event);
            }
        }
        for term in terms(&customer) {
            words.push([app.into(), term.into(), (&row.id).into()]);
        }
        customers.push([
            app.into(),
            customer.id.into(),
            customer.name.into(),
            customer.email.into(),
            mailbox(&row.email).into(),
            customer.protected.into(),
        ]);
    }
    for ids in updated.chunks(IDS_PER_STATEMENT) {
        sql("DELETE FROM customer_terms")
            .push_bind(" WHERE app = ", app)
            .push_list(" AND customer IN ", ids.iter().copied())
            .run(tx.db())
            .await?;
    }
    let into = "INSERT INTO customers (app, id, name, email, mailbox, protected)";
    let or = " ON CONFLICT (app, id) DO UPDATE SET name = excluded.name, email = excluded.email, \
              mailbox = excluded.mailbox, protected = excluded.protected";
    tx.tx().insert(into, customers, or).await?;
    let into = "INSERT INTO customer_terms (app, term, customer)";
    tx.tx()
        .insert(into, words, " ON CONFLICT DO NOTHING")
        .await?;
    Ok(changes)
}
