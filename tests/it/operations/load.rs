//! Steady traffic for a test to disturb.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use super::process::eventually;
use crate::support::Browser;

/// Goes in a policy that is to take this traffic.
pub const ROOMY: &str = "[limits]\nrequests_per_minute = 1000000";

/// Requests for orders whose numbers never repeat, from several connections, until it is stopped.
pub struct Load {
    pub statuses: Arc<Mutex<Vec<u16>>>,
    tasks: tokio::task::JoinSet<()>,
}

impl Load {
    pub fn start(browsers: &[&Browser]) -> Self {
        static ORDER: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
        let (statuses, mut tasks) = (
            Arc::new(Mutex::new(Vec::new())),
            tokio::task::JoinSet::new(),
        );
        for browser in browsers.repeat(4) {
            let (browser, statuses) = (browser.clone(), statuses.clone());
            tasks.spawn(async move {
                for _ in 0..20_000 {
                    let order = ORDER.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
                    match browser
                        .try_send(browser.request("GET", &format!("/orders/{order}/")), "")
                        .await
                    {
                        Ok(reply) => statuses.lock().unwrap().push(reply.status),
                        Err(_) => tokio::time::sleep(Duration::from_millis(20)).await,
                    }
                    tokio::time::sleep(Duration::from_millis(2)).await;
                }
            });
        }
        Self { statuses, tasks }
    }

    /// Waits for this many further answers with this status.
    pub async fn sees(&self, times: usize, status: u16) {
        self.statuses.lock().unwrap().clear();
        let seen = || {
            self.statuses
                .lock()
                .unwrap()
                .iter()
                .filter(|&&seen| seen == status)
                .count()
        };
        eventually(&format!("{times} answers are {status}"), async || {
            (seen() >= times).then_some(())
        })
        .await;
    }

    pub async fn stop(mut self) {
        self.tasks.shutdown().await;
    }
}
