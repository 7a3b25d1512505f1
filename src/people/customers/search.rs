//! Finding a customer by the beginning of their id, their email or a word of their name.

use super::{Customer, LISTED, Listed};
use crate::{
    Result,
    store::{Db, sql},
    text::{cut, fold},
};

const MOST_FOUND: usize = 8;
/// One customer can match by several terms. This bounds the work, however many customers there are.
const TERMS_PER_FOUND: usize = 5;
const LONGEST_TERM: usize = 64;

/// The texts by whose beginnings this customer is found.
pub fn terms(customer: &Customer) -> Vec<String> {
    let name = words(&customer.name);
    // Each word begins a term that runs to the end of the name. Scripts written without spaces
    // may begin a word at any character.
    let mut before = ' ';
    let mut terms = vec![words(&customer.id), words(&customer.email)];
    for (at, c) in name.char_indices().take(LONGEST_TERM) {
        if c != ' ' && (matches!(before, ' ' | '-') || c.max(before) >= '\u{2E80}') {
            terms.extend(name.get(at..).map(String::from));
        }
        before = c;
    }
    let mut terms: Vec<String> = terms.iter().map(|term| cut(term, LONGEST_TERM)).collect();
    terms.retain(|term| !term.is_empty());
    terms.sort();
    terms.dedup();
    terms
}

/// Folded, with single spaces, and none beside a script that does not need them.
fn words(text: &str) -> String {
    let mut joined = String::new();
    for word in fold(text).split_whitespace() {
        if joined
            .chars()
            .next_back()
            .is_some_and(|last| last < '\u{2E80}')
        {
            joined.push(' ');
        }
        joined.push_str(word);
    }
    joined
}

pub async fn search(db: Db<'_>, app: &str, typed: &str) -> Result<Vec<Listed>> {
    search_many(db, app, typed, MOST_FOUND).await
}

pub async fn search_many(db: Db<'_>, app: &str, typed: &str, most: usize) -> Result<Vec<Listed>> {
    let beginning = cut(&words(typed), LONGEST_TERM);
    if beginning.is_empty() {
        return Ok(Vec::new());
    }
    let mut found: Vec<Listed> = sql(LISTED)
        .push(
            " JOIN (SELECT term, customer FROM customer_terms \
             WHERE app = $1 AND term >= $2 AND term < $3 ORDER BY term, customer LIMIT $4) t \
             ON c.app = $1 AND c.id = t.customer WHERE c.erased_at IS NULL ORDER BY t.term, c.id",
        )
        .bind(app)
        .bind(&beginning)
        .bind(format!("{beginning}{}", char::MAX))
        .bind(i64::try_from(most * TERMS_PER_FOUND).unwrap_or(i64::MAX))
        .all(db)
        .await?;
    let mut seen = std::collections::HashSet::new();
    found.retain(|listed| seen.insert(listed.customer.id.clone()));
    found.truncate(most);
    Ok(found)
}
