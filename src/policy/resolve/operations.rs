//! Which rule decides an operation.

use super::{Effect, Owned, Resolution, Rule};
use crate::{
    Code, Result,
    policy::{Access, App, Forbidden, Operation, OperationKind, Protocol, Scope},
    text::printable,
};

impl App {
    /// For a request that holds all these.
    pub fn resolve_operations(&self, operations: &[Operation]) -> Resolution {
        let mut parts = Vec::with_capacity(operations.len());
        for operation in operations {
            parts.push(self.resolve_operation(operation));
            for field in operation.fields.iter().filter(|it| self.names_field(it)) {
                let field = Operation::new(OperationKind::GraphqlField, field);
                let mut part = self.resolve_operation(&field);
                part.only_reads = operation.kind.writes() == Some(false);
                parts.push(part.into_condition());
            }
        }
        Resolution::of_all(parts)
    }

    /// For what a protocol needs but runs no operation, such as opening its connection. Any scope
    /// with one of its operations allows that. `namespace` is socket.io's, if not the main one.
    pub fn resolve_connection(
        &self,
        protocol: Protocol,
        namespace: Option<&str>,
        object: &str,
    ) -> Resolution {
        let uses = |operation: &Operation| {
            let within = operation.name.split_once('#').map(|(within, _)| within);
            operation.kind.protocol() == protocol && (namespace.is_none() || within == namespace)
        };
        let mut scopes: Vec<&Scope> = self.scopes.iter().collect();
        scopes.retain(|it| it.catch_all || it.routes.iter().flat_map(|r| r.operation()).any(uses));
        scopes.sort_by_key(|scope| scope.access);
        let rules = scopes.iter().map(|scope| Rule::of(scope, Effect::Read));
        Resolution {
            only_reads: true,
            ..Resolution::new(object, named(rules.collect()))
        }
    }

    fn resolve_operation(&self, asked: &Operation) -> Resolution {
        let takes = |forbidden: &&Forbidden| {
            let mut operations = forbidden.routes.iter().flat_map(|route| route.operation());
            operations.any(|operation| operation.forbids(asked))
        };
        let forbidden = self.forbidden.iter().find(takes);
        let rules = match forbidden {
            Some(forbidden) => Err(forbidden.refusal()),
            None => named(self.operation_rules(asked)),
        };
        Resolution {
            forbidden: forbidden.map(|forbidden| forbidden.id.clone()),
            only_reads: asked.kind.writes() == Some(false),
            ..Resolution::new(&printable(&asked.to_string(), 512), rules)
        }
    }

    /// Whether a `graphql field` route has anything to say about this field.
    pub fn names_field(&self, name: &str) -> bool {
        let forbidden = self.forbidden.iter().flat_map(|it| &it.routes);
        let scoped = self.scopes.iter().flat_map(|it| &it.routes);
        let mut operations = forbidden.chain(scoped).flat_map(|route| route.operation());
        operations.any(|it| it.kind == OperationKind::GraphqlField && it.resembles(name))
    }

    fn operation_rules(&self, asked: &Operation) -> Vec<Rule> {
        let fit = |owned: &Owned| owned.route.operation()?.fit(asked);
        let mut owners: Vec<Owned> = self.scoped().filter(|it| fit(it).is_some()).collect();
        let best = owners.iter().filter_map(fit).max();
        owners.retain(|owned| fit(owned) == best);
        if owners.iter().any(|owned| owned.route.writes) {
            owners.retain(|owned| owned.access() == Some(Access::Act));
        }
        owners.sort_by_key(Owned::access);
        let viewable = owners.iter().any(|it| it.access() == Some(Access::View));
        let writes = asked.kind.writes();
        let effect = |owned: &Owned| match owned.access() {
            _ if viewable => Effect::Read,
            Some(Access::Export) => Effect::Export,
            _ if owned.route.writes || writes != Some(false) => Effect::Write,
            _ => Effect::Read,
        };
        let unnamed = if writes == Some(false) {
            Effect::Read
        } else {
            Effect::Write
        };
        let catching = self.scopes.iter().filter(|scope| scope.catch_all);
        let owners = owners.iter().map(|owned| owned.rule(effect(owned)));
        owners
            .chain(catching.map(|scope| Rule::of(scope, unnamed)))
            .collect()
    }
}

fn named(rules: Vec<Rule>) -> Result<Vec<Rule>> {
    if rules.is_empty() {
        Err(Code::Unmapped
            .because("The policy does not name this operation, so no scope allows it."))
    } else {
        Ok(rules)
    }
}
