//! The policy of a learning session: the operator's, with one scope that passes everything, and
//! with what has been marked so far.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use url::Url;

use crate::{
    Error, Result, Understudy,
    access::drill::LEARNING,
    cli::routes::{
        Context, Proposal, Visit, address, assets, credential,
        text::{Setting, array, quoted},
    },
    policy::{App, Forbidden, Policy, Protocol, Scope, gateway::Origin},
    server::Doors,
};

const CUSTOMER: &str = "{customer}";
const METHODS: &str = "* WS PROPFIND REPORT PROPPATCH MKCOL MKCALENDAR COPY MOVE LOCK UNLOCK";
/// Scripts read a CSRF token from these. The draft lists the ones that the app sets.
const CSRF_COOKIES: &str = "csrftoken _xsrf XSRF-TOKEN CSRF-TOKEN csrf_token csrf-token _csrf";

#[derive(Clone)]
pub enum Mark {
    /// A route that is never allowed.
    Forbidden(String),
    Masks(BTreeSet<Proposal>),
}

/// What changes while the person browses.
#[derive(Clone, Default)]
pub struct Learnt {
    pub task: Option<String>,
    pub marks: Vec<Mark>,
    assets: BTreeSet<String>,
    /// Each as its table.
    credentials: BTreeSet<String>,
    protocols: BTreeMap<&'static str, String>,
}

pub struct Rules {
    source: Source,
    learnt: Learnt,
    doors: Arc<Doors>,
}

struct Source {
    config: PathBuf,
    text: String,
    app: String,
    url: Url,
    start: String,
}

impl Rules {
    pub fn new(
        u: &Understudy,
        config: &Path,
        text: &str,
        app: &str,
        url: Url,
        start: &str,
    ) -> Result<Self> {
        let source = Source {
            config: config.to_owned(),
            text: text.to_owned(),
            app: app.to_owned(),
            url,
            start: start.to_owned(),
        };
        let learnt = Learnt::default();
        let doors = Arc::new(Doors::new(&u.with_policy(source.policy(&learnt)?))?);
        Ok(Self {
            source,
            learnt,
            doors,
        })
    }

    pub fn doors(&self) -> Arc<Doors> {
        self.doors.clone()
    }

    pub fn url(&self) -> &Url {
        &self.source.url
    }

    pub fn start(&self) -> &str {
        &self.source.start
    }

    pub fn learnt(&self) -> &Learnt {
        &self.learnt
    }

    /// Takes effect with the next request. A change that makes no valid policy is dropped.
    pub fn change(&mut self, change: impl FnOnce(&mut Learnt)) -> Result<()> {
        let mut learnt = self.learnt.clone();
        change(&mut learnt);
        let u = self
            .doors
            .understudy
            .with_policy(self.source.policy(&learnt)?);
        self.doors = Arc::new(self.doors.renewed(&u)?);
        self.learnt = learnt;
        Ok(())
    }

    /// Treats the request as the draft will: a static file as an asset, which needs no echo header
    /// and is not masked, and a protocol's request by its operations, which the log then names.
    pub fn prepare_for(&mut self, app: &App, visit: &Visit, customer: &str) -> Result<()> {
        // An asset's route must not step round one that names the customer.
        let rules = app.resolve("GET", address(&visit.url)).rules;
        let is_anyones = rules.is_ok_and(|all| !all.iter().any(|it| it.route.contains(CUSTOMER)));
        let asset = assets::route(visit, Some(customer)).filter(|_| is_anyones);
        if let Some(route) = asset.filter(|route| !self.learnt.assets.contains(route)) {
            self.change(|learnt| learnt.assets.extend([route]))?;
        }
        match &visit.protocol {
            // Server actions cannot be declared without the build's manifest.
            Some((protocol, path))
                if *protocol != Protocol::NextActions && !app.protocols.declares(*protocol) =>
            {
                self.change(|learnt| drop(learnt.protocols.insert(protocol.key(), path.clone())))
            }
            _ => Ok(()),
        }
    }

