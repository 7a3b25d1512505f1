//! Alerts, reviews and reports.

/// Looks for alerts. The server calls this about once a second.
pub async fn tick(_: &crate::Understudy) -> crate::Result<()> {
    Ok(())
}
