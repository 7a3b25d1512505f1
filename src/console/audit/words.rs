//! Events in plain words.

use serde_json::Value;

use super::{
    cast::Cast,
    kinds::{ATTEMPTS, KINDS},
};
use crate::{
    access::EndCause,
    audit::{Event, Outcome, kind},
    policy::Operation,
    text::count,
};

/// A kind's name. One that this release does not know is spelled out from its id.
pub fn name(kind: &str) -> String {
    if let Some((_, name, _)) = KINDS.iter().find(|(known, ..)| *known == kind) {
        return (*name).to_owned();
    }
    let mut letters = kind.chars().map(|c| if "._".contains(c) { ' ' } else { c });
    let first = letters.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(letters).collect()
}

pub fn headline(cast: &Cast<'_>, event: &Event) -> String {
    let kind = event.kind.as_str();
    let usual = KINDS
        .iter()
        .find(|(known, ..)| *known == kind)
        .map(|known| known.2);
    let attempt = ATTEMPTS
        .iter()
        .find(|(known, _)| *known == kind)
        .map(|known| known.1);
    let is_always_true = matches!(
        kind,
        kind::RESULT | kind::ACTION_FINISHED | kind::REQUESTED | kind::ACTION_REQUESTED
    );
    let words = match (event.outcome, kind, event.text("effect")) {
        (Outcome::Allowed, kind::ACCESS, Some(_)) if event.text("token").is_some() => {
            Some("The app asked about {object}, and was allowed")
        }
        (Outcome::Refused, kind::ACCESS, _) if event.text("token").is_some() => {
            Some("The app asked about {object}, and was refused")
        }
        (Outcome::Refused, kind::ACCESS, _) if event.flag("by_page") => {
            Some("The page asked for {object} by itself")
        }
        (Outcome::Allowed, kind::ACCESS, Some("background")) => {
            Some("The page sent {object} in the background")
        }
        (Outcome::Allowed, kind::ACCESS, Some("write" | "read")) if is_operation(event) => {
            Some(if event.text("effect") == Some("write") {
                "Sent a change with {object}"
            } else {
                "Read with {object}"
            })
        }
        (Outcome::Refused, kind::ACCESS, _) if is_operation(event) => Some("Tried {object}"),
        (Outcome::Allowed, kind::ACCESS, Some("write")) => Some("Sent a change to {object}"),
        (Outcome::Allowed, kind::ACCESS, Some("may_write")) => {
            Some("Opened {object}, which may write")
        }
        (Outcome::Allowed, kind::ACCESS, Some("export")) => Some("Exported {object}"),
        (Outcome::Allowed, ..) => usual,
        _ if is_always_true => usual,
        _ => attempt,
    };
    if let Some(words) = words {
        return fill(cast, event, words);
    }
    let tried = if event.outcome == Outcome::Allowed {
        ""
    } else {
        " (attempt)"
    };
    let by = event
        .actor
        .as_ref()
        .map(|actor| format!(", by {}", cast.staff(actor)));
    let object = event.object.as_ref().map(|object| format!(": {object}"));
    format!(
        "{}{tried}{}{}",
        name(kind),
        by.unwrap_or_default(),
        object.unwrap_or_default()
    )
}

fn is_operation(event: &Event) -> bool {
    let object = event.object.as_deref().unwrap_or_default();
    object.parse::<Operation>().is_ok()
}

/// Puts the event's values into `words`, in one pass, so that no typed text is read as a name.
fn fill(cast: &Cast<'_>, event: &Event, words: &str) -> String {
    let object = event.object.as_deref().unwrap_or_default();
    let value = |name: &str| match name {
        "actor" => event
            .actor
            .as_ref()
            .map_or("An operator".into(), |id| cast.staff(id)),
        "staff" => match event.text("staff").or(event.actor.as_deref()) {
            Some(crate::access::stops::EVERYONE) => "everyone".into(),
            id => cast.staff(id.unwrap_or_default()),
        },
        "app_actor" => match &event.actor {
            Some(id) => cast.staff(id),
            None => format!("its user {}", event.text("app_actor").unwrap_or_default()),
        },
        "about" => event
            .text("subject")
            .map(|id| format!(" about {}", cast.staff(id)))
            .unwrap_or_default(),
        "object" => object.to_owned(),
        "action" => cast
            .policy
            .action_title(event.app.as_deref().unwrap_or_default(), object),
        "minutes" => count(event.number("minutes").unwrap_or_default(), "minute"),
        "scopes" => cast.scopes(event, &event.list("scopes")),
        "cause" => cause(event),
        "solved" => if event.flag("solved") {
            "solved"
        } else {
            "did not solve"
        }
        .to_owned(),
        detail => plain(event.details.get(detail).unwrap_or(&Value::Null)),
    };
    let piece = |piece: &str| match piece.split_once('}') {
        Some((name, rest)) => value(name) + rest,
        None => piece.to_owned(),
    };
    words.split('{').map(piece).collect()
}

/// Follows "because".
pub fn cause(end: &Event) -> String {
    let word = end.text("cause").unwrap_or_default();
    EndCause::from_word(word)
        .map_or(word, |cause| cause.in_words())
        .to_owned()
}

pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// What else a reader needs to know, in sentences.
pub fn remarks(cast: &Cast<'_>, event: &Event) -> Vec<String> {
    let mut said = Vec::new();
    let kind = event.kind.as_str();
    if matches!(
        kind,
        kind::RESULT | kind::ACTION_FINISHED | kind::ACTION_SETTLED
    ) {
        said.push(result(event));
    } else {
        said.extend(event.text("why").map(|code| why(cast, event, code)));
    }
    if event.flag("by_page") {
        said.push("This does not count against the agent.".into());
    }
    let mut details = vec![
        ("reason", "Reason"),
        ("fields", "Fields"),
        ("note", "Note"),
        ("silence_reason", "The customer is not told yet"),
        ("revealed", "With this unmasked"),
        ("because", "Because"),
        ("problem", "Problem"),
    ];
    match kind {
        // The request, just before, gave the reason.
        kind::STARTED | kind::ACTION_STARTED | kind::ACTION_FINISHED => {
            details.retain(|(name, _)| *name != "reason")
        }
        kind::RESULT => details.clear(),
        kind::ACTION_REPORTED => details.extend([("target", "Object"), ("changed", "Changed")]),
        _ => {}
    }
    for (detail, label) in details {
        let value = event.details.get(detail).map(plain).unwrap_or_default();
        if !value.is_empty() {
            said.push(format!("{label}: {value}"));
        }
    }
    match (kind, event.outcome, &event.actor) {
        (kind::ENDED, Outcome::Allowed, Some(by)) if event.text("agent") != Some(by) => {
            said.push(format!("Ended by {}.", cast.staff(by)));
        }
        (kind::REQUESTED, Outcome::Allowed, _) if !event.flag("needs_approval") => {
            said.push("The policy asks for no approval of these scopes.".into());
        }
        ("policy.changed", ..) => {
            let changes = event.details.get("changes").and_then(Value::as_array);
            let keys: Vec<&str> = changes
                .into_iter()
                .flatten()
                .filter_map(|change| change.get("key")?.as_str())
                .collect();
            said.push(format!("Changed: {}.", keys.join(", ")));
        }
        (kind::APPROVED, Outcome::Allowed, _)
            if event.number("minutes_asked") > event.number("minutes") =>
        {
            let asked = event.number("minutes_asked").unwrap_or_default();
            said.push(format!("Shortened from {}.", count(asked, "minute")));
        }
        _ => {}
    }
    said
}

/// How a write, an export or an admin action turned out.
pub fn result(event: &Event) -> String {
    let status = event.text("status");
    let mut said = match event.outcome {
        _ if event.flag("unknown") || status == Some("unknown") => "Result unknown",
        Outcome::Refused if event.kind == kind::RESULT => "Withheld from the agent",
        Outcome::Refused => "Refused",
        Outcome::Allowed if event.flag("download") => "Downloaded as a file",
        // A form that an app rejects often comes back as a 200, so this claims no more than it saw.
        Outcome::Allowed if event.number("status").is_some() => "Answered",
        Outcome::Allowed if status != Some("failed") => "Done",
        _ => "Failed",
    }
    .to_owned();
    if let Some(status) = event.number("status") {
        said += &format!(" (HTTP {status})");
    }
    match (event.text("because"), event.text("why")) {
        (Some(because), _) => said += &format!(". {}", because.trim_end_matches('.')),
        (None, Some(code)) => said += &format!(": {}", code.replace('_', " ")),
        (None, None) => {}
    }
    match (event.list("changed"), event.list("fields")) {
        (changed, _) if !changed.is_empty() => format!("{said}. Changed: {}.", changed.join(", ")),
        _ if event.details.contains_key("changed") && event.kind == kind::RESULT => {
            format!("{said}. No field changed.")
        }
        (_, sent) if !sent.is_empty() => format!("{said}. Fields sent: {}.", sent.join(", ")),
        _ => said + ".",
    }
}

fn why(cast: &Cast<'_>, event: &Event, code: &str) -> String {
    let words = match code {
        "forbidden" if event.kind == kind::REVEAL => "This mask can never be lifted.",
        "forbidden" => {
            let id = event.text("forbidden").unwrap_or_default();
            let app = event.app.as_ref().and_then(|app| cast.policy.app(app));
            let rule = app.and_then(|app| app.forbidden.iter().find(|rule| rule.id == id));
            return format!(
                "Forbidden in every session: {}.",
                rule.map_or(id, |rule| &rule.title)
            );
        }
        "out_of_scope" if !event.list("needs").is_empty() => {
            return format!(
                "Out of scope. It needs {}.",
                cast.scopes(event, &event.list("needs"))
            );
        }
        "unmapped" => "The policy does not name this.",
        "ambiguous" => "The app might have read this differently from the policy.",
        "other_customer" => "It does not belong to this customer.",
        "session_ended" => "The session had ended.",
        "limited" => "A limit was reached.",
        "protected" => "The customer is not open to support.",
        "stopped" => "Security had stopped access.",
        "not_allowed" => "This person may not do that.",
        "conflict" if event.kind == kind::ACCESS => {
            "It would have sent a mask back in place of the real value."
        }
        "conflict" => {
            "It was not possible as things stood, for instance because it was too early or too late."
        }
        "invalid" => "What was sent was incomplete or not valid.",
        "no_session" if event.kind == kind::ENTERED => "The link had been used or had expired.",
        "no_session" => "There is no such session in this app.",
        other => return format!("{}.", name(other)),
    };
    words.to_owned()
}
