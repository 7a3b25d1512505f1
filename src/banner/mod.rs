//! The banner.

use axum::{
    extract::Request,
    response::{IntoResponse, Response},
};

use crate::{Code, Understudy, access::Guard, audit::Client, policy::App};

#[derive(Clone)]
pub struct Door;

impl Door {
    pub fn new(_: &Understudy, _: &Guard) -> Self {
        Self
    }

    pub async fn handle(&self, _: &App, _: &Client, _: Request) -> Response {
        Code::NoSession.because("No session.").into_response()
    }
}
