//! The kinds of event about credentials and staff changes. `audit::kind` has signing in and roles.

pub const ENABLED: &str = "staff.enabled";
/// The provider gave a new name or email.
pub const RENAMED: &str = "staff.renamed";
pub const PASSWORD_SET: &str = "staff.password_set";
pub const TOTP_ENROLLED: &str = "staff.totp_enrolled";
pub const TOTP_REMOVED: &str = "staff.totp_removed";
pub const RECOVERY_CODES_MADE: &str = "staff.recovery_codes_made";
pub const RECOVERY_CODE_USED: &str = "staff.recovery_code_used";
/// A local account was tied to an identity at the provider.
pub const LINKED: &str = "staff.linked";
pub const LOGINS_ENDED: &str = "staff.logins_ended";

pub const CHANGE_REQUESTED: &str = "staff.change_requested";
pub const CHANGE_APPROVED: &str = "staff.change_approved";
pub const CHANGE_DENIED: &str = "staff.change_denied";
pub const CHANGE_WITHDRAWN: &str = "staff.change_withdrawn";
/// The link of an invitation or a reset was used.
pub const CHANGE_ACCEPTED: &str = "staff.change_accepted";
