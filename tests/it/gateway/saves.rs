//! A save changes only what the agent changed.

use serde_json::{Value, json};
use understudy::{
    server::{self, Doors},
    store::sql,
};

use super::{
    Answer, FORM, JSON, Rig, Upstream,
    bodies::multipart,
    page,
    write_back::{DOTS, action},
};

/// Every value is shown as the same four dots, which is the hard case.
pub const MASKS: &str = r#"
[apps.shop.gateway]
aliases = ["https://www.shop.test"]

[[apps.shop.masks]]
name = "phone"
selector = ".private, [name=phone]"

[[apps.shop.masks]]
name = "phone"
json = "$..phone"

[[apps.shop.masks]]
name = "email"
pattern = '[\w.]+@example\.test'
"#;

impl Rig {
    async fn load(&self, path: &str, document: &Value) -> Value {
        self.upstream
            .answers(Answer::new(JSON, document.to_string()));
        let shown = self
            .session
            .send(
                self.session
                    .request("GET", path)
                    .header("sec-fetch-dest", "empty"),
                "",
            )
            .await;
        self.upstream.answers(Answer::new(JSON, "{}"));
        shown.json()
    }

    /// What the app gets.
    async fn save(&self, path: &str, kind: &str, body: impl ToString) -> String {
        self.upstream.answers(Answer::new(JSON, "{}"));
        self.post(path, kind, body.to_string()).await.is(200);
        self.upstream.last().text()
    }

    async fn open_form(&self, fields: &str) -> String {
        action(
            &self
                .open(page(&format!("<form method=post>{fields}</form>")))
                .await,
            0,
        )
        .replace(&self.session.origin, "")
    }
}

#[tokio::test]
async fn a_masked_field_goes_back_through_another_instance_and_after_a_restart() {
    let mut rig = Rig::start("edit", MASKS).await;
    let form = rig.open_form("<input name=phone value=2079460001>").await;
    rig.upstream.answers(Answer::new(JSON, "{}"));
    let other = server::bind("127.0.0.1:0".parse().unwrap()).await.unwrap();
    let elsewhere = rig.session.at(other.local_addr().unwrap());
    let doors = Doors::new(&rig.app.u).unwrap();
    let other = tokio::spawn(server::listen(doors, other, std::future::pending()));
    let request = elsewhere
        .request("POST", &form)
        .header("content-type", FORM);
    elsewhere
        .send(request, format!("phone={DOTS}"))
        .await
        .is(200);
    assert_eq!(rig.upstream.last().text(), "phone=2079460001");
    other.abort();
    rig.app.restart(|policy| policy).await;
    assert_eq!(
        rig.save(&form, FORM, format!("phone={DOTS}")).await,
        "phone=2079460001"
    );

    let stored =
        || sql("SELECT digest, sealed FROM served_values").all::<(String, String)>(rig.app.u.db());
    let rows = stored().await.unwrap();
    assert_eq!(rows.len(), 1);
    let sealed =
        base64::Engine::decode(&base64::engine::general_purpose::STANDARD, &rows[0].1).unwrap();
    assert!(!String::from_utf8_lossy(&sealed).contains("2079460001"));
    rig.open_form("<input name=phone value=2079460001>").await;
    assert_eq!(stored().await.unwrap(), rows, "the same page is noted once");

    rig.session.submit("/_understudy/exit", &[]).await.is(303);
    assert_eq!(stored().await.unwrap(), []);
}

#[tokio::test]
async fn a_phone_replaced_in_one_save_stays_so_in_the_next() {
    let rig = Rig::start("edit", MASKS).await;
    let first = rig.open_form("<input name=phone value=1110001>").await;
    assert_eq!(
        rig.save(&first, FORM, "phone=2220002").await,
        "phone=2220002"
    );
    // The old value must not come back, whichever way the page gets the new one.
    rig.refuses(409, &first, FORM, format!("phone={DOTS}"))
        .await;
    rig.load("/app/__data.json", &json!([{ "phone": 1 }, "2220002"]))
        .await;
    assert_eq!(
        rig.save(&first, FORM, format!("phone={DOTS}")).await,
        "phone=2220002"
    );
    let second = rig.open_form("<input name=phone value=2220002>").await;
    for address in [&second, "/app/"] {
        assert_eq!(
            rig.save(address, FORM, format!("phone={DOTS}")).await,
            "phone=2220002"
        );
    }
}

#[tokio::test]
async fn two_tabs_on_one_address_keep_their_own_values() {
    let rig = Rig::start("edit", MASKS).await;
    let first = rig.open_form("<input name=phone value=1110001>").await;
    let second = rig.open_form("<input name=phone value=2220002>").await;
    assert_eq!(
        rig.save(&first, FORM, format!("phone={DOTS}")).await,
        "phone=1110001"
    );
    assert_eq!(
        rig.save(&second, FORM, format!("phone={DOTS}")).await,
        "phone=2220002"
    );
}

