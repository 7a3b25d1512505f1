//! A Next.js server action that redirects returns the next page in its own answer.

use axum::{
    http::{HeaderName, header},
    response::Response,
};
use url::Url;

use super::Shape;
use crate::{
    access::guard::Attempt,
    gateway::{exchange::Exchange, fault::Fault},
    policy::App,
};

const HEADER: HeaderName = HeaderName::from_static("x-action-redirect");

impl Exchange {
    /// Has the guard admit that page. If it is refused, the browser gets only the address, asks
    /// for it as it would after any redirect, and is shown the refusal.
    pub(in crate::gateway) async fn admit_next_page(
        &self,
        app: &App,
        answer: Response,
    ) -> Result<Response, Fault> {
        let redirect = answer.headers().get(HEADER);
        let Some(redirect) = redirect.filter(|_| self.speech.shape == Some(Shape::NextAction))
        else {
            return Ok(answer);
        };
        let value = String::from_utf8_lossy(redirect.as_bytes());
        let (location, _history) = value.rsplit_once(';').unwrap_or((&value, ""));
        let page = Url::parse(&app.link(&self.address)).map_err(|_| Fault::Garbled)?;
        let home = self.backend.links.redirect(&page, location);
        let target = page.join(&home.map_err(Fault::Elsewhere)?);
        let target = target.map_err(|_| Fault::Garbled)?;
        let address = &target[url::Position::BeforePath..url::Position::AfterQuery];

        let resolution = app.resolve("GET", address);
        let mut attempt = Attempt::new(&app.id, &self.pass, &self.client, resolution);
        attempt.by_page = true;
        let Err(denied) = self.gateway.0.guard.admit(attempt).await else {
            return Ok(answer);
        };
        let mut refusal = Shape::NextAction.refusal(&denied.error, &self.request.headers);
        for name in [HEADER, header::SET_COOKIE] {
            for value in answer.headers().get_all(&name) {
                refusal.headers_mut().append(&name, value.clone());
            }
        }
        Ok(refusal)
    }
}
