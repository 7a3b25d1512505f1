//! Tells of what was withheld once an answer had begun, when no page can say so any more.

use std::sync::Arc;

use super::{
    Gateway,
    exchange::{self, Exchange},
    fault::Fault,
    mask::Findings,
};
use crate::{access::Permit, audit::Outcome};

pub struct Reporter {
    gateway: Gateway,
    permit: Arc<Permit>,
    path: String,
}

impl Reporter {
    pub fn new(exchange: &Exchange) -> Self {
        Self {
            gateway: exchange.gateway.clone(),
            permit: exchange.permit.clone(),
            path: crate::text::cut(exchange.path(), 200),
        }
    }

    /// Records the fault, and has the banner show it.
    pub async fn report(&self, fault: &Fault) {
        if matches!(fault, Fault::Ended) {
            return;
        }
        let event = fault.describe(self.permit.result(Outcome::Failed));
        exchange::record(&self.gateway.0.u, event.with("partly_sent", true)).await;
        let words = format!("Part of {} is missing. {fault}", self.path);
        self.gateway.0.door.tell(self.permit.view(), words);
    }

    /// Reports the records or messages that were left out since the last call.
    pub async fn report_all(&self, findings: &Findings) {
        for fault in findings.take_withheld() {
            self.report(&fault).await;
        }
    }
}
