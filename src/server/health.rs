//! Readiness. An instance that cannot write its log refuses all access, so it is not ready.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::sync::Mutex;

use crate::store::{Store, sql};

/// Anyone may ask, so one answer serves for this long.
const FRESH_FOR: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Default)]
pub(super) struct Health(Arc<Mutex<Option<(Instant, bool)>>>);

impl Health {
    pub(super) async fn can_write(&self, store: &Store) -> bool {
        let mut last = self.0.lock().await;
        if let Some((_, ready)) = last.filter(|(at, _)| at.elapsed() < FRESH_FOR) {
            return ready;
        }
        let probe = sql("UPDATE installation SET probes = probes + 1").run(store.db());
        let ready = matches!(tokio::time::timeout(PATIENCE, probe).await, Ok(Ok(_)));
        *last = Some((Instant::now(), ready));
        ready
    }
}
