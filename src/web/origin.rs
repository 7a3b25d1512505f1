//! Which origin a request is for, and which it came from.

use axum::{
    extract::Request,
    http::{HeaderMap, header, uri::Authority},
};
use url::Url;

use crate::{Code, Result, policy};

/// The host name asked for, in lower case. The port is left out, as it is for cookies.
pub fn host(request: &Request) -> Option<String> {
    let mut named = request.headers().get_all(header::HOST).iter();
    let authority = match (request.uri().authority(), named.next(), named.next()) {
        (Some(absolute), _, None) => absolute.clone(),
        (None, Some(host), None) => Authority::try_from(host.as_bytes()).ok()?,
        _ => return None,
    };
    Some(authority.host().to_ascii_lowercase())
}

/// Refuses a request that a browser made from any other origin, even one on the same site.
/// A script sends neither header, and has no cookie that another site could borrow.
pub fn require_own_origin(own: &Url, headers: &HeaderMap) -> Result<()> {
    let own = policy::origin(own);
    let mut origins = headers.get_all(header::ORIGIN).iter();
    let mut sites = headers.get_all("sec-fetch-site").iter();
    if origins.all(|origin| *origin == own)
        && sites.all(|site| site == "same-origin" || site == "none")
    {
        return Ok(());
    }
    Err(Code::NotAllowed.because(format!("Only a page at {own} may send this.")))
}
