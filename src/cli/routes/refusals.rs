//! What sessions asked for and the policy does not name.

use time::Duration;

use super::{
    ids::generalise,
    seen::{Findings, Key, is_cache_buster},
};
use crate::{Result, Understudy, audit::Entry, store::sql};

pub async fn read(u: &Understudy, app: &str, days: u16, found: &mut Findings) -> Result<()> {
    let (since, mut after) = (u.now() - Duration::days(days.into()), 0);
    loop {
        let rows: Vec<(i64, String)> = sql(
            "SELECT seq, body FROM events WHERE kind = 'access' AND outcome = 'refused' \
             AND app = $1 AND time >= $2 AND seq > $3 ORDER BY seq LIMIT 1000",
        )
        .bind(app)
        .bind(since)
        .bind(after)
        .all(u.db())
        .await?;
        if rows.is_empty() {
            return Ok(());
        }
        for (seq, body) in rows {
            after = seq;
            let event = serde_json::from_str::<Entry>(&body)?.event;
            // A forbidden or out-of-scope request was refused on purpose.
            let is_gap = event.text("why") == Some("unmapped") && !event.flag("drill");
            let object = event.object.as_deref().and_then(|it| it.split_once(' '));
            let Some((method, path)) = object.filter(|_| is_gap) else {
                continue;
            };
            let asset = super::assets::route_by_address(path, event.customer.as_deref());
            if let Some(route) = asset.filter(|_| method == "GET") {
                found
                    .assets
                    .entry(route)
                    .or_default()
                    .insert(path.to_owned());
                continue;
            }
            let seen = found.route(match path.starts_with('/') {
                true => Key::new(method, generalise(path, event.customer.as_deref())),
                false => Key::new(method, path),
            });
            let names = event.details.get("parameters").and_then(|it| it.as_array());
            let names = || names.into_iter().flatten().filter_map(|name| name.as_str());
            for name in names() {
                match is_cache_buster(name, "") {
                    true => seen.cache_buster(name),
                    false => {
                        seen.parameter(name, names().filter(|n| *n == name).count() > 1, false)
                    }
                }
            }
        }
    }
}
