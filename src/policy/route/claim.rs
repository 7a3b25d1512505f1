//! Two routes with one path, told apart by a parameter or a field that only one of them names.

use super::{Route, Wants};
use crate::{policy::Target, text::fold};

impl Route {
    /// Whether the request carries something that this route names, and that neither `owner` nor
    /// a route that only reads does. An app would then run this route, even if `owner` has `?*`.
    /// `merged` holds the query and the body's fields.
    pub(in crate::policy) fn claims(
        &self,
        owner: &Self,
        reading: &[&Self],
        merged: &Target,
    ) -> bool {
        if !self.resembles_pins(merged) {
            return false;
        }
        let carried = |name: &String| {
            let is_it = |given: &str| match name.strip_suffix('*') {
                Some(beginning) => given.starts_with(beginning),
                None => given == name,
            };
            let mut given = merged.query.iter();
            given.any(|(given, _)| is_it(&Target::loose_name(given)))
        };
        let shared: Vec<String> = reading
            .iter()
            .chain([&owner])
            .flat_map(|route| route.optional_names().chain(route.field_names()))
            .collect();
        let is_own = |name: &String| !shared.contains(name);
        let by_query = if self.writes && !self.optional_names().any(|name| is_own(&name)) {
            // Nothing tells the two apart, and the policy says that this one writes.
            self.optional_names().next().is_none() && self.pins() >= owner.pins()
                || self.optional_names().any(|name| carried(&name))
        } else {
            self.optional_names().filter(is_own).any(|it| carried(&it))
        };
        let takes_any_field = owner.fields.is_none();
        by_query
            || takes_any_field
                && self
                    .carries_required_field(merged)
                    .unwrap_or_else(|| self.field_names().filter(is_own).any(|it| carried(&it)))
    }

    fn optional_names(&self) -> impl Iterator<Item = String> {
        let optional = self.parameters.iter();
        optional
            .filter(|p| matches!(p.wants, Wants::AnyValue | Wants::AnyValues))
            .map(|p| Target::loose_name(&p.name))
    }

    fn field_names(&self) -> impl Iterator<Item = String> {
        let free = self.fields.iter().flatten().filter(|it| !it.contains('='));
        free.map(|entry| Target::loose_name(entry.trim_end_matches('+')))
    }

    /// `None` if the route requires no field.
    fn carries_required_field(&self, merged: &Target) -> Option<bool> {
        let entries = self.fields.iter().flatten();
        let mut required = entries.filter_map(|it| it.split_once('=')).peekable();
        required.peek()?;
        Some(required.any(|(name, value)| {
            merged.query.iter().any(|(given, its_value)| {
                Target::loose_name(given) == Target::loose_name(name)
                    && fold(its_value.trim()) == fold(value.trim())
            })
        }))
    }
}
