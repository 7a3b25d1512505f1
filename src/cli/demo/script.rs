//! The demo's people, and the cases that its history is made of. All of it is invented.

use crate::people::Role;

#[derive(Clone, Copy)]
pub struct Who {
    pub name: &'static str,
    pub email: &'static str,
    pub role: Role,
}

const fn who(name: &'static str, email: &'static str, role: Role) -> Who {
    Who { name, email, role }
}

pub const ANA: Who = who("Ana Silva", "agent@example.test", Role::Agent);
pub const BEN: Who = who("Ben Carter", "ben@example.test", Role::Agent);
pub const CHLOE: Who = who("Chloe Nakamura", "chloe@example.test", Role::Agent);
pub const SUPERVISOR: Who = who("Samir Patel", "supervisor@example.test", Role::Supervisor);
pub const SECURITY: Who = who("Rosa Eriksen", "security@example.test", Role::Security);
pub const AUDITOR: Who = who("Iris Duarte", "auditor@example.test", Role::Auditor);
const ADMIN: Who = who("Adam Levy", "admin@example.test", Role::Admin);

pub const STAFF: [Who; 7] = [ANA, SUPERVISOR, SECURITY, AUDITOR, ADMIN, BEN, CHLOE];
/// So many, from the start of [`STAFF`].
pub const ONE_FOR_EACH_ROLE: usize = 5;

/// Something done inside a session.
pub enum Step {
    /// A server function of the sample app, and its form. `#` stands for the customer's number.
    Call(&'static str, &'static str),
    /// A mask, and the reason for lifting it.
    Reveal(&'static str, &'static str),
}

const fn call(function: &'static str) -> Step {
    Step::Call(function, "")
}

/// What becomes of a request.
#[derive(Clone, Copy)]
pub enum Fate {
    Exits,
    LeavesAtOnce,
    RunsOut,
    EndedBySupervisor,
    Denied(&'static str),
    Withdrawn,
    /// Nobody answers, so it lapses when its time is up.
    Waits,
}

#[derive(Clone, Copy)]
pub struct Case {
    pub scopes: &'static [&'static str],
    pub category: &'static str,
    pub reason: &'static str,
    pub steps: &'static [Step],
    pub fate: Fate,
    /// Why the customer is not told at once.
    pub silence: Option<&'static str>,
    /// What the agent says afterwards, if anything, to whether it solved the ticket.
    pub solved: Option<bool>,
}

const fn case(
    scopes: &'static [&'static str],
    category: &'static str,
    reason: &'static str,
    steps: &'static [Step],
) -> Case {
    Case {
        scopes,
        category,
        reason,
        steps,
        fate: Fate::Exits,
        silence: None,
        solved: Some(true),
    }
}

impl Case {
    pub const fn answering(self, solved: Option<bool>) -> Self {
        Self { solved, ..self }
    }

    pub const fn ending(self, fate: Fate) -> Self {
        Self { fate, ..self }
    }
}

pub const SYNC: Case = case(
    &["integrations.view"],
    "bug",
    "Orders stopped reaching their accounting tool; checking the sync errors.",
    &[call("integrations")],
);
pub const INVOICE: Case = case(
    &["billing.view"],
    "billing",
    "They think they were charged twice; comparing the last two invoices.",
    &[
        call("billing"),
        Step::Call("invoice", "id=ch_#_2"),
        Step::Call("invoice", "id=ch_#_1"),
    ],
);
pub const TEAM: Case = case(
    &["team.view"],
    "access",
    "A colleague cannot edit anything; checking which role they have.",
    &[call("team")],
);
const TIME_ZONE: Case = case(
    &["settings.view"],
    "configuration",
    "Reminders arrive at the wrong hour; checking the time zone.",
    &[call("settings")],
);
pub const RECEIPT: Case = case(
    &["billing.view"],
    "billing",
    "Their accountant says a receipt shows the wrong amount.",
    &[call("billing"), Step::Call("receipt", "id=ch_#_2")],
);

/// What most days are made of.
pub const ROUTINE: [Case; 7] = [
    SYNC,
    INVOICE,
    TIME_ZONE.answering(None),
    SYNC.answering(Some(false)),
    TEAM,
    RECEIPT,
    TIME_ZONE,
];

pub const RETRY: Case = case(
    &["integrations.view", "integrations.retry"],
    "bug",
    "The accounting service has recovered, and they asked us to run the sync again.",
    &[
        call("integrations"),
        Step::Call("retry_sync", "id=int_#_1"),
        call("integrations"),
    ],
);
pub const MOVE: Case = case(
    &["billing.address"],
    "billing",
    "They moved office and need the new address on the next invoice.",
    &[
        call("address"),
        Step::Call(
            "update_address",
            "street=4+Sample+Lane&city=Salem&postcode=97301&country=United+States",
        ),
    ],
);
pub const CANCEL: Case = case(
    &["billing.cancel"],
    "billing",
    "The business is closing, and the owner asked in writing to cancel.",
    &[call("subscription"), call("cancel_subscription")],
);
pub const TAX_ID: Case = case(
    &["billing.view"],
    "billing",
    "Their tax office rejected an invoice; checking the details on it.",
    &[
        call("billing"),
        Step::Reveal("tax id", "Comparing it with the number in the ticket."),
        call("billing"),
    ],
);
pub const STATEMENT: Case = case(
    &["billing.export"],
    "billing",
    "They need all charges in one sheet for their yearly accounts.",
    &[
        call("statement"),
        call("export_charges"),
        call("export_charges"),
        call("export_charges"),
        call("export_charges"),
    ],
);
pub const WANDERS: Case = case(
    &["settings.view"],
    "other",
    "They say that something looks wrong in the account.",
    &[
        call("settings"),
        call("messages"),
        call("files"),
        call("billing"),
    ],
);
pub const HURRIED: Case = case(
    &["security.view"],
    "access",
    "They are locked out and waiting on the phone.",
    &[
        call("security"),
        call("change_password"),
        call("turn_off_mfa"),
        call("change_email"),
        call("api_keys"),
        call("create_api_key"),
    ],
);
pub const PHONE: Case = case(
    &["settings.view"],
    "other",
    "Calling them back about an open ticket.",
    &[
        call("settings"),
        Step::Reveal("phone number", "The ticket has no number to call."),
        call("settings"),
    ],
);
pub const TAKEOVER: Case = Case {
    silence: Some("Their mailbox may be in someone else's hands."),
    ..case(
        &["security.view"],
        "access",
        "They report sign-ins that are not theirs; checking for new API keys.",
        &[call("security"), call("api_keys")],
    )
};
pub const FILES: Case = case(
    &["files.export"],
    "bug",
    "An upload looks damaged; I want to open their files.",
    &[],
)
.ending(Fate::Denied(
    "Ask them to attach the one file to the ticket instead.",
));

/// An admin action's id, its input if it has one, and the reason. `#` is as in [`Step::Call`].
pub struct Errand(
    pub &'static str,
    pub Option<(&'static str, &'static str)>,
    pub &'static str,
);

pub const RECEIPTS_ON: Errand = Errand(
    "receipts.enable",
    None,
    "They asked for receipts that they can download.",
);
pub const LOST_PHONE: Errand = Errand(
    "mfa.reset",
    None,
    "The owner lost their phone; identity confirmed on a video call.",
);
pub const NEW_OWNER: Errand = Errand(
    "owner.change",
    Some(("member", "robin@team#.example.test")),
    "The founder has left; the signed handover letter is in the ticket.",
);
