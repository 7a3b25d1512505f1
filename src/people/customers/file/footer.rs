//! The lines that a report has below its rows: its title, its totals, who made it.

use csv::StringRecord;

use super::{cells::tidy, columns::Columns};
use crate::text::fold;

const TOTALS: &str =
    "total totals subtotal grand sum count summe gesamt gesamtsumme totaal totale 合計 総計 件数";
/// What a report calls the person who made it.
const MAKERS: &str = "author owner contact creator";

/// Whether this row would be part of a footer if no customer came after it. `set_apart` says that
/// an empty row or another such row is above it, and `plain_ids` that there are customers above it,
/// none with a space in their id.
///
/// A customer's row that was cut short, or lacks its email, must not pass for one.
pub fn could_be(
    record: &StringRecord,
    columns: &Columns,
    set_apart: bool,
    plain_ids: bool,
) -> bool {
    let cell = |place: usize| record.get(place).map(tidy).unwrap_or_default();
    let filled: Vec<&str> = record.iter().map(tidy).filter(|c| !c.is_empty()).collect();
    // A column that was added later, and filled to the bottom, makes no customer of a footer.
    let used = columns.name.iter().chain([&columns.id, &columns.email]);
    let used: Vec<&str> = used.map(|&at| cell(at)).filter(|c| !c.is_empty()).collect();
    let filled = if set_apart && used.len() == 1 && !cell(columns.email).contains('@') {
        used
    } else {
        filled
    };
    let Some(first) = filled.first() else {
        return false;
    };
    if filled.len() > 1 && cell(columns.email).contains('@') {
        // "Exported by", with a name and an address.
        let id = fold(cell(columns.id));
        let is_words = id.contains(' ') && !id.contains(|c: char| c.is_ascii_digit());
        let is_label = is_words || id.ends_with(':') || MAKERS.split(' ').any(|it| it == id);
        return plain_ids && is_label && (set_apart || id.ends_with(" by"));
    }
    let first_word = first.split([' ', ':', '(']).next().unwrap_or_default();
    let is_label = first.ends_with(':') || TOTALS.split(' ').any(|it| it == fold(first_word));
    let is_prose = |text: &str| text.contains(char::is_whitespace);
    let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
    let is_ragged = record.len() != columns.headings.len();
    let id = cell(columns.id);
    match filled.len() {
        _ if is_label => true,
        1 if set_apart => is_prose(first) || !has_digit(first),
        1 => is_prose(first) && columns.name.iter().all(|&at| cell(at).is_empty()),
        // A sentence that was not quoted falls into cells at its commas.
        _ => set_apart && (id.is_empty() || is_prose(id) || (is_ragged && !has_digit(id))),
    }
}
