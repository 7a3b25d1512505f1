//! Alerts, reviews and reports.
