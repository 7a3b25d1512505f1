//! The kinds of event that people and access give rise to. Other modules name their own.

pub const SIGNED_IN: &str = "staff.signed_in";
pub const SIGNED_IN_AGAIN: &str = "staff.signed_in_again";
pub const SIGNED_OUT: &str = "staff.signed_out";
pub const STAFF_ADDED: &str = "staff.added";
pub const STAFF_DISABLED: &str = "staff.disabled";
pub const ROLES_CHANGED: &str = "staff.roles_changed";
/// Someone tried a console page or function that their roles do not allow.
pub const CONSOLE_REFUSED: &str = "console.refused";

pub const POLICY_LOADED: &str = "policy.loaded";
pub const POLICY_CHANGED: &str = "policy.changed";
pub const DATABASE_COPIED: &str = "database.copied";

pub const REQUESTED: &str = "request.created";
pub const APPROVED: &str = "request.approved";
pub const DENIED: &str = "request.denied";
pub const CONSENTED: &str = "request.consented";
pub const DECLINED: &str = "request.declined";
pub const WITHDRAWN: &str = "request.withdrawn";
pub const LAPSED: &str = "request.lapsed";

pub const STARTED: &str = "session.started";
pub const RELINKED: &str = "session.relinked";
pub const ENTERED: &str = "session.entered";
pub const ENDED: &str = "session.ended";

pub const ACCESS: &str = "access";
pub const ASSET: &str = "asset";
/// How an admitted request turned out. `of` is the `seq` of its access event.
pub const RESULT: &str = "access.result";
pub const REVEAL: &str = "reveal";

pub const COOLDOWN: &str = "limit.cooldown";
pub const STOPPED: &str = "stop.engaged";
pub const RESUMED: &str = "stop.released";

pub const ACTION_REQUESTED: &str = "action.requested";
pub const ACTION_APPROVED: &str = "action.approved";
pub const ACTION_DENIED: &str = "action.denied";
pub const ACTION_WITHDRAWN: &str = "action.withdrawn";
pub const ACTION_LAPSED: &str = "action.lapsed";
pub const ACTION_STARTED: &str = "action.started";
pub const ACTION_FINISHED: &str = "action.finished";
/// An app says that a change was made in its own admin panel.
pub const ACTION_REPORTED: &str = "action.reported";
pub const ACTION_SETTLED: &str = "action.settled";
