//! The gateway.

use axum::{
    extract::Request,
    response::{IntoResponse, Response},
};

use crate::{
    Code, Result, Understudy,
    access::{
        Guard,
        actions::{ActionPermit, Finish},
    },
    audit::Client,
    policy::App,
};

#[derive(Clone)]
pub struct Gateway;

impl Gateway {
    pub fn new(_: &Understudy, _: &Guard, _: &crate::banner::Door) -> Result<Self> {
        Ok(Self)
    }

    pub async fn handle(&self, _: &App, _: &Client, _: Request) -> Response {
        Code::NoSession.because("No session.").into_response()
    }

    /// Calls the app's own endpoint for an admin action.
    pub async fn call(&self, _: &ActionPermit) -> Finish {
        Finish::Failed("The app was not called.".into())
    }

    /// Served by the console at `/.well-known/jwks.json`.
    pub fn jwks(&self) -> Response {
        Code::NotFound.because("No keys.").into_response()
    }
}
