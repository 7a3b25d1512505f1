//! Events as a spreadsheet reads them.

use std::collections::HashMap;

use crate::{Error, Result, audit::Record};

/// The byte-order mark is what makes Excel read UTF-8.
pub(super) const HEADING: &str = "\u{FEFF}seq,time,kind,outcome,actor,customer,app,request,session,\
    ticket,scope,object,ip,user_agent,environment,sensitive,actor_name,reason,details,hash\r\n";

pub(super) fn rows(records: &[Record], names: &HashMap<String, String>) -> Result<Vec<u8>> {
    let mut sheet = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::new());
    for record in records {
        let (entry, event) = (&record.entry, record.event());
        let (seq, time) = (record.seq.to_string(), entry.time.rfc3339());
        let details = serde_json::to_string(&event.details)?;
        let cells: [Option<&str>; 20] = [
            Some(&seq),
            Some(&time),
            Some(&event.kind),
            Some(event.outcome.word()),
            event.actor.as_deref(),
            event.customer.as_deref(),
            event.app.as_deref(),
            event.request.as_deref(),
            event.session.as_deref(),
            event.ticket.as_deref(),
            event.scope.as_deref(),
            event.object.as_deref(),
            event.ip.as_deref(),
            event.user_agent.as_deref(),
            Some(&entry.environment),
            Some(if event.sensitive { "true" } else { "false" }),
            event
                .actor
                .as_ref()
                .and_then(|id| names.get(id))
                .map(String::as_str),
            event.text("reason"),
            Some(&details),
            Some(&record.hash),
        ];
        let cells = cells.map(|cell| inert(cell.unwrap_or_default()));
        sheet.write_record(cells).map_err(Error::fault)?;
    }
    sheet.into_inner().map_err(Error::fault)
}

/// Puts an apostrophe where a formula could begin: at the start, and after a semicolon or a tab,
/// where a spreadsheet set up for another country starts a new cell.
fn inert(text: &str) -> String {
    let mut cell = String::with_capacity(text.len());
    for piece in text.split_inclusive([';', '\t', '\r', '\n']) {
        let start = piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        if start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
            cell.push('\'');
        }
        cell.push_str(piece);
    }
    cell
}
