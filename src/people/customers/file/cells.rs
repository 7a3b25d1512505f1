//! One record's cells as a customer.

use csv::StringRecord;
use unicode_normalization::UnicodeNormalization;

use super::{Row, columns::Columns};
use crate::{Error, Result, text};

const YES: &str =
    "true t yes y 1 1.0 x on protected wahr ja vrai oui verdadero sí si はい ○ 〇 ✓ ✔";
const NO: &str = "false f no n 0 0.0 off falsch nein faux non falso いいえ ×";
/// How exports write a cell that has no value.
const NOTHING: &str = "null \\n n/a na none -";

/// A cell without padding, or the quoting that the parser leaves: ` "a"` and Excel's `="007"`.
pub fn tidy(cell: &str) -> &str {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || "\u{FEFF}\u{200B}".contains(c));
    let opened = match trimmed.strip_prefix("=\"") {
        None if !cell.starts_with('"') => trimmed.strip_prefix('"'),
        formula => formula,
    };
    let inner = opened.and_then(|rest| rest.strip_suffix('"'));
    inner.map_or(trimmed, str::trim)
}

/// Nothing for an empty row, or for the header again, as in files that were joined.
pub fn row(record: &StringRecord, columns: &Columns, may_lack_email: bool) -> Result<Option<Row>> {
    let cells: Vec<&str> = record.iter().map(tidy).collect();
    let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) else {
        return Ok(None);
    };
    if cells == columns.headings {
        return Ok(None);
    }
    let width = columns.headings.len();
    if swallows_rows(record, columns) {
        return Err(Error::invalid(
            "A quoted cell runs on over other customers' rows. Close its quotation mark.",
        ));
    }
    let needed = columns.name.iter().fold(columns.id, |a, &b| a.max(b));
    if last >= width || cells.len() <= needed {
        return Err(Error::invalid(format!(
            "The header has {width} cells, but this row has {}. {}",
            cells.len(),
            if last >= width {
                "A cell that holds the separator needs quotation marks round it."
            } else {
                "Fill it in, or remove it."
            }
        )));
    }
    let cell = |place: usize| cells.get(place).copied().unwrap_or_default();
    let name = columns
        .name
        .iter()
        .flat_map(|&at| unescaped(cell(at)).nfc().chain([' ']));
    let name = name.collect::<String>().replace('\u{A0}', " ");
    Ok(Some(Row {
        id: id(unmarked(cell(columns.id)))?,
        name: text::optional("The name", &name, 255)?.unwrap_or_default(),
        email: email(unmarked(cell(columns.email)), may_lack_email)?,
        protected: protected(unmarked(columns.protected.map(cell).unwrap_or_default()))?,
    }))
}

/// Without the apostrophe by which an export tells a spreadsheet that a cell is text.
fn unmarked(cell: &str) -> &str {
    let rest = cell.strip_prefix('\'');
    rest.map_or(cell, |rest| rest.strip_suffix('\'').unwrap_or(rest))
}

/// A name may really begin with an apostrophe, as 't Hooft does. Exports add one only to defuse a
/// formula.
fn unescaped(cell: &str) -> &str {
    let rest = cell.strip_prefix('\'');
    rest.filter(|rest| rest.starts_with(['=', '+', '-', '@']))
        .unwrap_or(cell)
}

/// Whether a cell of several lines holds what reads as another customer's row, and not as a note
/// that mentions an address.
fn swallows_rows(record: &StringRecord, columns: &Columns) -> bool {
    let separator = char::from(columns.separator);
    let is_email = |cell: &str| text::email(unmarked(tidy(cell).trim_matches('"'))).is_ok();
    let is_padded = |cell: &str| cell.starts_with(' ');
    let file_is_padded = record.get(columns.email).is_some_and(is_padded);
    let own_id = record.get(columns.id).unwrap_or_default();
    let ids_are_words = !own_id.contains(|c: char| c.is_ascii_digit());
    let is_row = |line: &str| {
        let cells: Vec<&str> = line.split(separator).collect();
        let id = cells.get(columns.id).map_or("", |id| id.trim());
        let has_id = match id.contains(|c: char| c.is_ascii_digit()) {
            true => !id.contains(' '),
            false => {
                // Among numbered customers, only a user name beside a proper name is no sentence.
                let name = columns.name.first().and_then(|&at| cells.get(at));
                let is_person = !id.starts_with(char::is_uppercase)
                    && name.is_some_and(|name| !name.trim().starts_with(char::is_lowercase));
                !id.contains(' ')
                    && cells.len() >= columns.headings.len()
                    && (ids_are_words || is_person)
            }
        };
        // A quoted cell before the address may hold the separator, and so move it to the right.
        let places = if line.contains('"') { usize::MAX } else { 1 };
        let mut emails = cells.iter().skip(columns.email).take(places);
        has_id && emails.any(|cell| is_email(cell) && (file_is_padded || !is_padded(cell)))
    };
    let long = record.iter().enumerate();
    let mut long = long.filter(|(_, cell)| cell.contains('\n'));
    long.any(|(place, cell)| {
        let name_took_email = columns.name.contains(&place)
            && cell.contains(separator)
            && cell.split([separator, '\n']).any(is_email);
        name_took_email || cell.lines().skip(1).any(is_row)
    })
}

fn among(words: &str, cell: &str) -> bool {
    let folded = text::fold(cell);
    words.split(' ').any(|word| word == folded)
}

fn id(cell: &str) -> Result<String> {
    if cell.contains(['\n', '\t']) {
        return Err(Error::invalid("The id holds a line break or a tab."));
    }
    let id = text::required("The id", cell, 255)?;
    if id.contains("E+") && id.replace(',', ".").parse::<f64>().is_ok() {
        return Err(Error::invalid(format!(
            "A spreadsheet has rounded the id to {id}. Export it again with the column as text."
        )));
    }
    if let Some((whole, zeros)) = id.split_once(['.', ','])
        && whole.parse::<u64>().is_ok()
        && matches!(zeros, "0" | "00")
    {
        return Err(Error::invalid(format!(
            "A spreadsheet has made the id {whole} into {id}. Export it again with the column as text."
        )));
    }
    Ok(id)
}

fn email(cell: &str, may_lack: bool) -> Result<String> {
    if !cell.is_empty() && !among(NOTHING, cell) {
        let plain: String = cell.nfkc().collect();
        return text::email(plain.strip_prefix("mailto:").unwrap_or(&plain));
    }
    if may_lack {
        return Ok(String::new());
    }
    Err(Error::invalid(
        "The email address is missing. Fill it in, or accept customers who cannot be told of a \
         session with --allow-missing-email.",
    ))
}

fn protected(cell: &str) -> Result<Option<bool>> {
    match cell {
        _ if cell.is_empty() || among(NOTHING, cell) => Ok(None),
        _ if among(YES, cell) => Ok(Some(true)),
        _ if among(NO, cell) => Ok(Some(false)),
        _ => Err(Error::invalid(format!(
            "Protected is \"{}\". Write yes or no, or leave it empty.",
            text::cut(cell, 40).replace(char::is_control, " ")
        ))),
    }
}
