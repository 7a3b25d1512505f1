//! The sample app, called directly and as pages, and the demo that serves it.

mod actions;
mod acts;
mod demo;
mod guard;
mod masks;
mod prefetch;

use understudy::{cli::demo::policy_text, sample, store::sql};

use crate::support::{Session, TestApp};

/// The customer with the missing invoice.
const MAYA: &str = "cus_1001";
const JONAS: &str = "cus_1002";

/// Enough for a test to try every forbidden action in one session.
const NO_COOLDOWN: &str = "[limits]\nfailures_before_cooldown = 100\nstarts_per_hour = 100\n";

async fn larkspur() -> TestApp {
    larkspur_with(|policy| policy).await
}

async fn larkspur_with(edit: impl FnOnce(String) -> String) -> TestApp {
    let app = TestApp::empty(&edit(policy_text(3000)), true).await;
    sample::populate(&app.u, app.u.now()).await.unwrap();
    app
}

/// A session in Maya's account.
async fn session(app: &TestApp, scopes: &[&str]) -> Session {
    app.session(&app.agent().await, MAYA, scopes).await
}

/// A column of an account, straight from the database.
async fn stored(app: &TestApp, customer: &str, column: &'static str) -> String {
    let query = sql("SELECT ")
        .push(column)
        .push_bind(" FROM sample_accounts WHERE customer = ", customer);
    query.value(app.u.db()).await.unwrap()
}

/// Every value that any of the sample app's writes could touch, for showing that none did.
async fn everything(app: &TestApp) -> Vec<(String,)> {
    sql("SELECT customer || workspace || contact_email || card_number || street || city || postcode \
         || country || tax_id || password_hash || recovery_codes || CAST(cancelled AS TEXT) \
         || CAST(invoices_in_app AS TEXT) || CAST(receipt_download AS TEXT) \
         || CAST(team_needs_mfa AS TEXT) || CAST(deleted AS TEXT) FROM sample_accounts \
         UNION ALL SELECT id || CAST(failing AS TEXT) FROM sample_integrations \
         UNION ALL SELECT email || role FROM sample_members \
         UNION ALL SELECT customer || body FROM sample_messages \
         UNION ALL SELECT secret FROM sample_api_keys ORDER BY 1")
    .all(app.u.db())
    .await
    .unwrap()
}
