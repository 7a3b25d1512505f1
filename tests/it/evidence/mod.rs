//! The audit log as evidence.
