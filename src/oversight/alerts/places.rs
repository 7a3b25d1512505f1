//! The networks and devices from which each staff member works.

use std::net::IpAddr;

use ipnet::IpNet;
use time::Duration;

use crate::{
    Result,
    audit::{Entry, Event},
    clock::Moment,
    policy::oversight::NewNetwork,
    store::{Db, sql},
};

/// `network` or `device`, and which one.
pub(super) type Place = (&'static str, String);

/// An event without an address did not come over HTTP, and so from no device either.
pub(super) fn of(event: &Event) -> Vec<Place> {
    let Some(network) = event.ip.as_deref().and_then(network) else {
        return Vec::new();
    };
    let device = device(event.user_agent.as_deref().unwrap_or_default());
    vec![("network", network), ("device", device)]
}

/// The size that one office or household is usually given.
fn network(ip: &str) -> Option<String> {
    let ip: IpAddr = ip.parse().ok()?;
    let network = IpNet::new(ip, if ip.is_ipv4() { 24 } else { 48 }).ok()?;
    Some(network.trunc().to_string())
}

/// Without its version numbers, so that an updated browser is the same device.
fn device(user_agent: &str) -> String {
    user_agent.replace(|c: char| !c.is_alphabetic(), "")
}

/// Notes where an event came from, and gives the places that are new to this person.
///
/// Someone's first place is known at once. Any other is known after a wait, or, with `vouch`, from
/// now on, since the caller is about to have it looked at.
pub(super) async fn visit(
    mut db: Db<'_>,
    rules: &NewNetwork,
    staff: &str,
    entry: &Entry,
    vouch: bool,
) -> Result<Vec<Place>> {
    let (now, mut new) = (entry.time, Vec::new());
    for (kind, name) in of(&entry.event) {
        let (any, known_at): (bool, Option<Moment>) = sql(
            "SELECT EXISTS (SELECT 1 FROM places WHERE staff = $1 AND kind = $2), \
             (SELECT known_at FROM places \
              WHERE staff = $1 AND kind = $2 AND name = $3 AND seen_at > $4)",
        )
        .bind(staff)
        .bind(kind)
        .bind(&name)
        .bind(now - Duration::days(rules.forget_after_days))
        .one(db.again())
        .await?;
        let known_at = match known_at {
            Some(known_at) => known_at,
            None if any => now + Duration::hours(rules.known_after_hours),
            None => ALWAYS,
        };
        sql(
            "INSERT INTO places (staff, kind, name, known_at, seen_at) VALUES ($1, $2, $3, $4, $5) \
             ON CONFLICT (staff, kind, name) \
             DO UPDATE SET known_at = excluded.known_at, seen_at = excluded.seen_at",
        )
        .bind(staff)
        .bind(kind)
        .bind(&name)
        .bind(if vouch { ALWAYS } else { known_at })
        .bind(now)
        .run(db.again())
        .await?;
        if now < known_at {
            new.push((kind, name));
        }
    }
    Ok(new)
}

/// Rather than the event's time, which another instance's clock may not have reached.
const ALWAYS: Moment = Moment(0);
