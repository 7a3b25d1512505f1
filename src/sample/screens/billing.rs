//! Billing: charges, the subscription, how the customer pays and how invoices reach them.

use super::{address, kit::*};
use crate::sample::data::{Address, Charge, Payment, Subscription, dollars};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Billing {
    charges: Vec<Charge>,
    subscription: Subscription,
    payment: Payment,
    address: Address,
}

pub async fn page(visit: Visit) -> Result<Response> {
    let Billing {
        charges,
        subscription,
        payment,
        address,
    } = visit.calling(read_billing()).await?;
    layout::page(&visit, "Billing", || {
        let heads = &["Date", "Description", "Amount", "Invoice", "Receipt"];
        vec![
            table(
                "Charges",
                heads,
                charges.into_iter().map(charge_row).collect(),
            ),
            columns(vec![
                delivery(&visit, &payment),
                payment_method(&visit, payment),
            ]),
            columns(vec![
                address::address_card(&visit, address),
                plan(&visit, subscription),
            ]),
            link("/billing/statement", "Export all charges"),
        ]
    })
}

pub async fn subscription_page(visit: Visit) -> Result<Response> {
    let subscription = visit.calling(read_subscription()).await?;
    layout::page(&visit, "Subscription", || vec![plan(&visit, subscription)])
}

fn charge_row(charge: Charge) -> Vec<AnyView> {
    let id = url_part(&charge.id);
    let invoice = if charge.invoice_in_app {
        link(format!("/billing/invoices/{id}"), "View invoice")
    } else {
        note("Not available")
    };
    let receipt = link(format!("/billing/receipts/{id}"), "Download receipt");
    vec![
        day(charge.at),
        text(charge.description),
        text(dollars(charge.cents)),
        invoice,
        receipt,
    ]
}

fn delivery(visit: &Visit, payment: &Payment) -> AnyView {
    let mut parts = vec![facts(vec![
        (
            "Invoice delivery",
            pill(
                payment.invoices_in_app,
                "In the app and by email",
                "Email only",
            ),
        ),
        (
            "Receipt download",
            pill(payment.receipt_download, "On", "Off"),
        ),
    ])];
    if !payment.receipt_download {
        parts.push(form(
            visit,
            AllowReceipts::PATH,
            vec![],
            "Turn receipt download on",
        ));
    }
    card("Invoices and receipts", parts)
}

fn payment_method(visit: &Visit, payment: Payment) -> AnyView {
    let change = form(
        visit,
        ChangeCard::PATH,
        vec![input("New card number", "number", "")],
        "Change card",
    );
    card(
        "Payment method",
        vec![facts(vec![("Card", code(payment.card_number))]), change],
    )
}

fn plan(visit: &Visit, subscription: Subscription) -> AnyView {
    let Subscription {
        plan,
        monthly_cents,
        renews_at,
        cancelled,
    } = subscription;
    let mut parts = vec![facts(vec![
        (
            "Plan",
            text(format!("{plan}, {} a month", dollars(monthly_cents))),
        ),
        ("Status", pill(!cancelled, "Active", "Cancelled")),
        (
            if cancelled { "Ends on" } else { "Renews on" },
            day(renews_at),
        ),
    ])];
    if !cancelled {
        parts.push(form(
            visit,
            CancelSubscription::PATH,
            vec![],
            "Cancel subscription",
        ));
    }
    card("Your plan", parts)
}

#[server(prefix = "/api/sample", endpoint = "billing")]
async fn read_billing() -> Result<Billing, Error> {
    let account = Operation::get("/billing").read().await?;
    Ok(Billing {
        charges: account.charges().await?,
        subscription: account.subscription().await?,
        payment: account.payment().await?,
        address: account.address().await?,
    })
}

#[server(prefix = "/api/sample", endpoint = "subscription")]
async fn read_subscription() -> Result<Subscription, Error> {
    Operation::get("/billing/subscription")
        .read()
        .await?
        .subscription()
        .await
}

#[server(prefix = "/api/sample", endpoint = "cancel_subscription")]
async fn cancel_subscription() -> Result<Changed, Error> {
    let operation = Operation::post("/billing/subscription/cancel");
    operation
        .change(Change::CancelSubscription, "/billing/subscription")
        .await
}

#[server(prefix = "/api/sample", endpoint = "allow_receipts")]
async fn allow_receipts() -> Result<Changed, Error> {
    Operation::post("/billing/preferences")
        .change(Change::AllowReceipts, "/billing")
        .await
}

#[server(prefix = "/api/sample", endpoint = "change_card")]
async fn change_card(#[server(default)] number: String) -> Result<Changed, Error> {
    Operation::post("/billing/card")
        .change(Change::Card(number), "/billing")
        .await
}
