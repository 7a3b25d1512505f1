//! Adding and updating customers.

use super::{Customer, terms};
use crate::{Result, Understudy, audit::Event, people::mailbox, store::sql};

/// Adds these customers, or updates the ones that are there already.
pub async fn save(understudy: &Understudy, app: &str, customers: &[Customer]) -> Result<()> {
    let mut tx = understudy.begin().await?;
    for customer in customers {
        sql(
            "INSERT INTO customers (app, id, name, email, mailbox, protected) \
             VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (app, id) DO UPDATE SET \
             name = $3, email = $4, mailbox = $5, protected = $6",
        )
        .bind(app)
        .bind(&customer.id)
        .bind(&customer.name)
        .bind(&customer.email)
        .bind(mailbox(&customer.email))
        .bind(customer.protected)
        .run(tx.db())
        .await?;
        for term in terms(customer) {
            sql("INSERT INTO customer_terms VALUES ($1, $2, $3) ON CONFLICT DO NOTHING")
                .bind(app)
                .bind(term)
                .bind(&customer.id)
                .run(tx.db())
                .await?;
        }
    }
    tx.record(Event::new("customers.imported").with("rows", customers.len()));
    tx.commit().await
}
