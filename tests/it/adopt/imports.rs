//! `understudy customers`, and what an import does to the directory.

use std::io::Cursor;

use serde_json::{Value, json};
use understudy::{
    Code,
    people::{
        Customer,
        customers::{self, file::Options, import},
    },
    store::sql,
};

use crate::support::{Ran, TestApp};

async fn import(app: &TestApp, file: &str) -> Ran {
    app.command(&["customers", "import", "-", "--app", "shop"], file)
        .await
}

pub async fn listed(app: &TestApp) -> Value {
    let list = ["customers", "list", "--app", "shop", "--json"];
    serde_json::from_str(&app.command(&list, "").await.ok()).unwrap()
}

pub async fn rows_in(app: &TestApp, table: &'static str) -> i64 {
    let count = sql("SELECT COUNT(*) FROM ").push(table);
    count.value(app.u.db()).await.unwrap()
}

pub fn many(count: usize) -> String {
    let rows = (0..count).map(|n| format!("{n:06},Sample {n},c{n}@example.test\n"));
    format!("id,name,email\n{}", rows.collect::<String>())
}

async fn staged(app: &TestApp, file: String) -> String {
    let file = Box::new(Cursor::new(file));
    let staged = import::stage(&app.u, "shop", file, Options::default(), None, &|_| {});
    staged.await.unwrap().id
}

async fn found(app: &TestApp, typed: &str) -> Vec<String> {
    let found = customers::search(app.u.db(), "shop", typed).await.unwrap();
    found.into_iter().map(|it| it.customer.id).collect()
}

#[tokio::test]
async fn an_import_adds_and_updates_is_safe_to_repeat_and_logs_no_names() {
    let app = TestApp::start().await;
    let file = "id,name,email,plan\n007,Zoë Bond,zoe@example.test,pro\nbob,Robert Sample,rob@example.test,\n";
    let said = import(&app, file).await.ok();
    assert!(
        said.contains("1 new, 1 changed, 0 unchanged") && said.contains("plan"),
        "{said}"
    );
    let after = listed(&app).await;
    let zoe =
        json!({"id": "007", "name": "Zoë Bond", "email": "zoe@example.test", "protected": false});
    assert_eq!(
        (&after[0], &after[2]["name"]),
        (&zoe, &json!("Robert Sample"))
    );
    assert_eq!(found(&app, "robert").await, ["bob"]);
    assert_eq!(found(&app, "bob exam").await, [""; 0]);

    let event = app.last_event("customers.imported").await;
    assert_eq!((&event["added"], &event["updated"]), (&json!(1), &json!(1)));
    let log = json!(app.events("").await).to_string();
    assert!(!log.contains("Bond") && !log.contains("zoe@"), "{log}");

    assert!(
        import(&app, file)
            .await
            .ok()
            .contains("0 new, 0 changed, 2 unchanged")
    );
    assert_eq!(listed(&app).await, after);
}

#[tokio::test]
async fn protection_is_cleared_only_by_a_row_that_says_so() {
    let app = TestApp::start().await;
    for file in [
        "id,name,email\ncarol,Carol One,carol@example.test\n",
        "id,name,email,protected\ncarol,Carol Two,carol@example.test,\n",
    ] {
        import(&app, file).await.ok();
        assert_eq!(listed(&app).await[2]["protected"], true);
    }
    let said = import(
        &app,
        "id,name,email,protected\ncarol,Carol,carol@example.test,no\n",
    )
    .await;
    assert!(said.ok().contains("No longer protected: carol (line 2)"));
    assert_eq!(listed(&app).await[2]["protected"], false);
    assert_eq!(
        app.last_event("customer.unprotected").await["customer"],
        "carol"
    );

    // A preview that showed no change of protection makes none.
    let file = "id,name,email,protected\ncarol,Carol Three,carol@example.test,no\n";
    let id = staged(&app, file.into()).await;
    app.command(&["customers", "protect", "carol", "--app", "shop"], "")
        .await
        .ok();
    import::accept(&app.u, &id, None).await.unwrap();
    let carol = &listed(&app).await[2];
    assert_eq!(
        (&carol["name"], &carol["protected"]),
        (&json!("Carol Three"), &json!(true))
    );
}

#[tokio::test]
async fn a_bad_last_row_or_a_dry_run_leaves_nothing_behind() {
    let app = TestApp::start().await;
    let (before, events) = (listed(&app).await, rows_in(&app, "events").await);
    let failed = import(&app, &(many(2500) + "x,Last,nowhere\n")).await;
    failed.fails_with("line 2502");
    failed.fails_with("Nothing was imported");
    let dry = ["customers", "import", "-", "--app", "shop", "--dry-run"];
    assert!(
        app.command(&dry, &many(3))
            .await
            .ok()
            .contains("Would import 3 customers")
    );
    assert_eq!(listed(&app).await, before);
    assert_eq!(rows_in(&app, "events").await, events);
    assert_eq!(rows_in(&app, "customer_import_batches").await, 0);

    let elsewhere = ["customers", "import", "-", "--app", "shpo"];
    app.command(&elsewhere, &many(1))
        .await
        .fails_with("The policy has: shop");
    let absent = ["customers", "import", "absent.csv", "--app", "shop"];
    app.command(&absent, "")
        .await
        .fails_with("Cannot read absent.csv");
}

