//! `<meta http-equiv=refresh>` is a redirect, and like any other it must stay on the app.

use url::Url;

use super::{Forms, element::Element};
use crate::gateway::{
    fault::Fault,
    mask::{Result, edits::With, finder::Finder},
};

/// The delay and the address in a refresh such as `5; url=/next`, read as browsers read it.
pub fn refresh_target(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let (seconds, rest) = text.split_at(text.find(|it: char| !it.is_ascii_digit() && it != '.')?);
    let rest = rest
        .trim_start()
        .trim_start_matches([';', ','])
        .trim_start();
    let label = rest
        .split_at_checked(3)
        .filter(|(label, _)| label.eq_ignore_ascii_case("url"));
    let address = label
        .map_or(rest, |(_, after)| {
            after.trim_start().strip_prefix('=').unwrap_or(rest)
        })
        .trim();
    let address = match address.split_at_checked(1) {
        Some((quote @ ("'" | "\""), quoted)) => quoted.split(quote).next().unwrap_or_default(),
        _ => address,
    };
    (!address.is_empty()).then_some((seconds, address))
}

/// `forms` is absent in markup inside something else, such as a `<noscript>` that sends browsers
/// without scripts to a help page. There the tag is dropped, and the page is kept.
pub(super) fn check(finder: &mut Finder, meta: &Element, forms: Option<&Forms>) -> Result<()> {
    let is_refresh = meta
        .value("http-equiv")
        .is_some_and(|it| it.trim().eq_ignore_ascii_case("refresh"));
    let content = meta
        .value("content")
        .filter(|_| is_refresh)
        .unwrap_or_default();
    let Some((_, address)) = refresh_target(&content) else {
        return Ok(());
    };
    let links = &finder.masker.links;
    let Some(base) = forms
        .map(|it| it.base().clone())
        .or_else(|| Url::parse(&links.public).ok())
    else {
        return Ok(());
    };
    match links.redirect(&base, address) {
        Err(host) if forms.is_some() => return Err(Fault::Elsewhere(host)),
        Err(_) if !finder.keeps_links => {
            finder.edit(meta.tag.span.clone(), With::Text(String::new()))
        }
        _ => {}
    }
    Ok(())
}
