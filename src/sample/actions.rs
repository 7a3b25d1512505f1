//! The sample app's side of admin actions and break-glass.

use super::data::{self, Change};
use crate::{
    Error, Result, Understudy,
    access::actions::{ActionPermit, Finish},
};

/// Carries out an admin action. A change commits whole or not at all, so no result is unknown.
pub async fn perform(u: &Understudy, permit: &ActionPermit) -> Finish {
    let failed = |error: Error| Finish::Failed(format!("{} Nothing was changed.", error.message));
    carry_out(u, permit).await.unwrap_or_else(failed)
}

async fn carry_out(u: &Understudy, permit: &ActionPermit) -> Result<Finish> {
    let inputs = permit.action().inputs();
    let input = |name: &str| inputs.get(name).cloned().unwrap_or_default();
    let (change, summary) = match permit.action().action.as_str() {
        "receipts.enable" => (Change::AllowReceipts, "Receipt download is now on."),
        "invoices.show" => (
            Change::ShowInvoicesInApp,
            "All invoices now show in the app.",
        ),
        "mfa.reset" => (
            Change::TurnOffMfa,
            "Two-step sign-in is off, and the recovery codes are void.",
        ),
        "owner.change" => (
            Change::Owner(input("member")),
            "The owner is changed. The earlier one is now an admin.",
        ),
        "role.change" => (
            Change::Role {
                member: input("member"),
                role: input("role"),
            },
            "The role is changed.",
        ),
        "security.team_mfa" => (
            Change::TeamNeedsMfa(input("required")),
            "The setting is changed.",
        ),
        "account.export" => {
            let file = data::whole_account(u, permit).await?;
            return Ok(Finish::Done {
                summary: "The account was exported, with its secrets masked.".into(),
                changed: Vec::new(),
                download: Some((file.name, file.content.into_bytes())),
            });
        }
        other => {
            return Err(Error::invalid(format!(
                "The sample app cannot do \"{other}\"."
            )));
        }
    };
    let changed = change.by_admin(u, permit).await?;
    let summary = if changed.is_empty() {
        "It was already so. Nothing was changed."
    } else {
        summary
    };
    Ok(Finish::Done {
        summary: summary.into(),
        changed,
        download: None,
    })
}
