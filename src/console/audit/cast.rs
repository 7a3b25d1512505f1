//! The names behind the ids on a page. They are joined at display, and never in the log.

use std::collections::{BTreeSet, HashMap};

use crate::{
    Result, Understudy,
    audit::{Event, Record},
    people::{customers, staff},
    policy::Policy,
    store::sql,
};

pub struct Cast<'a> {
    pub policy: &'a Policy,
    staff: staff::Names,
    /// The name, and whether it was erased.
    customers: HashMap<(String, String), (String, bool)>,
}

impl<'a> Cast<'a> {
    pub async fn of(u: &'a Understudy, records: &[Record]) -> Result<Self> {
        let ids: BTreeSet<&String> = records
            .iter()
            .flat_map(|each| &each.event().customer)
            .collect();
        let apps: BTreeSet<&String> = records.iter().flat_map(|each| &each.event().app).collect();
        let named = sql("SELECT app, id, name, erased_at IS NOT NULL FROM customers")
            .push_list(" WHERE app IN ", apps)
            .push_list(" AND id IN ", ids);
        let named: Vec<(String, String, String, bool)> = named.all(u.db()).await?;
        let named = named
            .into_iter()
            .map(|(app, id, name, erased)| ((app, id), (name, erased)));
        Ok(Self {
            policy: &u.policy,
            customers: named.collect(),
            staff: staff::names(u.db()).await?,
        })
    }

    pub fn staff(&self, id: &str) -> String {
        self.staff.of(id).to_owned()
    }

    /// With the id, which is what the log proves.
    pub fn customer(&self, app: &str, id: &str) -> String {
        match self.customers.get(&(app.to_owned(), id.to_owned())) {
            Some((_, true)) => format!("Erased customer ({id})"),
            Some((name, _)) if !name.is_empty() => format!("{name} ({id})"),
            _ => customers::label(id, None),
        }
    }

    pub fn customer_of(&self, event: &Event) -> Option<String> {
        Some(self.customer(event.app.as_ref()?, event.customer.as_ref()?))
    }

    /// Titles come from today's policy, so each is given with the id that was recorded.
    pub fn scopes(&self, event: &Event, ids: &[&str]) -> String {
        let app = event.app.as_ref().and_then(|app| self.policy.app(app));
        let scope = |id: &&str| match app.and_then(|app| app.scope(id)) {
            Some(scope) => format!("{} ({id})", scope.title),
            None => (*id).to_owned(),
        };
        ids.iter().map(scope).collect::<Vec<_>>().join("; ")
    }
}
