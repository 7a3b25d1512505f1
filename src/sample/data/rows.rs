//! What the server functions answer. Each holds only what its own screen shows.

use serde::{Deserialize, Serialize};

use crate::clock::Moment;

macro_rules! rows {
    ($($(#[$doc:meta])* $row:ident { $($field:ident: $kind:ty),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, Serialize, Deserialize, sqlx::FromRow)]
        pub struct $row {
            $(pub $field: $kind,)*
        }
    )*};
}

rows! {
    Settings { workspace: String, time_zone: String, contact_email: String, contact_phone: String }
    Subscription { plan: String, monthly_cents: i64, renews_at: Moment, cancelled: bool }
    Payment { card_number: String, invoices_in_app: bool, receipt_download: bool }
    Address { street: String, city: String, postcode: String, country: String, tax_id: String }
    Charge { id: String, at: Moment, description: String, cents: i64, invoice_in_app: bool }
    Integration { id: String, name: String, failing: bool, synced_at: Moment }
    SyncError { name: String, at: Moment, message: String }
    Message { at: Moment, author: String, body: String }
    File { id: String, at: Moment, name: String }
    Member { name: String, email: String, role: String }
    /// The codes are separated by spaces, and there are none while two-step sign-in is off.
    Security { recovery_codes: String, team_needs_mfa: bool }
    ApiKey { at: Moment, name: String, secret: String }
    Download { name: String, content: String }
}

/// For example `$49.00`.
pub fn dollars(cents: i64) -> String {
    format!("${}.{:02}", cents / 100, cents % 100)
}
