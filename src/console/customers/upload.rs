//! Choosing a customer file. It is checked and put aside, and nothing changes yet.

use std::{io::Cursor, time::Duration};

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use leptos::prelude::*;

use super::{chosen_app, directory_link, upload_link};
use crate::{
    Code, Error, Result,
    console::shell,
    people::{
        Admin,
        customers::{file::Options, import},
    },
    policy::App,
    ui::Field,
    web::{self, Fields, Visit},
};

const LARGEST_MB: usize = 20;
const PATIENCE: Duration = Duration::from_secs(120);

/// Each option's field, and its label.
const OPTIONS: [(&str, &str); 5] = [
    ("encoding", "Encoding"),
    ("id-column", "Id column"),
    ("name-column", "Name column"),
    ("email-column", "Email column"),
    ("protected-column", "Protected column"),
];
const NO_EMAIL: (&str, &str) = ("allow-missing-email", "Allow missing email");

pub async fn page(visit: Visit) -> Result<Response> {
    visit.prove::<Admin>().await?;
    Ok(show(&visit, chosen_app(&visit)?, &Fields::default(), None))
}

pub async fn receive(visit: Visit, body: Body) -> Result<Response> {
    let admin = visit.prove::<Admin>().await?;
    let (app, mut fields) = (chosen_app(&visit)?, Fields::default());
    let staging = async {
        let slow = |_| Error::invalid("The file took too long to arrive.");
        let reading = tokio::time::timeout(PATIENCE, read_form(&visit, body, &mut fields));
        let file = Box::new(Cursor::new(reading.await.map_err(slow)??));
        let (u, staff) = (&visit.understudy, Some(admin.staff.id.as_str()));
        import::stage(u, &app.id, file, options(&fields), staff, &|_| {}).await
    };
    match staging.await {
        Ok(staged) => Ok(web::see_other(&format!("/customers/import/{}", staged.id))),
        Err(error) if error.cause.is_some() || !visit.wants_page() => Err(error),
        Err(error) => {
            let page = show(&visit, app, &fields, Some(&error));
            Ok((web::status(&error), page).into_response())
        }
    }
}

fn options(fields: &Fields) -> Options {
    let [
        encoding,
        id_column,
        name_column,
        email_column,
        protected_column,
    ] = OPTIONS.map(|(name, _)| fields.filled(name).map(String::from));
    Options {
        encoding,
        id_column,
        name_column,
        email_column,
        protected_column,
        allow_missing_email: fields.filled(NO_EMAIL.0).is_some(),
    }
}

/// Gives the file, and puts the other fields into `fields`.
async fn read_form(visit: &Visit, body: Body, fields: &mut Fields) -> Result<Vec<u8>> {
    let unreadable = |error| Error::invalid(format!("The form could not be read: {error}."));
    let kind = visit.headers.get(header::CONTENT_TYPE);
    let kind = kind.and_then(|kind| kind.to_str().ok()).unwrap_or_default();
    let boundary = multer::parse_boundary(kind).map_err(unreadable)?;
    // Well beyond the limit, so that a browser finishes sending and shows the refusal.
    let drained = multer::SizeLimit::new().whole_stream(10 * (LARGEST_MB << 20) as u64);
    let limits = multer::Constraints::new().size_limit(drained);
    let mut form = multer::Multipart::with_constraints(body.into_data_stream(), boundary, limits);
    let (mut file, mut size) = (Vec::new(), 0);
    while let Some(mut part) = form.next_field().await.map_err(unreadable)? {
        let (name, mut bytes) = (part.name().unwrap_or_default().to_owned(), Vec::new());
        while let Some(chunk) = part.chunk().await.map_err(unreadable)? {
            size += chunk.len();
            if size <= LARGEST_MB << 20 {
                bytes.extend_from_slice(&chunk);
            }
        }
        if name == "file" {
            file = bytes;
        } else if fields.0.len() <= OPTIONS.len() {
            let value = crate::text::cut(&String::from_utf8_lossy(&bytes), 100);
            fields.0.push((name, value));
        }
    }
    if size > LARGEST_MB << 20 {
        return Err(Code::TooLarge.because(format!(
            "The file is over {LARGEST_MB} MB. Import it on the server with `understudy customers \
             import`, which has no such limit."
        )));
    }
    Ok(file)
}

/// The reader's message, with this form's labels in place of the command's options.
fn problem(error: &Error) -> AnyView {
    let relabel = |text: String, (name, label): (&str, &str)| {
        text.replace(&format!("--{name}"), &format!("“{label}”"))
    };
    let all = OPTIONS.into_iter().chain([NO_EMAIL]);
    let message = all.fold(error.message.clone(), relabel);
    let mut lines = message.lines().map(String::from);
    let first = lines.next();
    let rest: Vec<_> = lines.map(|line| view! { <li>{line}</li> }).collect();
    view! {
        <div class="notice risk import-problem" role="alert">
            <p><strong>"Nothing was imported: "</strong>{first}</p>
            {(!rest.is_empty()).then(|| view! { <ul>{rest}</ul> })}
        </div>
    }
    .into_any()
}

fn show(visit: &Visit, app: &App, typed: &Fields, error: Option<&Error>) -> Response {
    let open = error.is_some_and(|error| error.message.contains(" --"))
        || typed.0.iter().any(|(_, value)| !value.is_empty());
    let hint = format!("CSV or tab-separated text from any spreadsheet, up to {LARGEST_MB} MB.");
    shell::page(
        visit,
        &format!("Import customers into {}", app.name),
        || {
            view! {
                <p class="lead">"The file needs the columns id, name and email, and may have protected. You see what would change before anything does."</p>
                <div class="stack narrow">
                    {error.map(problem)}
                    <form class="card stack" method="post" action=upload_link(&app.id) enctype="multipart/form-data">
                        <label class="field">
                            <span class="label">"Customer file"</span>
                            <input type="file" name="file" required/>
                            <span class="hint">{hint}</span>
                        </label>
                        {choices(typed, open)}
                        <div class="row">
                            <button class="primary">"Preview"</button>
                            <a href=directory_link(&app.id)>"Back to customers"</a>
                        </div>
                    </form>
                </div>
            }
        },
    )
}

fn choices(typed: &Fields, open: bool) -> AnyView {
    let field = |(name, label): (&'static str, &'static str)| {
        let value = typed.get(name).unwrap_or_default().to_owned();
        view! { <Field label name value/> }
    };
    view! {
        <details class="import-options" open=open>
            <summary>"If the file is not understood"</summary>
            <p class="hint">"Leave these empty to have them worked out. Give an encoding such as shift_jis, and a column by its heading or number."</p>
            <div class="import-fields">{OPTIONS.map(field).collect_view()}</div>
            <label class="row">
                <input type="checkbox" name=NO_EMAIL.0 checked=typed.filled(NO_EMAIL.0).is_some()/>
                {NO_EMAIL.1}
            </label>
        </details>
    }
    .into_any()
}
