//! Where a request came from.

use std::net::IpAddr;

use axum::http::{HeaderMap, header};

use crate::{audit::Client, policy::Server, text};

/// `X-Forwarded-For` counts only as far as trusted proxies wrote it, which is from the right.
pub fn client(server: &Server, peer: IpAddr, headers: &HeaderMap) -> Client {
    let trusted = |ip: &IpAddr| server.trusted_proxies.iter().any(|net| net.contains(ip));
    let lines = headers.get_all("x-forwarded-for").iter().rev();
    let mut hops = lines.flat_map(|line| line.to_str().unwrap_or_default().rsplit(','));
    let mut ip = peer.to_canonical();
    while trusted(&ip) {
        match hops
            .next()
            .and_then(|hop| hop.trim().parse::<IpAddr>().ok())
        {
            Some(hop) => ip = hop.to_canonical(),
            None => break,
        }
    }
    let user_agent = headers.get(header::USER_AGENT);
    Client {
        ip: Some(ip),
        user_agent: user_agent.map(|v| text::cut(&String::from_utf8_lossy(v.as_bytes()), 256)),
    }
}
