//! The workspace's name and contact details.

use super::kit::*;

const PAGE: &str = "/settings";

pub async fn page(visit: Visit) -> Result<Response> {
    let settings = visit.calling(read_settings()).await?;
    layout::page(&visit, "Settings", || {
        let name = vec![input("Workspace name", "name", settings.workspace)];
        let workspace = vec![
            facts(vec![("Time zone", text(settings.time_zone))]),
            form(&visit, RenameWorkspace::PATH, name, "Rename"),
        ];
        let contact = vec![
            facts(vec![
                ("Email", text(settings.contact_email)),
                ("Phone", code(settings.contact_phone)),
            ]),
            form(
                &visit,
                ChangeEmail::PATH,
                vec![input("New email", "email", "")],
                "Change email",
            ),
        ];
        let leave = vec![
            note("This closes the workspace for the whole team."),
            form(&visit, DeleteWorkspace::PATH, vec![], "Delete workspace"),
        ];
        vec![
            columns(vec![card("Workspace", workspace), card("Contact", contact)]),
            card("Leaving", leave),
        ]
    })
}

#[server(prefix = "/api/sample", endpoint = "settings")]
async fn read_settings() -> Result<data::Settings, Error> {
    Operation::get(PAGE).read().await?.settings().await
}

#[server(prefix = "/api/sample", endpoint = "rename_workspace")]
async fn rename_workspace(#[server(default)] name: String) -> Result<Changed, Error> {
    Operation::post(PAGE)
        .change(Change::Rename(name), PAGE)
        .await
}

#[server(prefix = "/api/sample", endpoint = "change_email")]
async fn change_email(#[server(default)] email: String) -> Result<Changed, Error> {
    Operation::post("/settings/email")
        .change(Change::Email(email), PAGE)
        .await
}

#[server(prefix = "/api/sample", endpoint = "delete_workspace")]
async fn delete_workspace() -> Result<Changed, Error> {
    Operation::post("/settings/delete")
        .change(Change::DeleteWorkspace, PAGE)
        .await
}
