//! Redirects between an app's host names, which the browser sees as one origin.

use axum::http::{HeaderMap, Method, StatusCode, header};
use percent_encoding::percent_decode;
use url::{Position, Url};

use crate::{
    gateway::{exchange::Exchange, fault::Fault, jar::Jar, links::authority},
    policy::{
        App,
        gateway::{Origin, SecondHost},
    },
};

impl Exchange {
    /// Refuses a redirect that would end at another server than the app meant, and notes the host
    /// name that the app gives the customer.
    pub(super) async fn follow_redirect(
        &self,
        app: &App,
        jar: &mut Jar,
        status: StatusCode,
        headers: &HeaderMap,
    ) -> Result<(), Fault> {
        let Some(location) = headers.get(header::LOCATION) else {
            return Ok(());
        };
        let host = self.backend.host_for(&self.address);
        let target = Url::parse(&format!("{}{}", host.upstream.origin, self.address))
            .and_then(|page| page.join(&String::from_utf8_lossy(location.as_bytes())));
        let (true, Ok(target)) = (status.is_redirection(), target) else {
            return Ok(());
        };
        self.require_same_server(app, &target)?;
        if jar.tenant.is_some() {
            // `Links` now refuses every other tenant's host.
            return Ok(());
        }

        let name = authority(&target);
        let elsewhere = || Fault::Elsewhere(target.host_str().unwrap_or_default().to_owned());
        let rest = &target[Position::BeforePath..Position::AfterQuery];
        let is_read = matches!(self.request.method, Method::GET | Method::HEAD);
        // The policy wrote the session's first address, and the app chose where that leads.
        let is_arriving = || {
            is_read
                && (self.address == self.permit.view().home(app)
                    || jar.arriving_at.as_ref() == Some(&self.address))
        };
        let only_moves_host = is_read && rest == self.address;
        let aliases = &app.gateway.aliases;
        let has_wildcard = aliases.iter().any(Origin::is_wildcard);

        if self.backend.links.is_a_tenants(name.as_bytes()) {
            let label = name.split('.').next().unwrap_or_default();
            let by_address = only_moves_host && !mentions(self.address.as_bytes(), label);
            if !(is_arriving() || by_address) || self.browser_names(app, label) {
                return Err(elsewhere());
            }
        } else if has_wildcard {
            if is_arriving() {
                let next = Some(rest.to_owned());
                self.change_jar(|latest| latest.arriving_at = next).await;
            }
            return Ok(());
        } else {
            // Unless a cookie changes its mind, the app would send the browser round for ever.
            let loops = only_moves_host && !headers.contains_key(header::SET_COOKIE);
            let is_alias = aliases.iter().any(|it| it.covers(&target));
            if !(loops && is_alias && host.second.is_none() && is_arriving()) {
                return Ok(());
            }
        }
        let settle = |latest: &mut Jar| _ = latest.tenant.get_or_insert_with(|| name.to_owned());
        *jar = self.change_jar(settle).await.ok_or_else(elsewhere)?;
        Ok(())
    }

    /// The gateway chooses a server by path alone, so the rest of a second host is out of reach.
    fn require_same_server(&self, app: &App, target: &Url) -> Result<(), Fault> {
        let options = &app.gateway;
        let names = |it: &SecondHost| it.origin.covers(target) || it.upstream.covers(target);
        let mut main = options.aliases.iter().map(|it| &it.0).chain(&app.upstream);
        let served_by = self.backend.host_for(target.path()).second.as_ref();
        if !options.upstreams.iter().any(names)
            || served_by.is_some_and(names)
            || main.any(|it| authority(it) == authority(target))
        {
            return Ok(());
        }
        Err(Fault::Elsewhere(format!(
            "a path on {} that the policy's upstreams do not have",
            target.host_str().unwrap_or_default()
        )))
    }

    /// Whether the agent could have suggested this tenant in a cookie or a header of the app's own.
    fn browser_names(&self, app: &App, label: &str) -> bool {
        let headers = &self.request.headers;
        let mut cookies = crate::banner::cookies::sent(headers)
            .filter(|(name, _)| app.browser_cookies.iter().any(|it| it == name));
        let standard = [
            "accept",
            "cookie",
            "host",
            "origin",
            "referer",
            "sec-",
            "user-agent",
            "x-forwarded-",
        ];
        let mut others = headers
            .iter()
            .filter(|(name, _)| !standard.iter().any(|it| name.as_str().starts_with(it)));
        cookies.any(|(_, value)| mentions(value.as_bytes(), label))
            || others.any(|(_, value)| mentions(value.as_bytes(), label))
    }
}

fn mentions(text: &[u8], label: &str) -> bool {
    let text = percent_decode(text).decode_utf8_lossy().to_lowercase();
    let is_word = |(at, _): (usize, &str)| {
        !text[..at].ends_with(char::is_alphanumeric)
            && !text[at + label.len()..].starts_with(char::is_alphanumeric)
    };
    text.match_indices(label).any(is_word)
}
