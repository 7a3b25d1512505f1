//! What every rule needs: the policy, the clock, the store, the log and the keys.

use std::{ops::Deref, sync::Arc};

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
}

impl Understudy {
    /// Connects to the policy's database and migrates it.
    pub async fn open(policy: Policy, clock: Clock) -> Result<Self> {
        let store = Store::open(&policy.server.database, policy.demo).await?;
        Ok(Self(Arc::new(Parts {
            log: Log::new(store.clone(), clock.clone(), &policy.server.environment),
            keys: Keys::new(&policy.server.keys),
            policy,
            clock,
            store,
        })))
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
