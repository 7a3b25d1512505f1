//! Values that no agent may see, looked for in all that the browser got; and masks that hid nothing.

use std::{collections::BTreeMap, sync::LazyLock};

use base64::{
    Engine, alphabet,
    engine::{GeneralPurpose, general_purpose::NO_PAD},
};
use percent_encoding::percent_decode_str;
use regex::{Captures, Regex};

use super::{
    report::{Report, all_of},
    tab::Answer,
};
use crate::{
    cli::routes::{
        locate,
        text::{key, quoted},
    },
    policy::App,
    text::count,
};

/// A shorter canary would turn up by chance in Base64, or once separators are left out.
const SHORTEST_LOOSE: usize = 6;

/// An answer, with the request for it in words.
pub struct Got<'a> {
    pub request: String,
    pub method: &'a str,
    pub address: &'a str,
    pub is_asset: bool,
    pub answer: &'a Answer,
}

/// No value is printed, since the report may end up in a build's log.
pub fn check(app: &App, canaries: &[String], got: &[Got], report: &mut Report) {
    let mut leaks = BTreeMap::new();
    for each in got {
        let readings = readings(each.answer);
        // A build's drawings and tables hold nearly any run of digits.
        let loose = match each.is_asset {
            true => Vec::new(),
            false => readings.iter().map(|it| without_separators(it)).collect(),
        };
        let decoded = squeezed(&from_base64(each.answer));
        let loose = [loose, vec![without_separators(&decoded)]].concat();
        for (number, canary) in (1..).zip(canaries) {
            let wanted = squeezed(canary);
            let bare = without_separators(&wanted);
            if readings.iter().any(|text| text.contains(&wanted))
                || (bare.len() >= SHORTEST_LOOSE && loose.iter().any(|text| text.contains(&bare)))
            {
                let shows = format!("Canary {number} shows in {}.", each.request);
                leaks
                    .entry(shows)
                    .or_insert_with(|| mend(app, canary, each));
            }
        }
    }
    let leaks: Vec<String> = leaks
        .iter()
        .map(|(shows, mend)| format!("{shows} {mend}"))
        .collect();
    let finding = match leaks.is_empty() {
        true => Ok(format!("In {}", count(got.len() as i64, "answer"))),
        false => Err(all_of(&leaks)),
    };
    report.add("canary", "No canary reaches the browser", finding);
}

fn mend(app: &App, canary: &str, got: &Got) -> String {
    let id = key(&app.id);
    if got.is_asset {
        return format!(
            "That is the customer's, so move its route from assets under [apps.{id}] to a scope, where masks apply."
        );
    }
    let masks = locate::masks_for("", canary, &got.answer.text).into_iter();
    let lines: Vec<String> = masks
        .map(|it| format!("{} = {}", it.key, quoted(&it.target)))
        .collect();
    let lines = match lines.is_empty() {
        true => "a pattern that matches it".to_owned(),
        false => lines.join(", and one with "),
    };
    format!("Add a [[apps.{id}.masks]] with {lines}.")
}

/// Spaces, line breaks and case do not hide a value from a reader.
fn squeezed(text: &str) -> String {
    text.replace(char::is_whitespace, "").to_lowercase()
}

fn without_separators(text: &str) -> String {
    text.replace(|c| "-.()/_+\u{2010}\u{2011}\u{2013}".contains(c), "")
}

fn whole(answer: &Answer) -> String {
    let mut raw = answer.text.clone();
    for value in answer.headers.values() {
        raw += &format!("\0{}", String::from_utf8_lossy(value.as_bytes()));
    }
    raw
}

/// The text in whatever could be Base64, in either alphabet and wherever in a word it begins.
fn from_base64(answer: &Answer) -> String {
    const LENIENT: GeneralPurpose = GeneralPurpose::new(
        &alphabet::STANDARD,
        NO_PAD.with_decode_allow_trailing_bits(true),
    );
    let text = without_backslashes(&whole(answer));
    let text = percent_decode_str(&text).decode_utf8_lossy();
    let text = text.replace('-', "+").replace('_', "/");
    let runs = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '+' && c != '/');
    let mut decoded = Vec::new();
    for run in runs.filter(|run| run.len() >= 8) {
        for rest in (0..4).filter_map(|start| run.get(start..)) {
            let usable = rest.get(..rest.len() - usize::from(rest.len() % 4 == 1));
            decoded.extend(
                LENIENT
                    .decode(usable.unwrap_or_default())
                    .unwrap_or_default(),
            );
            decoded.push(0);
        }
    }
    String::from_utf8_lossy(&decoded).into_owned()
}

/// The headers and the body as they are, and with each usual kind of escaping undone.
fn readings(answer: &Answer) -> Vec<String> {
    static TAGS: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new("<[^<>]*>").ok());
    let raw = whole(answer);
    let unescaped = without_backslashes(&htmlize::unescape(without_backslashes(&raw)));
    let decoded = percent_decode_str(&unescaped).decode_utf8_lossy();
    let visible = TAGS.as_ref().map(|tags| tags.replace_all(&unescaped, ""));
    let all = [
        &raw,
        &unescaped,
        &*decoded,
        &visible.unwrap_or_default(),
        &decoded.replace('+', " "),
    ];
    all.map(|text: &str| squeezed(text)).into()
}

/// Undoes the escapes of JSON and JavaScript.
fn without_backslashes(text: &str) -> String {
    static ESCAPES: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r#"(?:\\u[0-9a-fA-F]{4})+|\\x([0-9a-fA-F]{2})|\\([/"'\\])|\\[nrt]"#).ok()
    });
    let undo = |found: &Captures| match (found.get(1), found.get(2)) {
        (Some(hex), _) => u8::from_str_radix(hex.as_str(), 16)
            .map(|it| char::from(it).to_string())
            .unwrap_or_default(),
        (_, Some(sign)) => sign.as_str().to_owned(),
        _ => serde_json::from_str(&format!("\"{}\"", &found[0])).unwrap_or_default(),
    };
    ESCAPES
        .as_ref()
        .map_or(text.into(), |it| it.replace_all(text, undo))
        .into_owned()
}

pub fn idle_masks(app: &App, report: &mut Report) {
    let idle = (1..)
        .zip(&app.masks)
        .filter(|(_, mask)| mask.matches() == 0);
    let id = key(&app.id);
    let idle: Vec<String> = idle
        .map(|(n, mask)| format!("\"{}\", number {n} of [[apps.{id}.masks]]", mask.name))
        .collect();
    if !idle.is_empty() {
        let mend = "Correct each, or record a page that shows its value.";
        report.warn(
            "masks",
            "Some masks matched nothing",
            &format!("{}\n{mend}", all_of(&idle)),
        );
    }
}
