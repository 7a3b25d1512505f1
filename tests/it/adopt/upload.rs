//! The admin's Customers pages.

use understudy::people::Role;

use super::imports::{listed, many, rows_in};
use crate::support::{Browser, Reply, TestApp};

async fn upload(who: &Browser, origin: &str, file: &str, fields: &[(&str, &str)]) -> Reply {
    let part = |name: &str, value: &str| {
        format!("--b\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
    };
    let parts = fields.iter().map(|(name, value)| part(name, value));
    let body = part("file", file) + &parts.collect::<String>() + "--b--\r\n";
    let request = who
        .request("POST", "/customers/import?app=shop")
        .header("origin", origin)
        .header("accept", "text/html")
        .header("content-type", "multipart/form-data; boundary=b");
    who.send(request, body).await
}

/// The id of the import, whose preview the upload leads to.
async fn previewed(admin: &Browser, file: &str, fields: &[(&str, &str)]) -> String {
    let reply = upload(admin, &admin.origin, file, fields).await;
    reply
        .is(303)
        .header("location")
        .replace("/customers/import/", "")
}

#[tokio::test]
async fn an_upload_changes_nothing_until_its_own_admin_accepts_the_preview() {
    let app = TestApp::start().await;
    let (admin, other) = (
        app.with_role(Role::Admin).await,
        app.person("other", &[Role::Admin]).await,
    );
    let file = "id;name;email;protected\n01;<b>Di</b>;di@example.test;\ncarol;Carol;carol@example.test;no\n";
    let id = previewed(&admin, file, &[]).await;
    let page = format!("/customers/import/{id}");
    let preview = admin.get(&page).await;
    preview
        .has("1 new, 1 changed")
        .has("semicolons")
        .has("No longer protected: carol");
    preview.has("&lt;b&gt;Di").lacks("<b>Di");
    other.get(&page).await.is(403);
    for name in ["import_customers", "cancel_import"] {
        other.call(name, &[("id", &id)]).await.is(403);
    }
    assert_eq!(rows_in(&app, "customers").await, 3);

    for _ in 0..2 {
        assert_eq!(
            admin.call("import_customers", &[("id", &id)]).await.ok()["status"],
            "done"
        );
    }
    admin
        .get(&page)
        .await
        .has("Imported: 1 new")
        .lacks("di@example.test");
    assert_eq!(listed(&app).await[0]["id"], "01");
    let imports = app.events("customers.imported").await;
    assert_eq!(
        (imports.len(), &imports[1]["actor"]),
        (2, &admin.staff.id.clone().into())
    );
    assert_eq!(
        app.last_event("customer.unprotected").await["actor"],
        admin.staff.id
    );
}

#[tokio::test]
async fn a_large_upload_is_written_in_the_background_and_a_cancelled_one_is_forgotten() {
    let app = TestApp::start().await;
    let admin = app.with_role(Role::Admin).await;
    let id = previewed(&admin, &many(5), &[]).await;
    admin.call("cancel_import", &[("id", &id)]).await.ok();
    admin.call("import_customers", &[("id", &id)]).await.is(404);
    assert_eq!(rows_in(&app, "customer_import_batches").await, 0);

    let id = previewed(&admin, &many(2100), &[]).await;
    admin.call("import_customers", &[("id", &id)]).await.ok();
    for _ in 0..600 {
        if admin
            .get(&format!("/customers/import/{id}"))
            .await
            .text
            .contains("Imported:")
        {
            break;
        }
        tokio::time::sleep(std::time::Duration::from_millis(200)).await;
    }
    assert_eq!(rows_in(&app, "customers").await, 2103);
    admin
        .get("/customers")
        .await
        .has("Sample 49<")
        .lacks("Sample 50<")
        .has("after=000049");
    admin
        .get("/customers?after=000049")
        .await
        .has("Sample 50<")
        .lacks("Sample 49<");
}

#[tokio::test]
async fn a_refused_upload_says_why_in_the_words_of_the_form() {
    let app = TestApp::start().await;
    let admin = app.with_role(Role::Admin).await;
    let send =
        async |file: &str| upload(&admin, &admin.origin, file, &[("encoding", "utf-8")]).await;
    let unclear = "User ID,Account ID,Name,Email\n1,900,Ann,ann@example.test\n";
    send(unclear)
        .await
        .is(400)
        .has("Choose one with “Id column”")
        .has("value=\"utf-8\"");
    previewed(&admin, unclear, &[("id-column", "Account ID")]).await;
    send("").await.is(400).has("The file is empty");
    send(&"x".repeat(21 << 20)).await.is(413).has("over 20 MB");
    admin
        .submit("/customers/import", &[("file", "x")])
        .await
        .is(400);

    let (agent, stranger) = (app.agent().await, app.stranger());
    upload(&agent, &agent.origin, &many(1), &[]).await.is(403);
    upload(&stranger, &stranger.origin, &many(1), &[])
        .await
        .is(401);
    upload(&admin, "http://shop.localhost", &many(1), &[])
        .await
        .is(403);
    assert_eq!(rows_in(&app, "customer_imports").await, 1);
}

#[tokio::test]
async fn protecting_a_customer_stops_their_live_session_at_its_next_request() {
    let app = TestApp::start().await;
    let (admin, agent) = (app.with_role(Role::Admin).await, app.agent().await);
    admin
        .get("/customers?q=ＡＬＩ")
        .await
        .has("Protect Alice Example")
        .lacks("Bob");
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    session.get("/orders/").await.is(200);
    let set = async |id, to| {
        admin
            .call(
                "protect_customer",
                &[("app", "shop"), ("id", id), ("protected", to)],
            )
            .await
    };
    set("alice", "true").await.ok();
    session.get("/orders/").await.is(403);
    agent.ask(&[]).await.is(403);
    let event = app.last_event("customer.protected").await;
    assert_eq!(
        (&event["actor"], &event["customer"]),
        (&admin.staff.id.clone().into(), &"alice".into())
    );
    set("alice", "").await.is(400);
    set("nobody", "true").await.is(404);
    set("alice", "false").await.ok();
    agent.ask(&[]).await.ok();
}
