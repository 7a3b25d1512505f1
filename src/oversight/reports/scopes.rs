//! The scope review: which of the policy's scopes nobody needed.

use super::{Measure, Report, in_app};
use crate::policy::{Access, App, Policy, Scope};

/// Why a scope is a candidate to remove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    Unused,
    NeverExercised,
    /// An act or export scope whose holders only looked.
    OnlyRead,
}

pub struct ScopeUse<'a> {
    pub app: &'a App,
    pub scope: &'a Scope,
    pub granted: i64,
    pub exercised: i64,
    pub finding: Option<Finding>,
}

impl Report {
    /// Every scope, in the policy's order.
    pub fn scopes<'a>(&self, policy: &'a Policy) -> Vec<ScopeUse<'a>> {
        let of_app = |app: &'a App| app.scopes.iter().map(move |s| self.scope(app, s));
        policy.apps.iter().flat_map(of_app).collect()
    }

    fn scope<'a>(&self, app: &'a App, scope: &'a Scope) -> ScopeUse<'a> {
        let label = in_app(&app.id, &scope.id);
        let [granted, exercised, acted] = [Measure::Granted, Measure::Exercised, Measure::Acted]
            .map(|measure| self.of(measure, &label));
        let finding = match (granted, exercised, acted) {
            (0, 0, _) => Some(Finding::Unused),
            (_, 0, _) => Some(Finding::NeverExercised),
            (_, _, 0) if scope.access != Access::View => Some(Finding::OnlyRead),
            _ => None,
        };
        ScopeUse {
            app,
            scope,
            granted,
            exercised,
            finding,
        }
    }
}
