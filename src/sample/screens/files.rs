//! The team's files. Seeing their names and downloading them are different scopes.

use super::kit::*;

pub async fn page(visit: Visit) -> Result<Response> {
    let files = visit.calling(read_files()).await?;
    let row = |file: data::File| {
        let download = form(
            &visit,
            DownloadFile::PATH,
            vec![hidden_id(file.id)],
            "Download",
        );
        vec![text(file.name), day(file.at), download]
    };
    layout::page(&visit, "Files", || {
        vec![table(
            "Shared files",
            &["Name", "Added", "Action"],
            files.into_iter().map(row).collect(),
        )]
    })
}

#[server(prefix = "/api/sample", endpoint = "files")]
async fn read_files() -> Result<Vec<data::File>, Error> {
    Operation::get("/files").read().await?.files().await
}

#[server(prefix = "/api/sample", endpoint = "download_file")]
async fn download_file(#[server(default)] id: String) -> Result<data::Download, Error> {
    let operation = Operation::post(format!("/files/{}/download", url_part(&id)));
    let reader = operation.on(Object::File(id.clone())).read().await?;
    let file = reader.hand_over(reader.file(&id).await?).await?;
    Visit::current()?.then_show(layout::attachment(&file));
    Ok(file)
}
