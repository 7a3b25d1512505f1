//! What is prepared once for each app.

use std::sync::Arc;

use axum::http::{HeaderMap, HeaderValue, header};
use url::Url;

use super::{
    keys,
    links::{Links, authority},
    outbound::Confinement,
    upstream::Upstream,
};
use crate::{
    Error, Result, Understudy,
    policy::{
        App,
        gateway::{Identity, SecondHost},
    },
};

#[derive(Clone)]
pub struct Backend {
    main: Host,
    /// The longest path first.
    others: Arc<[Host]>,
    pub identity: Identity,
    pub links: Arc<Links>,
    pub confinement: Option<Confinement>,
}

/// One of the servers that make up the app.
#[derive(Clone)]
pub struct Host {
    pub upstream: Arc<Upstream>,
    /// `None` for the app's `upstream` itself.
    pub second: Option<SecondHost>,
    /// Whose host-only cookies it gets. `None` for those of the app's `upstream`.
    pub cookie_host: Option<String>,
    /// The host name that the app gave this session's customer.
    tenant: Option<String>,
}

impl Backend {
    /// `None` for the sample app, which is not behind the gateway.
    pub fn new(u: &Understudy, app: &App) -> Result<Option<Self>> {
        let (Some(url), Some(identity)) = (&app.upstream, &app.identity) else {
            return Ok(None);
        };
        if matches!(identity, Identity::Jwt(_)) || !app.actions.is_empty() {
            keys::ensure(&u.keys)?;
        }
        let options = &app.gateway;
        let host = |second| Host::new(u, app, url, second);
        let mut others: Vec<&SecondHost> = options.upstreams.iter().collect();
        others.sort_by_key(|it| std::cmp::Reverse(it.prefix().len()));
        let others = others.into_iter().map(Some).map(host);
        let listed = options.other_origins.as_deref();
        let main = host(None)?;
        Ok(Some(Self {
            main,
            others: others.collect::<Result<_>>()?,
            identity: identity.clone(),
            links: Arc::new(Links::new(&app.url, url, options).map_err(Error::fault)?),
            confinement: listed
                .map(|listed| Confinement::new(&app.url, listed))
                .transpose()?,
        }))
    }

    /// The same app, as a session sees it whose customer is at this host name.
    pub fn for_tenant(&self, tenant: &str) -> Self {
        let mut backend = self.clone();
        backend.main.tenant = Some(tenant.to_owned());
        backend.links = Arc::new(self.links.for_tenant(tenant));
        backend
    }

    /// The server that answers at this path, which may have a query.
    pub fn host_for(&self, path: &str) -> &Host {
        let is_below = |second: &SecondHost| {
            path.strip_prefix(second.prefix())
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '?']))
        };
        self.others
            .iter()
            .find(|host| host.second.as_ref().is_some_and(is_below))
            .unwrap_or(&self.main)
    }
}

impl Host {
    fn new(u: &Understudy, app: &App, main: &Url, second: Option<&SecondHost>) -> Result<Self> {
        let mut options = app.gateway.clone();
        options.ca_file = second.and_then(|it| it.ca_file.clone()).or(options.ca_file);
        let url = second.map_or(main, |it| &it.upstream.0);
        let upstream = Upstream::new(url, &options, &u.policy.folder)
            .map_err(|why| Error::fault(format!("apps.{}: {why}", app.id)))?;
        // Cookies tell hosts apart, but not ports.
        let main_names = || options.aliases.iter().map(|it| &it.0).chain([main]);
        let cookie_host = second
            .and_then(|it| it.origin.0.host_str())
            .filter(|name| main_names().all(|url| url.host_str() != Some(name)));
        Ok(Self {
            upstream: Arc::new(upstream),
            second: second.cloned(),
            cookie_host: cookie_host.map(str::to_owned),
            tenant: None,
        })
    }

    /// The scheme and the host by which this server is told that it was called.
    pub fn called_by<'a>(&'a self, app: &'a App) -> (&'a str, &'a str) {
        let (scheme, own) = self.upstream.origin.split_once("://").unwrap_or_default();
        let (scheme, name) = match scheme {
            _ if app.gateway.preserve_host => (app.url.scheme(), authority(&app.url)),
            // Told "http", an app that insists on TLS would redirect for ever.
            "https" => (scheme, own),
            _ => (app.url.scheme(), own),
        };
        (scheme, self.tenant.as_deref().unwrap_or(name))
    }

    /// Sets `Host` and `X-Forwarded-Proto`.
    pub fn introduce(&self, app: &App, headers: &mut HeaderMap) {
        let (scheme, name) = self.called_by(app);
        if let (Ok(scheme), Ok(name)) = (HeaderValue::try_from(scheme), HeaderValue::try_from(name))
        {
            if app.gateway.preserve_host {
                headers.insert("x-forwarded-host", name.clone());
            }
            headers.insert("x-forwarded-proto", scheme);
            headers.insert(header::HOST, name);
        }
    }
}
