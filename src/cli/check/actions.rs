//! Server actions that the policy names and the build does not have.

use super::report::{Report, all_of};
use crate::{
    cli::routes::text::{key, quoted},
    policy::{Actions, App, Operation, OperationKind, Route},
};

pub fn check(app: &App, report: &mut Report) {
    let Some(Ok(built)) = app.protocols.next_actions.as_ref().map(|it| it.read()) else {
        return;
    };
    let (mut faults, mut doubts) = (Vec::new(), Vec::new());
    for forbidden in &app.forbidden {
        for named in actions(&forbidden.routes) {
            if !built.iter().any(|(_, it)| named.forbids(it)) {
                let line = unknown(app, &built, named, "forbidden", &forbidden.id);
                // A wildcard may be meant for actions that are yet to be written.
                match named.has_wildcard() {
                    true => doubts.push(line),
                    false => faults.push(line),
                }
            }
        }
    }
    for scope in &app.scopes {
        for named in actions(&scope.routes) {
            if !built.iter().any(|(_, it)| allows(named, it)) {
                doubts.push(unknown(app, &built, named, "scopes", &scope.id));
            }
        }
    }
    if !faults.is_empty() {
        let title = "Every forbidden server action is in the build";
        report.add("actions", title, Err(all_of(&faults)));
    }
    if !doubts.is_empty() {
        let title = "Some routes name no server action of the build";
        report.warn("actions", title, &all_of(&doubts));
    }
}

fn actions(routes: &[Route]) -> impl Iterator<Item = &Operation> {
    let operations = routes.iter().filter_map(Route::operation);
    operations.filter(|it| it.kind == OperationKind::NextAction)
}

/// A scope must spell the name exactly, and give the file where two export it.
fn allows(named: &Operation, action: &Operation) -> bool {
    let is_in_file = |full: &String| named.name.contains('#') && full.ends_with(&named.name);
    named.forbids(action)
        && (named.has_wildcard()
            || named.name == action.name
            || action.full_name.iter().any(is_in_file))
}

fn unknown(app: &App, built: &Actions, named: &Operation, table: &str, id: &str) -> String {
    let bare = |it: &Operation| {
        it.name
            .rsplit('#')
            .next()
            .unwrap_or_default()
            .to_lowercase()
    };
    let nearest = built
        .iter()
        .map(|(_, it)| (strsim::jaro(&bare(it), &bare(named)), it))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let hint = nearest.map(|(_, it)| format!(" The nearest is {}.", quoted(&it.to_string())));
    format!(
        "{} in [apps.{}.{table}.{}] is not in the manifest.{}",
        quoted(&named.to_string()),
        key(&app.id),
        quoted(id),
        hint.unwrap_or_default()
    )
}
