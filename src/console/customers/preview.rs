//! What an uploaded file would change, and then how far it has got.

use axum::{extract::Path, response::Response};
use leptos::{prelude::*, server_fn::ServerFn};

use super::directory_link;
use crate::{
    Code, Error, Result,
    console::{screens::Receipt, shell},
    people::{
        Admin,
        customers::{
            file::Row,
            import::{self, Change, Import, State, Summary},
        },
    },
    text::count,
    ui::{Badge, Fact, Form, Table, Tone},
    web::Visit,
};

const ROWS_SHOWN: usize = 10;

/// The import, if this admin uploaded it.
async fn own(visit: &Visit, id: &str) -> Result<Import> {
    let admin = visit.prove::<Admin>().await?;
    let import = Import::get(visit.understudy.db(), id).await?;
    if import.staff.as_ref() != Some(&admin.staff.id) {
        let refusal = Code::NotAllowed.because("Someone else uploaded this file.");
        return visit.refuse(refusal).await;
    }
    Ok(import)
}

pub async fn page(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let (u, import) = (&visit.understudy, own(&visit, &id).await?);
    let rows = import.preview(u, ROWS_SHOWN).await?;
    let left = import.batches_left(u.db()).await?;
    let title = format!("Import customers into {}", u.policy.app_name(&import.app));
    Ok(shell::page(&visit, &title, || {
        let caution = |text| view! { <p class="notice risk">{text}</p> };
        let cautions = import
            .summary
            .cautions()
            .into_iter()
            .map(caution)
            .collect_view();
        let waits = import.state == State::Ready && !rows.is_empty();
        view! {
            <div class="stack">
                {standing(&import, left)}
                {cautions}
                {facts(&import.summary)}
                {waits.then(|| first_rows(rows))}
                {next_step(&import, waits)}
            </div>
        }
    }))
}

fn standing(import: &Import, batches_left: i64) -> AnyView {
    let (counts, all) = (import.summary.counts(), import.summary.batches);
    let (class, text) = match import.state {
        State::Done => ("notice good", format!("Imported: {counts}.")),
        State::Accepted => {
            let percent = 100 * (all - batches_left) / all.max(1);
            let text = format!("Importing: {percent}% written. It goes on if you leave this page.");
            ("notice accent", text)
        }
        _ if all == 0 => ("notice", format!("This file changes nothing: {counts}.")),
        _ => (
            "notice accent",
            format!("Nothing has changed yet. Customers in the file: {counts}."),
        ),
    };
    view! { <p class=class role="status">{text}</p> }.into_any()
}

fn facts(summary: &Summary) -> AnyView {
    let layout = &summary.layout;
    let columns = layout
        .columns
        .iter()
        .map(|(field, heading)| format!("{field} from “{heading}”"));
    let mut facts = vec![
        (
            "Read as",
            format!("{} with {}", layout.encoding, layout.separator),
        ),
        ("Columns", columns.collect::<Vec<_>>().join(", ")),
        ("Ignored columns", layout.ignored.join(", ")),
        ("Newly protected", summary.protected.to_string()),
    ];
    facts.retain(|(_, text)| !text.is_empty());
    let fact = |(label, text): (&'static str, String)| view! { <Fact label>{text}</Fact> };
    view! { <dl class="facts card">{facts.into_iter().map(fact).collect_view()}</dl> }.into_any()
}

fn first_rows(rows: Vec<(Row, Change)>) -> AnyView {
    let row = |(row, change): (Row, Change)| {
        let (text, tone) = match change {
            Change::Added => ("New", Tone::Good),
            _ => ("Changed", Tone::Accent),
        };
        let protected = if row.protected.unwrap_or(change.was_protected()) {
            "Yes"
        } else {
            "No"
        };
        view! {
            <tr>
                <td><Badge text tone/></td>
                <td><code>{row.id}</code></td>
                <td>{row.name}</td>
                <td>{row.email}</td>
                <td>{protected}</td>
            </tr>
        }
    };
    view! {
        <h2>"The first changes"</h2>
        <Table label="The first changes" columns=&["Change", "Id", "Name", "Email", "Protected"]>
            {rows.into_iter().map(row).collect_view()}
        </Table>
    }
    .into_any()
}

fn next_step(import: &Import, waits: bool) -> AnyView {
    let id = import.id.clone();
    if waits {
        let changes = count(import.summary.added + import.summary.updated, "customer");
        return view! {
            <div class="row">
                <Form action=ImportCustomers::PATH about=id.clone()>
                    <button class="primary">{format!("Import {changes}")}</button>
                </Form>
                <Form action=CancelImport::PATH about=id><button>"Cancel"</button></Form>
            </div>
        }
        .into_any();
    }
    let (to, text) = match import.state {
        State::Accepted => (format!("/customers/import/{id}"), "Look again"),
        _ => (directory_link(&import.app), "See the customers"),
    };
    view! { <p><a class="button primary" href=to>{text}</a></p> }.into_any()
}

#[server(endpoint = "import_customers")]
async fn import_customers(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (u, admin) = (visit.understudy.clone(), visit.prove().await?);
    let accepted = import::accept(&u, &id, Some(&admin)).await?;
    if accepted.state != State::Done {
        // If this fails, the server's chores take the import over.
        tokio::spawn(async move { import::finish(&u, &|_, _| {}).await });
    }
    Ok(Receipt::new(&id, accepted.state))
}

#[server(endpoint = "cancel_import")]
async fn cancel_import(#[server(default)] id: String) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let import = own(&visit, &id).await?;
    if import.state == State::Done {
        return Err(Code::Conflict.because("This file has been imported already."));
    }
    import::discard(&visit.understudy, &id).await?;
    visit.then_go(&directory_link(&import.app));
    Ok(Receipt::new(&id, "cancelled"))
}
