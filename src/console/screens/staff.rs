//! Who the staff are.

use axum::response::Response;
use leptos::prelude::*;

use crate::{
    Result,
    console::shell,
    people::{Admin, Staff, staff},
    ui::{Badge, Table, Tone},
    web::Visit,
};

pub async fn page(visit: Visit) -> Result<Response> {
    visit.prove::<Admin>().await?;
    let all = staff::all(visit.understudy.db()).await?;
    Ok(shell::page(&visit, "Staff", || {
        view! {
            <p class="lead">
                "To add or disable someone, or change their roles, run " <code>"understudy staff"</code> " on the server."
            </p>
            <Table label="Staff" columns=&["Name", "Email", "Roles", "Status"]>
                {all.into_iter().map(row).collect_view()}
            </Table>
        }
    }))
}

fn row(staff: Staff) -> AnyView {
    let (text, tone) = if staff.disabled {
        ("Disabled", Tone::Plain)
    } else {
        ("Enabled", Tone::Good)
    };
    view! {
        <tr>
            <td>{staff.name}</td>
            <td>{staff.email}</td>
            <td>{staff.roles.join(", ")}</td>
            <td><Badge text tone/></td>
        </tr>
    }
    .into_any()
}
