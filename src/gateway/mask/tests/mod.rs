//! The masker's examples and properties. `tests/it/gateway` has what needs a running gateway.

mod cards;
mod examples;
mod frameworks;
mod fuzz;
mod markup;
mod properties;
mod real_pages;

use std::sync::Arc;

use bytes::Bytes;
use url::Url;

use super::{Document, Findings, Format, Forms, Masker, Records, Result};
use crate::{
    gateway::{filter::Filter, links::Links},
    policy::{gateway::Options, mask::Mask},
};

const PATH: &str = r#"json = "$..phone""#;
const SELECTOR: &str = r#"selector = ".phone, .street""#;
const PATTERN: &str = r"pattern = '[\w.]+@example\.test'";
const ALL: &[&str] = &[PATH, SELECTOR, PATTERN];

/// The app names itself `http://app.internal`, and the gateway serves it at `http://shop.localhost`.
fn masker(masks: &[&str]) -> Masker {
    let mask = |keys: &&str| toml::from_str::<Mask>(&format!("name = 'a'\n{keys}")).unwrap();
    let [public, app] =
        ["http://shop.localhost", "http://app.internal"].map(|it| Url::parse(it).unwrap());
    let links = Links::new(&public, &app, &Options::default()).unwrap();
    Masker::new(
        masks.iter().map(mask).collect(),
        true,
        Arc::new(links),
        8 << 20,
    )
}

#[derive(Clone, Copy, Debug)]
enum As {
    Html,
    Json,
    Flight,
    Code,
    Text,
    Events,
}

fn filter(masker: &Masker, format: As) -> Box<dyn Filter> {
    let (masker, page) = (
        Arc::new(masker.clone()),
        Url::parse("http://shop.localhost/a/").unwrap(),
    );
    let format = match format {
        As::Html => Format::Html(Box::new(Forms::new(page, true, "tab".into(), 1))),
        As::Json => Format::Json,
        As::Flight => Format::Flight,
        As::Code => Format::Code,
        As::Text => Format::Text,
        As::Events => return Box::new(Records::new(masker, true, Findings::default())),
    };
    Box::new(Document::new(masker, format, Findings::default()))
}

fn in_chunks(masker: &Masker, format: As, chunks: &[&[u8]]) -> Result<Vec<u8>> {
    let (mut filter, mut out) = (filter(masker, format), Vec::new());
    for (n, chunk) in chunks.iter().enumerate() {
        out.extend(filter.feed(Bytes::copy_from_slice(chunk), n + 1 == chunks.len())?);
    }
    Ok(out)
}

/// The same whether it comes whole or a byte at a time.
#[track_caller]
fn masked(masks: &[&str], format: As, text: &str) -> Result<String> {
    let masker = masker(masks);
    let whole = String::from_utf8(in_chunks(&masker, format, &[text.as_bytes()])?).unwrap();
    let bytes: Vec<&[u8]> = text.as_bytes().chunks(1).collect();
    assert_eq!(
        whole,
        String::from_utf8(in_chunks(&masker, format, &bytes).unwrap()).unwrap()
    );
    Ok(whole)
}

/// In each case, `«` and `»` stand round what must become a mask. All else must stay.
#[track_caller]
fn check(masks: &[&str], format: As, cases: &[&str]) {
    let secret = regex::Regex::new("«[^»]*»").unwrap();
    let pairs: Vec<_> = cases
        .iter()
        .map(|it| (it.replace(['«', '»'], ""), secret.replace_all(it, "••••")))
        .collect();
    let pairs: Vec<_> = pairs
        .iter()
        .map(|(written, shown)| (written.as_str(), shown.as_ref()))
        .collect();
    check_pairs(masks, format, &pairs);
}

#[track_caller]
fn check_pairs(masks: &[&str], format: As, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(written, shown)| {
        let got = masked(masks, format, written).unwrap_or_else(|fault| fault.to_string());
        (got != *shown).then(|| format!("\nwritten  {written}\nexpected {shown}\ngot      {got}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}