#[tokio::test]
async fn every_kind_of_field_in_a_masked_element_goes_back() {
    let rig = Rig::start("edit", MASKS).await;
    let form = rig
        .open_form(
            "<div class=private>Notes <textarea name=notes>\n A &amp; B</textarea>\
             <select name=size><option>S<option selected value=m>M</select>\
             <select name=tags multiple><option selected>a<option>b<option selected>c</select>\
             <input type=checkbox name=news><input type=checkbox name=terms checked>\
             <input type=radio name=plan value=1><input type=radio name=plan value=2 checked></div>",
        )
        .await;
    let names = ["notes", "size", "tags", "news", "terms", "plan", "plan"];
    let sent = names.map(|name| format!("{name}={DOTS}")).join("&");
    assert_eq!(
        rig.save(&form, FORM, &sent).await,
        "notes=+A+%26+B&size=m&tags=a&tags=c&terms=on&plan=2"
    );
    rig.refuses(409, &form, FORM, format!("plan={DOTS}")).await;

    let (kind, body) = multipart(&[("name=\"news\"", "••••"), ("name=\"_1_tags\"", "••••")]);
    rig.post(&form, kind, body).await.is(200);
    let got = rig.upstream.last().text();
    assert!(
        !got.contains("news") && got.contains("\r\n\r\na\r\n") && got.contains("\r\n\r\nc\r\n"),
        "{got}"
    );
}

#[tokio::test]
async fn the_agent_can_choose_among_masked_options() {
    let rig = Rig::start("edit", MASKS).await;
    let form = rig.open_form("<select name=to><option selected value=a@example.test>Home<option>b@example.test</select>").await;
    for (number, real) in [(1, "to=a%40example.test"), (2, "to=b%40example.test")] {
        assert_eq!(
            rig.save(&form, FORM, format!("to={DOTS}~{number}")).await,
            real
        );
    }
}

#[tokio::test]
async fn json_goes_back_with_its_digits_and_its_links() {
    let rig = Rig::start("edit", MASKS).await;
    let written = r#"{ "city": "Leeds", "a": 12345678901234567.89, "b": 1.10, "cut": "\ud83d",
        "phone": 2079460001, "all": [{"phone":"1"},{"phone":2}], "site": "https:\/\/www.shop.test\/a" }"#;
    let shown = rig.fetch(Answer::new(JSON, written)).await;
    shown.lacks("www.shop.test").lacks("2079460001");
    assert_eq!(
        rig.save("/app/", JSON, shown.text.replace("Leeds", "York"))
            .await,
        written.replace("Leeds", "York")
    );
}

