//! The scripts that home pages load. A single-page app names its endpoints nowhere else.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::LazyLock,
};

use axum::http::HeaderMap;
use regex::Regex;
use url::Url;

use super::{
    Bench, page, replay,
    tab::{Answer, Tab},
};
use crate::{
    Result,
    cli::routes::{Purpose, Visit, address, words},
    policy::{Effect, Scope},
};

const MOST_SCRIPTS: usize = 100;

/// By address.
pub type Scripts = BTreeMap<String, (Effect, Answer)>;

/// Adds the scripts of the page at `path`, and those that they import.
pub async fn read(
    bench: &Bench<'_>,
    scope: &Scope,
    tab: &mut Tab,
    (path, page): &(String, Answer),
    scripts: &mut Scripts,
) -> Result<()> {
    let mut pending = VecDeque::from(page::needs(&page.text, bench.app, path).files);
    while scripts.len() < MOST_SCRIPTS
        && let Some(file) = pending.pop_front()
    {
        let resolution = bench.app.resolve("GET", &file);
        let effect = resolution.decide(&[scope], bench.customer);
        let (Ok(effect @ (Effect::Asset | Effect::Read)), Ok(url)) = (
            effect.map(|rule| rule.effect),
            Url::parse(&bench.app.link(&file)),
        ) else {
            continue;
        };
        if scripts.contains_key(&file) || !words::among("js mjs", &words::ending(url.path())) {
            continue;
        }
        let mut visit = Visit::new("GET", url, HeaderMap::new());
        visit.purpose = Purpose::Code;
        let answer = replay::send(bench, tab, &visit, &file).await?;
        pending.extend(imports(&visit.url, &answer.text));
        scripts.insert(file, (effect, answer));
    }
    Ok(())
}

fn imports(script: &Url, text: &str) -> Vec<String> {
    static IMPORTS: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r#"(?-u)(?:import|from)\s*\(?\s*["'`](\.{0,2}/[\w./-]+\.m?js)["'`]"#).ok()
    });
    let found = IMPORTS.iter().flat_map(|it| it.captures_iter(text));
    found
        .filter_map(|it| script.join(it.get(1)?.as_str()).ok())
        .filter(|url| url.origin() == script.origin())
        .map(|url| address(&url).to_owned())
        .collect()
}