    /// The gateway passes a page's token on only if the policy says where it comes from. That holds
    /// from the next answer of this route, which the start of a task brings about.
    pub fn keep_tokens_of(&mut self, visit: &Visit, customer: &str) -> Result<()> {
        let (origins, customer) = (&[], Some(customer));
        let route = Context { origins, customer }.key(&visit.method, &visit.url);
        for path in visit
            .content
            .tokens
            .iter()
            .filter(|_| visit.protocol.is_none())
        {
            let table = credential(&self.source.app, &route, path);
            if !self.source.text.contains(&quoted(path))
                && !self.learnt.credentials.contains(&table)
            {
                self.change(|learnt| learnt.credentials.extend([table]))?;
            }
        }
        Ok(())
    }
}

impl Source {
    fn policy(&self, learnt: &Learnt) -> Result<Policy> {
        let (mut text, mut marked) = (format!("{}\n", self.text), Vec::new());
        for (key, path) in &learnt.protocols {
            text = Setting::new("protocols", key, path.as_str()).apply(&text, &self.app);
        }
        text.extend(learnt.credentials.iter().map(String::as_str));
        for mark in &learnt.marks {
            match mark {
                Mark::Forbidden(route) => marked.push(route),
                Mark::Masks(masks) => text.extend(masks.iter().map(|it| it.table(&self.app))),
            }
        }
        let mut policy = Policy::parse(&text, &self.config, false)?;
        policy.apps.retain(|app| app.id == self.app);
        for app in &mut policy.apps {
            let public = std::mem::replace(&mut app.url, self.url.clone());
            app.gateway.aliases.push(Origin(public));
            app.gateway.mask_card_numbers = true;
            app.assets
                .extend(learnt.assets.iter().filter_map(|route| route.parse().ok()));
            app.browser_cookies
                .extend(CSRF_COOKIES.split(' ').map(String::from));
            app.scopes = vec![self.scope(learnt, app)?];
            let routes = array(marked.iter().copied());
            let table = format!(
                "title = \"Open a page that you marked as never allowed\"\nroutes = {routes}"
            );
            let mut forbidden: Forbidden = toml::from_str(&table).map_err(Error::fault)?;
            forbidden.id = LEARNING.to_owned();
            app.forbidden.push(forbidden);
        }
        Ok(policy)
    }

    /// Its title is the task, which is how the banner knows that.
    fn scope(&self, learnt: &Learnt, app: &App) -> Result<Scope> {
        let route = |method| format!("{method} /{{*path}}?*");
        let mut routes = guards(app);
        routes.extend(METHODS.split(' ').map(route));
        let table = format!(
            "title = {}\narea = \"learning\"\naccess = \"act\"\ndownloads = true\nhome = {}\nroutes = {}",
            quoted(learnt.task.as_deref().unwrap_or_default()),
            quoted(&self.start),
            array(&routes)
        );
        let mut scope: Scope = toml::from_str(&table).map_err(Error::fault)?;
        scope.id = LEARNING.to_owned();
        scope.catch_all = true;
        Ok(scope)
    }
}

/// The policy's routes that name the customer, for every method and query. They are more specific
/// than the route that passes everything, so another customer's id is refused as in any session.
fn guards(app: &App) -> BTreeSet<String> {
    let routes = app.scopes.iter().flat_map(|scope| &scope.routes);
    let routes = routes.filter(|route| route.operation().is_none());
    let texts: Vec<String> = routes.map(ToString::to_string).collect();
    let mut guards = BTreeSet::new();
    if !texts.iter().any(|text| text.contains(CUSTOMER)) {
        return guards;
    }
    for (method, address) in texts.iter().filter_map(|text| text.trim().split_once(' ')) {
        let (path, query) = address
            .trim()
            .split_once('?')
            .unwrap_or((address.trim(), ""));
        // The others stay too, or `/users/me` would read as a customer called "me".
        guards.insert(format!("{method} {path}?*"));
        for method in METHODS
            .split(' ')
            .chain([method])
            .filter(|_| address.contains(CUSTOMER))
        {
            guards.insert(format!("{method} {path}?*"));
            let pins: Vec<&str> = query
                .split('&')
                .filter(|it| it.contains(CUSTOMER))
                .collect();
            if !pins.is_empty() {
                guards.insert(format!("{method} {path}?{}&*", pins.join("&")));
            }
        }
    }
    guards
}
