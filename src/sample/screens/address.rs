//! The billing address. It has a page of its own, so that changing it need not show the invoices.

use super::kit::*;
use crate::sample::data::Address;

const PAGE: &str = "/billing/address";

pub async fn page(visit: Visit) -> Result<Response> {
    let address = visit.calling(read_address()).await?;
    layout::page(&visit, "Billing details", || {
        vec![address_card(&visit, address)]
    })
}

pub fn address_card(visit: &Visit, address: Address) -> AnyView {
    let inputs = vec![
        input("Street", "street", address.street),
        input("City", "city", address.city),
        input("Postcode", "postcode", address.postcode),
        input("Country", "country", address.country),
        input("Tax ID", "tax_id", address.tax_id),
    ];
    card(
        "Billing address",
        vec![form(visit, UpdateAddress::PATH, inputs, "Save address")],
    )
}

#[server(prefix = "/api/sample", endpoint = "address")]
async fn read_address() -> Result<Address, Error> {
    Operation::get(PAGE).read().await?.address().await
}

#[server(prefix = "/api/sample", endpoint = "update_address")]
async fn update_address(
    #[server(default)] street: String,
    #[server(default)] city: String,
    #[server(default)] postcode: String,
    #[server(default)] country: String,
    #[server(default)] tax_id: String,
) -> Result<Changed, Error> {
    let address = Address {
        street,
        city,
        postcode,
        country,
        tax_id,
    };
    Operation::post(PAGE)
        .change(Change::Address(address), PAGE)
        .await
}
