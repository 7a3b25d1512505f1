//! The sample app.

use crate::{
    Understudy,
    access::actions::{ActionPermit, Finish},
};

/// Serves the sample app's origin. Each request has a `Visit` among its extensions.
pub fn router() -> axum::Router {
    axum::Router::new()
}

/// Carries out an admin action.
pub async fn perform(_: &Understudy, _: &ActionPermit) -> Finish {
    Finish::Failed("Nothing was changed.".into())
}
