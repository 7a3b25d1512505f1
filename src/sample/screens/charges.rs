//! The papers that go with charges: an invoice, a receipt, and the statement of them all.

use axum::extract::Path;

use super::kit::*;
use crate::{
    Code,
    sample::data::{Charge, Download, dollars},
};

pub async fn invoice_page(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let charge = match visit.calling(read_invoice(id)).await {
        Ok(charge) => charge,
        Err(error) => return layout::trouble(&visit, "Invoice", error),
    };
    layout::page(&visit, "Invoice", || {
        let details = facts(vec![
            ("Number", code(charge.id)),
            ("Date", day(charge.at)),
            ("For", text(charge.description)),
            ("Total paid", text(dollars(charge.cents))),
        ]);
        vec![
            card("Details", vec![details]),
            link("/billing", "Back to billing"),
        ]
    })
}

pub async fn receipt_page(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    match visit.calling(read_receipt(id)).await {
        Ok(receipt) => Ok(layout::attachment(&receipt)),
        Err(error) => layout::trouble(&visit, "Receipt", error),
    }
}

pub async fn statement_page(visit: Visit) -> Result<Response> {
    let charges = visit.calling(read_statement()).await?;
    layout::page(&visit, "Statement", || {
        let about = note(format!(
            "One row for each of the account's {charges} charges."
        ));
        vec![card(
            "All charges",
            vec![
                about,
                form(&visit, ExportCharges::PATH, vec![], "Export as CSV"),
            ],
        )]
    })
}

#[server(prefix = "/api/sample", endpoint = "invoice")]
async fn read_invoice(#[server(default)] id: String) -> Result<Charge, Error> {
    let operation = Operation::get(format!("/billing/invoices/{}", url_part(&id)));
    let account = operation.on(Object::Charge(id.clone())).read().await?;
    let charge = account.charge(&id).await?;
    if !charge.invoice_in_app {
        return account
            .fail(Code::NotFound.because("This invoice is not available in the app."))
            .await;
    }
    Ok(charge)
}

#[server(prefix = "/api/sample", endpoint = "receipt")]
async fn read_receipt(#[server(default)] id: String) -> Result<Download, Error> {
    let operation = Operation::get(format!("/billing/receipts/{}", url_part(&id)));
    let account = operation.on(Object::Charge(id.clone())).read().await?;
    let (charge, payment) = (account.charge(&id).await?, account.payment().await?);
    if !payment.receipt_download {
        return account
            .fail(Code::Conflict.because("Sorry, this receipt cannot be downloaded."))
            .await;
    }
    account
        .hand_over(Download {
            name: format!("receipt-{id}.txt"),
            content: format!(
                "Larkspur receipt {id}\n{}\n{} paid on {} by card {}\n",
                charge.description,
                dollars(charge.cents),
                charge.at.utc().date(),
                payment.card_number
            ),
        })
        .await
}

/// How many charges an export would hold.
#[server(prefix = "/api/sample", endpoint = "statement")]
async fn read_statement() -> Result<usize, Error> {
    Ok(Operation::get("/billing/statement")
        .read()
        .await?
        .charges()
        .await?
        .len())
}

#[server(prefix = "/api/sample", endpoint = "export_charges")]
async fn export_charges() -> Result<Download, Error> {
    let account = Operation::post("/billing/statement/export").read().await?;
    let mut sheet = csv::Writer::from_writer(Vec::new());
    sheet
        .write_record(["charge", "date", "description", "amount"])
        .map_err(Error::fault)?;
    for charge in account.charges().await? {
        let row = [
            charge.id,
            charge.at.utc().date().to_string(),
            charge.description,
            dollars(charge.cents),
        ];
        sheet.write_record(row).map_err(Error::fault)?;
    }
    let content =
        String::from_utf8(sheet.into_inner().map_err(Error::fault)?).map_err(Error::fault)?;
    let file = Download {
        name: "charges.csv".into(),
        content,
    };
    Visit::current()?.then_show(layout::attachment(&file));
    Ok(file)
}