#[tokio::test]
async fn the_items_of_a_list_keep_their_own_values_or_the_save_is_refused() {
    let rig = Rig::start("edit", MASKS).await;
    let item = |city, phone| json!({ "city": city, "phone": phone });
    let shown = rig
        .load(
            "/app/list",
            &json!([item("A", "1"), item("B", "2"), item("C", "3")]),
        )
        .await;
    for (sent, real) in [
        (
            json!([shown[2], shown[0]]),
            json!([item("C", "3"), item("A", "1")]),
        ),
        (
            json!([shown[0], item("Z", "••••"), shown[2]]),
            json!([item("A", "1"), item("Z", "2"), item("C", "3")]),
        ),
    ] {
        assert_eq!(rig.save("/app/list", JSON, sent).await, real.to_string());
    }
    // One item is gone and another edited: either could be the one that is left.
    rig.refuses(
        409,
        "/app/list",
        JSON,
        json!([shown[0], item("Z", "••••")]).to_string(),
    )
    .await;

    rig.load("/app/both", &json!({ "phone": ["1", "2"] })).await;
    assert_eq!(
        rig.save("/app/both", JSON, json!({ "phone": ["••••", "••••"] }))
            .await,
        r#"{"phone":["1","2"]}"#
    );
    rig.refuses(409, "/app/both", JSON, r#"{"phone":["••••"]}"#)
        .await;
}

#[tokio::test]
async fn data_goes_back_to_another_address_but_not_to_another_object() {
    let rig = Rig::start("edit", MASKS).await;
    rig.load("/app/contacts/1", &json!({ "phone": "1110001" }))
        .await;
    rig.refuses(409, "/app/contacts/2", JSON, r#"{"phone":"••••"}"#)
        .await;
    rig.refuses(409, "/app/save", JSON, r#"{"name":"••••"}"#)
        .await;
    for (kind, sent) in [
        (JSON, r#"{"variables":{"input":{"phone":"••••"}}}"#),
        ("text/plain", r#"[{"phone":"••••"}]"#),
        (JSON, r#"{"a":"{\"phone\":\"••••\"}"}"#),
    ] {
        assert_eq!(
            rig.save("/app/save", kind, sent).await,
            sent.replace("••••", "1110001")
        );
    }
    rig.load(
        "/app/contacts",
        &json!([{ "id": 3, "phone": "3" }, { "id": 4, "phone": "4" }]),
    )
    .await;
    rig.refuses(409, "/app/save", JSON, r#"{"phone":"••••"}"#)
        .await;
    assert_eq!(
        rig.save("/app/contacts/4", JSON, r#"{"phone":"••••"}"#)
            .await,
        r#"{"phone":"4"}"#
    );
    assert_eq!(
        rig.save("/app/save", JSON, r#"{"id":3,"phone":"••••"}"#)
            .await,
        r#"{"id":3,"phone":"3"}"#
    );
}

#[tokio::test]
async fn a_kept_field_passes_only_as_the_app_served_it() {
    let keep = |policy: String| {
        policy.replace(
            "\"PATCH /note\",",
            r#"{ route = "POST /me?*", keep = ["email"] },"#,
        )
    };
    let rig = Rig::with(Upstream::start(None).await, "edit", keep).await;
    let form = |email: &str| {
        page(&format!(
            "<form method=post action=/me><input name='user[email]' value='{email}'></form>"
        ))
    };
    rig.refuses(403, "/me", FORM, "user[email]=ann@shop.test")
        .await;
    let address = action(&rig.open(form("ann@shop.test")).await, 0);
    for address in [address.as_str(), "/me"] {
        rig.save(address, FORM, "name=Ann&user[email]=ann@shop.test")
            .await;
    }
    // A search page that repeats the query does not make a value the app's own.
    rig.upstream.answers(form("eve@shop.test"));
    let echoed = action(&rig.session.get("/app/?q=eve@shop.test").await, 0);
    for (address, kind, sent) in [
        (&address, FORM, "user[email]=eve@shop.test"),
        (&echoed, FORM, "user[email]=eve@shop.test"),
        (&address, FORM, "user[email]=ann@shop.test&user[email]="),
        (
            &address,
            FORM,
            "user[email]=ann@shop.test&user[EMAIL]=eve@shop.test",
        ),
        (&address, FORM, "name=Ann"),
        (
            &address,
            JSON,
            r#"{"user":{"email":{"a":"ann@shop.test"}}}"#,
        ),
        (&address, "application/xml", "<email>eve@shop.test</email>"),
        (&"/me?user[email]=eve@shop.test".to_owned(), FORM, "a=1"),
    ] {
        rig.refuses(403, address, kind, sent).await;
    }
}

#[tokio::test]
async fn a_masked_name_goes_back_as_the_app_wrote_it() {
    let rig = Rig::start("edit", MASKS).await;
    let form = rig.open_form("<input name='role[a@example.test]' value=x><input name='role[b@example.test]' value=c@example.test>").await;
    let sent = format!("role[{DOTS}]~1=x&role[{DOTS}]~2={DOTS}");
    assert_eq!(
        rig.save(&form, FORM, sent).await,
        "role%5Ba%40example.test%5D=x&role%5Bb%40example.test%5D=c%40example.test"
    );
    let (kind, body) = multipart(&[("name=\"role[••••]~1\"", "y")]);
    rig.post(&form, kind, body).await.is(200);
    assert!(
        rig.upstream
            .last()
            .text()
            .contains("name=\"role[a@example.test]\"\r\n\r\ny")
    );
    assert!(!format!("{:?}", rig.app.events("").await).contains("a@example.test"));
    for (address, kind, sent) in [
        (form, FORM, format!("role[{DOTS}]=x")),
        (format!("/app/users/{DOTS}/"), FORM, "a=1".into()),
        (
            "/app/".into(),
            "text/plain",
            r#"42["a","\u2022\u2022\u2022\u2022"]"#.into(),
        ),
    ] {
        rig.refuses(409, &address, kind, sent).await;
    }
}

#[tokio::test]
async fn a_link_in_edited_text_goes_back_as_the_app_wrote_it() {
    let rig = Rig::start("edit", MASKS).await;
    let written = "Old https://www.shop.test/a. And https://www.shop.test/b?c";
    let shown = rig
        .load("/app/note", &json!({ "body": written }))
        .await
        .to_string();
    assert!(!shown.contains("www.shop.test"));
    assert_eq!(
        rig.save("/app/note", JSON, shown.replace("Old", "New"))
            .await,
        json!({ "body": written.replace("Old", "New") }).to_string()
    );
    let written = "<a>https://www.shop.test/x</a>";
    let shown = rig.fetch(Answer::new("application/xml", written)).await;
    assert_eq!(
        rig.save(
            "/app/",
            "application/xml",
            &shown.lacks("www.shop.test").text
        )
        .await,
        written
    );
}
