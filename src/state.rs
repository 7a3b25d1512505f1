//! What every rule needs: the policy, the clock, the store, the log and the keys.

use std::{
    ops::Deref,
    sync::{Arc, OnceLock},
};

use crate::{
    Result,
    audit::{Log, Recorder},
    clock::{Clock, Moment},
    policy::Policy,
    store::{Db, Keys, Store},
};

/// One running installation. Clones are cheap and share everything.
#[derive(Clone)]
pub struct Understudy(Arc<Parts>);

pub struct Parts {
    pub policy: Policy,
    pub clock: Clock,
    pub store: Store,
    pub log: Log,
    pub keys: Keys,
    /// What took over when the policy was loaded again.
    successor: OnceLock<Understudy>,
}

impl Understudy {
    /// Connects to the policy's database and migrates it.
    pub async fn open(policy: Policy, clock: Clock) -> Result<Self> {
        let store = Store::open(&policy.server.database, policy.demo).await?;
        Ok(Self::on(store, policy, clock))
    }

    fn on(store: Store, policy: Policy, clock: Clock) -> Self {
        Self(Arc::new(Parts {
            log: Log::new(store.clone(), clock.clone(), &policy.server.environment),
            keys: Keys::new(&policy.server.keys),
            successor: OnceLock::new(),
            policy,
            clock,
            store,
        }))
    }

    /// The same database and clock under another policy.
    pub fn with_policy(&self, policy: Policy) -> Self {
        Self::on(self.store.clone(), policy, self.clock.clone())
    }

    /// Tells work that began under this policy, and still goes on, that another is in force.
    pub fn hand_over_to(&self, next: &Self) {
        let _ = self.successor.set(next.clone());
    }

    pub fn successor(&self) -> Option<&Self> {
        self.successor.get()
    }

    /// The installation under the policy that is in force now.
    pub fn latest(&self) -> &Self {
        std::iter::successors(Some(self), |u| u.successor())
            .last()
            .unwrap_or(self)
    }

    /// For work outside a transaction. Inside one, use the transaction's own `db()`.
    pub fn db(&self) -> Db<'_> {
        self.store.db()
    }

    pub fn now(&self) -> Moment {
        self.clock.now()
    }

    /// Starts a change. See [`Recorder`].
    pub async fn begin(&self) -> Result<Recorder> {
        self.log.begin().await
    }
}

impl Deref for Understudy {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}
