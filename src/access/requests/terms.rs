//! What the policy makes of a choice of scopes and minutes. The form previews exactly this.

use crate::{
    Error, Result,
    policy::{Access, App, Limits, Scope},
    store::Words,
    text::count,
};

#[derive(Clone, Debug)]
pub struct Terms {
    pub scopes: Words,
    pub area: String,
    pub mode: Access,
    /// Fewer than were asked for, where exporting or silence shortens the window.
    pub minutes: i64,
    pub shortened_for: Option<&'static str>,
    pub needs_approval: bool,
    pub needs_consent: bool,
}

impl Terms {
    pub fn of(
        app: &App,
        limits: &Limits,
        scope_ids: &[String],
        minutes: i64,
        notify: bool,
    ) -> Result<Self> {
        if let Some(unknown) = scope_ids.iter().find(|id| app.scope(id).is_none()) {
            let known: Vec<&str> = app.scopes.iter().map(|scope| scope.id.as_str()).collect();
            return Err(Error::invalid(format!(
                "{} has no scope \"{}\". It has: {}.",
                app.name,
                crate::text::cut(unknown, 64),
                known.join(", ")
            )));
        }
        let scopes: Vec<&Scope> = app
            .scopes
            .iter()
            .filter(|s| scope_ids.contains(&s.id))
            .collect();
        let first = scopes
            .first()
            .ok_or_else(|| Error::invalid("Choose at least one scope."))?;
        if let Some(other) = scopes.iter().find(|scope| scope.area != first.area) {
            return Err(Error::invalid(format!(
                "A request covers one area, but these scopes are in {} and {}. Ask for one at a time.",
                first.area, other.area
            )));
        }
        if !(1..=limits.max_minutes).contains(&minutes) {
            return Err(Error::invalid(format!(
                "A session lasts from 1 to {}.",
                count(limits.max_minutes, "minute")
            )));
        }
        let needs_consent = scopes.iter().any(|scope| scope.consent);
        if needs_consent && !notify {
            return Err(Error::invalid(
                "This scope needs the customer's consent, so the customer has to be told.",
            ));
        }
        let exports = scopes.iter().any(|scope| scope.access == Access::Export);
        let shorter = [
            (exports, limits.export_minutes, "an export"),
            (!notify, limits.silent_minutes, "not telling the customer"),
        ];
        let shortest = shorter
            .into_iter()
            .filter(|&(applies, most, _)| applies && most < minutes)
            .min_by_key(|&(_, most, _)| most);
        Ok(Self {
            scopes: Words(scopes.iter().map(|scope| scope.id.clone()).collect()),
            area: first.area.clone(),
            mode: scopes
                .iter()
                .map(|scope| scope.access)
                .max()
                .unwrap_or(Access::View),
            minutes: shortest.map_or(minutes, |(_, most, _)| most),
            shortened_for: shortest.map(|(_, _, why)| why),
            needs_approval: !notify || scopes.iter().any(|scope| scope.needs_approval()),
            needs_consent,
        })
    }
}