#[tokio::test]
async fn an_import_that_is_cut_short_is_either_absent_or_completed() {
    let app = TestApp::start().await;
    let abandoned = staged(&app, many(1500)).await;
    assert_eq!(rows_in(&app, "customers").await, 3);
    app.pass_minutes(60);
    let late = import::accept(&app.u, &abandoned, None).await;
    assert_eq!(late.unwrap_err().code, Code::NotFound);
    import::tick(&app.u).await.unwrap();
    assert_eq!(rows_in(&app, "customer_import_batches").await, 0);

    // Accepted, and then its process is gone. A session works meanwhile.
    import::accept(&app.u, &staged(&app, many(2500)).await, None)
        .await
        .unwrap();
    let session = app
        .session(&app.agent().await, "alice", &["orders.view"])
        .await;
    session.get("/orders/").await.is(200);
    let second = import::accept(&app.u, &staged(&app, many(2501)).await, None).await;
    assert_eq!(second.unwrap_err().code, Code::Conflict);
    app.pass_seconds(15);
    import::tick(&app.u).await.unwrap();
    assert_eq!(rows_in(&app, "customers").await, 2503);

    // With no server, the next command completes it.
    import::accept(&app.u, &staged(&app, many(4000)).await, None)
        .await
        .unwrap();
    assert_eq!(listed(&app).await.as_array().unwrap().len(), 4003);
}

#[tokio::test]
async fn an_erased_customer_is_left_out_and_named() {
    let app = TestApp::start().await;
    let file = "id,name,email\nbob,Bob Again,bob@example.test\ndi,Di,di@example.test\n";
    let previewed = staged(&app, file.into()).await;
    app.command(&["customers", "erase", "bob", "--app", "shop"], "")
        .await
        .ok();
    import::accept(&app.u, &previewed, None).await.unwrap();
    assert!(
        import(&app, file)
            .await
            .ok()
            .contains("were erased: bob (line 2)")
    );
    let bob = Customer {
        id: "bob".into(),
        name: "Bob Again".into(),
        email: "bob@example.test".into(),
        protected: false,
    };
    assert_eq!(
        import::save(&app.u, "shop", &[bob]).await.unwrap_err().code,
        Code::Conflict
    );
    let name = sql("SELECT name FROM customers WHERE id = 'bob'");
    assert_eq!(name.value::<String>(app.u.db()).await.unwrap(), "");
    assert!(!listed(&app).await.to_string().contains("bob"));
}

#[tokio::test]
async fn search_ignores_case_and_width() {
    let app = TestApp::start().await;
    let file = "id,name,email\nA-1,Émile STRAßE,Emile@Example.test\n2,ﾔﾏﾀﾞ ﾀﾛｳ Jr,y@example.test\n\
                3,ＡＣＭＥ 商事,k@example.test\n4,100% _real_,p@example.test\n";
    import(&app, file).await.ok();
    let cases = [
        ("émile", "A-1"),
        ("ÉMILE s", "A-1"),
        ("strasse", "A-1"),
        ("ａ－１", "A-1"),
        ("EMILE@example", "A-1"),
        ("ヤマダ", "2"),
        ("タロウ", "2"),
        ("jr", "2"),
        ("acme", "3"),
        ("商事", "3"),
        ("_", "4"),
    ];
    for (typed, id) in cases {
        assert_eq!(found(&app, typed).await, [id], "{typed}");
    }
    assert_eq!(found(&app, "%").await, [""; 0]);
}

#[tokio::test]
async fn the_policy_file_loads_with_a_byte_order_mark_and_crlf() {
    let app = TestApp::start().await;
    let (before, clean) = (
        listed(&app).await,
        std::fs::read_to_string(app.config()).unwrap(),
    );
    let saved = format!("\u{FEFF}{}", clean.replace('\n', "\r\n"));
    let wide: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [saved.into_bytes(), wide] {
        std::fs::write(app.config(), bytes).unwrap();
        assert_eq!(listed(&app).await, before);
    }
    std::fs::write(app.config(), clean).unwrap();
}

#[tokio::test]
async fn a_changed_email_is_a_sensitive_event_that_names_only_the_customer() {
    let app = TestApp::start().await;
    import(
        &app,
        "id,name,email\nalice,Alice Example,other@example.test\nbob,Robert,bob@example.test\n",
    )
    .await
    .ok();
    let events = app.events("customer.email_changed").await;
    assert_eq!(events.len(), 1);
    assert!(events[0]["customer"] == "alice" && events[0]["sensitive"] == true);
    assert!(!events[0].to_string().contains('@'));
}
