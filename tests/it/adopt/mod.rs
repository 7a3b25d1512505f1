//! Customer files, route drafting and the drill.

mod check;
mod drafts;
mod files;
mod findings;
mod imports;
mod learn;
mod replay;
mod routes;
mod upload;

use understudy::people::Role;

pub const ENDPOINTS: &[(&str, &[Role])] = &[
    ("protect_customer", &[Role::Admin]),
    ("import_customers", &[Role::Admin]),
    ("cancel_import", &[Role::Admin]),
];

pub const PAGES: &[(&str, &[Role])] = &[
    ("/customers", &[Role::Admin]),
    ("/customers/import", &[Role::Admin]),
    ("/customers/import/unknown", &[Role::Admin]),
];
