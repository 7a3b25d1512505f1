//! Safe customer impersonation for support teams.
//!
//! The Rust items in this crate are internal and change without notice. The public surface is the
//! commands, the policy file, the HTTP endpoints and the export format, all described under `docs/`.
