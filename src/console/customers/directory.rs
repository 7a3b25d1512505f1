//! The list of one app's customers.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};

use super::{chosen_app, directory_link, upload_link};
use crate::{
    Error, Result,
    console::{screens::Receipt, shell},
    people::{
        Admin,
        customers::{self, Listed},
    },
    policy::App,
    text::url_part,
    ui::{Badge, Empty, Form, Hidden, Table, Tone},
    web::Visit,
};

const PAGE: usize = 50;

pub async fn page(visit: Visit) -> Result<Response> {
    visit.prove::<Admin>().await?;
    let (u, app, query) = (&visit.understudy, chosen_app(&visit)?, visit.query());
    let (typed, after) = (query.filled("q"), query.get("after").unwrap_or_default());
    let mut found = match typed {
        Some(typed) => customers::search_many(u.db(), &app.id, typed, PAGE + 1).await?,
        None => customers::page(u.db(), &app.id, after, PAGE + 1).await?,
    };
    let has_more = found.len() > PAGE;
    found.truncate(PAGE);
    Ok(shell::page(&visit, "Customers", || {
        let more = found.last().filter(|_| has_more).map(|last| match typed {
            Some(_) => view! { <p class="muted">"More customers match. Type more to narrow the search."</p> }.into_any(),
            None => {
                let next = format!("{}&after={}", directory_link(&app.id), url_part(&last.customer.id));
                view! { <p><a class="button" href=next>"Next page"</a></p> }.into_any()
            }
        });
        view! {
            <p class="lead">"The accounts that support can ask to see. Nobody can access a protected one."</p>
            <div class="stack">
                {tabs(&u.policy.apps, app)}
                {tools(app, typed.unwrap_or_default())}
                {list(app, found, typed.is_some())}
                {more}
            </div>
        }
    }))
}

fn tabs(apps: &[App], chosen: &App) -> Option<AnyView> {
    let tab = |app: &App| {
        let current = (app.id == chosen.id).then_some("page");
        view! { <a href=directory_link(&app.id) aria-current=current>{app.name.clone()}</a> }
    };
    let all = apps.iter().map(tab).collect_view();
    (apps.len() > 1).then(|| view! { <nav class="tabs" aria-label="Apps">{all}</nav> }.into_any())
}

fn tools(app: &App, typed: &str) -> AnyView {
    view! {
        <div class="customer-tools">
            <form class="row" method="get" action="/customers" role="search">
                <Hidden name="app" value=app.id.clone()/>
                <input type="search" name="q" value=typed.to_owned() aria-label="Name, email or id" placeholder="Name, email or id"/>
                <button>"Search"</button>
            </form>
            <a class="button primary" href=upload_link(&app.id)>"Import a file"</a>
        </div>
    }
    .into_any()
}

fn list(app: &App, found: Vec<Listed>, searched: bool) -> AnyView {
    if found.is_empty() {
        let (title, next) = if searched {
            (
                "No customer matches",
                "Try the beginning of an id, an email or any word of a name.",
            )
        } else {
            (
                "No customers yet",
                "Import a file with the columns id, name and email.",
            )
        };
        return view! { <Empty title>{next}</Empty> }.into_any();
    }
    let app = app.id.clone();
    view! {
        <Table label="Customers" columns=&["Customer", "Id", "Support access"]>
            {found.into_iter().map(|listed| row(app.clone(), listed)).collect_view()}
        </Table>
    }
    .into_any()
}

fn row(app: String, listed: Listed) -> AnyView {
    let customer = listed.customer;
    let (text, tone) = match (customer.protected, listed.is_staff) {
        (true, _) => ("Protected", Tone::Accent),
        (false, true) => ("Closed: staff email", Tone::Accent),
        (false, false) => ("On request", Tone::Plain),
    };
    let (verb, protected) = if customer.protected {
        ("Unprotect", "false")
    } else {
        ("Protect", "true")
    };
    let name = customers::label(&customer.id, Some(&customer.name));
    let label = format!("{verb} {name}");
    let id = customer.id.clone();
    view! {
        <tr class="customer">
            <td>{name}<div class="muted">{customer.email}</div></td>
            <td><code>{id}</code></td>
            <td>
                <Form action=ProtectCustomer::PATH about=customer.id class="customer-access">
                    <Hidden name="app" value=app/>
                    <Hidden name="protected" value=protected/>
                    <Badge text tone/>
                    <button aria-label=label>{verb}</button>
                </Form>
            </td>
        </tr>
    }
    .into_any()
}

#[server(endpoint = "protect_customer")]
async fn protect_customer(
    #[server(default)] app: String,
    #[server(default)] id: String,
    #[server(default)] protected: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let admin = visit.prove().await?;
    let unclear = |_| Error::invalid("Protected must be true or false.");
    let protected: bool = protected.parse().map_err(unclear)?;
    customers::protect(&visit.understudy, Some(&admin), &app, &id, protected).await?;
    Ok(Receipt::new(
        &id,
        if protected { "protected" } else { "open" },
    ))
}
