//! Who is in the workspace, and who owns it.

use super::kit::*;

const PAGE: &str = "/team";

pub async fn page(visit: Visit) -> Result<Response> {
    let members = visit.calling(read_team()).await?;
    layout::page(&visit, "Team", || {
        let rows = members
            .into_iter()
            .map(|it| vec![text(it.name), text(it.email), text(it.role)]);
        let role = vec![
            input("Member's email", "member", ""),
            input("Admin, member or viewer", "role", ""),
        ];
        let owner = vec![input("New owner's email", "member", "")];
        vec![
            table("Members", &["Name", "Email", "Role"], rows.collect()),
            columns(vec![
                card(
                    "Roles",
                    vec![form(&visit, ChangeRole::PATH, role, "Change role")],
                ),
                card(
                    "Ownership",
                    vec![form(&visit, ChangeOwner::PATH, owner, "Transfer ownership")],
                ),
            ]),
        ]
    })
}

#[server(prefix = "/api/sample", endpoint = "team")]
async fn read_team() -> Result<Vec<data::Member>, Error> {
    Operation::get(PAGE).read().await?.members().await
}

#[server(prefix = "/api/sample", endpoint = "change_role")]
async fn change_role(
    #[server(default)] member: String,
    #[server(default)] role: String,
) -> Result<Changed, Error> {
    Operation::post("/team/role")
        .change(Change::Role { member, role }, PAGE)
        .await
}

#[server(prefix = "/api/sample", endpoint = "change_owner")]
async fn change_owner(#[server(default)] member: String) -> Result<Changed, Error> {
    Operation::post("/team/owner")
        .change(Change::Owner(member), PAGE)
        .await
}
