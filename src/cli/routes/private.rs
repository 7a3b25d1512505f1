//! Values that belong to a person, and so in no draft, recording or asset.

use std::sync::LazyLock;

use regex::Regex;

fn finds(pattern: &Option<Regex>, text: &str) -> bool {
    pattern.as_ref().is_some_and(|it| it.is_match(text))
}

/// What stands in for this part of an address or name, if it is an email address, a phone number
/// or a token. A draft makes the same parameter of both.
pub fn stand_in(text: &str) -> Option<&'static str> {
    // `logo@2x.png` is a picture.
    static EMAIL: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r"[^\s/@]@(?:[^\d\s/@]|\d+[^\dx.\s])[^\s/@]*\.\pL{2}").ok());
    static KEY: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(
            r"(?-u)\b(?:eyJ|[sr]k_(?:live|test)_|whsec_|gh[pousr]_|glpat-|xox[abprs]-)[\w.-]{8}",
        )
        .ok()
    });
    let has = |text: &str, test: fn(&u8) -> bool| text.as_bytes().iter().any(test);
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    let least = if text.starts_with(['+', '(']) { 7 } else { 10 };
    let is_phone = (least..=15).contains(&digits)
        && text
            .chars()
            .all(|c| c.is_ascii_digit() || "+-() .".contains(c));
    let mut runs = text.split(|c: char| !c.is_ascii_alphanumeric());
    let is_random = runs.any(|run| {
        let is_mixed = has(run, u8::is_ascii_uppercase) && has(run, u8::is_ascii_lowercase);
        let is_long = run.len() >= 28 || (is_mixed && run.len() >= 12 && text.len() >= 32);
        is_long && has(run, u8::is_ascii_digit) && has(run, u8::is_ascii_alphabetic)
    });
    if is_phone && digits == text.len() {
        Some("0000000000")
    } else {
        (is_phone || is_random || finds(&EMAIL, text) || finds(&KEY, text))
            .then_some("removed-0000")
    }
}

/// A field's name with `0` for each such part, which a draft then takes for a row's number.
pub fn plain_name(name: &str) -> String {
    let parts = name.split_inclusive(['[', ']']).map(|part| {
        let text = part.trim_end_matches(['[', ']']);
        stand_in(text).map_or(part.to_owned(), |_| part.replacen(text, "0", 1))
    });
    parts.collect()
}

/// Whether a file that looks static was written for whoever is signed in. Libraries hold their
/// authors' addresses and sample numbers, so in a bundle only the customer's own `email` counts.
pub fn is_in_file(path: &str, text: &str, email: Option<&str>) -> bool {
    const LARGEST_UNBUNDLED: usize = 100_000;
    static VALUE: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let after_name = r#"\\?["']?\s*[:=]\s*\\?["'`]"#;
        let patterns = [
            format!(r"(?i:mail|mail_?address|user|username|login){after_name}[\w.+-]+@[\w-]+\."),
            format!(r"(?i:phone|phone_?number|mobile|\btel){after_name}[+(\d][\d ().-]{{6}}"),
            format!(r"(?i:api_?key|secret|secret_?key|token){after_name}[A-Za-z_.-]*\d[\w.-]{{14}}"),
            r#"["'`>](?:\+\d[\d ()-]{8,17}\d|(?:\(\d{3}\) ?|\d{3}-)\d{3}-\d{4})[\\"'`<]"#.into(),
            r"\b(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|AKIA)[\w-]{12}".into(),
            r"\beyJ[\w-]{8,}\.eyJ".into(),
        ];
        Regex::new(&format!("(?-u){}", patterns.join("|"))).ok()
    });
    let name = path.rsplit('/').next().unwrap_or_default();
    let is_hash = |part: &str| part.len() >= 8 && part.contains(|c: char| c.is_ascii_digit());
    let is_bundle = text.len() > LARGEST_UNBUNDLED || name.split(['.', '-', '_']).any(is_hash);
    email.is_some_and(|email| !email.is_empty() && text.contains(email))
        || (!is_bundle && finds(&VALUE, text))
}
