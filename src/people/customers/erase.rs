//! Erasing a customer. Events name people by id, so the log is left as it is and still verifies.

use crate::{
    Code, Result, Understudy,
    audit::{Event, Recorder},
    notices,
    store::sql,
};

pub const ERASED: &str = "customer.erased";

/// The row stays, without name or email, so that a later import cannot bring the customer back.
pub async fn erase(u: &Understudy, app: &str, id: &str) -> Result<()> {
    let mut tx = u.begin().await?;
    forget(&mut tx, app, id).await?;
    tx.record(Event::new(ERASED).about(app, id).sensitive(true));
    tx.commit().await?;
    u.store.forget_old_pages().await
}

/// Forgets as much, but leaves no row, so that the id can be added again.
pub async fn remove(u: &Understudy, app: &str, id: &str, event: Event) -> Result<()> {
    let mut tx = u.begin().await?;
    // Otherwise removing and adding again would lift a protection without a word.
    if super::get(tx.db(), app, id)
        .await?
        .is_some_and(|listed| listed.customer.protected)
    {
        return Err(
            Code::Conflict.because("This customer is protected. Lift that first, or erase them.")
        );
    }
    forget(&mut tx, app, id).await?;
    sql("DELETE FROM customers WHERE app = $1 AND id = $2")
        .bind(app)
        .bind(id)
        .run(tx.db())
        .await?;
    tx.record(event.about(app, id).sensitive(true));
    tx.commit().await
}

async fn forget(tx: &mut Recorder, app: &str, id: &str) -> Result<()> {
    let now = tx.now;
    let about = |text| sql(text).bind(app).bind(id);
    let found = about("SELECT erased_at IS NOT NULL FROM customers WHERE app = $1 AND id = $2");
    match found.optional(tx.db()).await? {
        Some((false,)) => {}
        Some((true,)) => return Err(Code::Conflict.because(format!("\"{id}\" is already erased."))),
        None => {
            let unknown = format!("There is no customer with the id \"{id}\" in {app}.");
            return Err(Code::NotFound.because(unknown));
        }
    }
    let blank = about(
        "UPDATE customers SET name = '', email = '', mailbox = '', erased_at = $3 \
         WHERE app = $1 AND id = $2",
    );
    blank.bind(now).run(tx.db()).await?;
    for forget in [
        "DELETE FROM customer_terms WHERE app = $1 AND customer = $2",
        // What was typed into an action, and what the app answered, may name them.
        "UPDATE admin_actions SET inputs = '{}', result = NULL WHERE app = $1 AND customer = $2",
    ] {
        about(forget).run(tx.db()).await?;
    }
    notices::forget_customer(tx, app, id).await
}
