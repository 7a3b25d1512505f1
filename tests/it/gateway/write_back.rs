//! A mask that is sent back never takes the real value's place.

use super::{Answer, FORM, JSON, Rig, bodies::multipart, masks::MASKS, page};
use crate::support::Reply;

pub const DOTS: &str = "%E2%80%A2%E2%80%A2%E2%80%A2%E2%80%A2";

/// The address of the page's `n`th form, not counting the banner's.
pub fn action(page: &Reply, n: usize) -> String {
    let after_banner = page.text.split("</aside>").nth(1).unwrap();
    let quoted = after_banner.split("action=").nth(n + 1).unwrap();
    htmlize::unescape(quoted.split(['"', '\'']).nth(1).unwrap()).into_owned()
}

#[tokio::test]
async fn an_untouched_field_reaches_the_app_with_its_real_value() {
    let rig = Rig::start("edit", MASKS).await;
    let form = "<form method=post><input name=phone value='+44 &amp; 0001'><textarea name=notes>\nA\nsk_live_abc</textarea></form>";
    rig.open(page(form)).await.lacks("sk_live");

    rig.post(
        "/app/",
        FORM,
        format!("city=York&phone={DOTS}0001&notes=A%0D%0A{DOTS}"),
    )
    .await
    .is(200);
    assert_eq!(
        rig.upstream.last().text(),
        "city=York&phone=%2B44+%26+0001&notes=A%0Ask_live_abc"
    );
    let events = rig.app.events("").await;
    assert_eq!(
        events.last().unwrap()["fields"],
        serde_json::json!(["city"])
    );
    assert!(!format!("{events:?}").contains("York"));

    let (kind, body) = multipart(&[("name=\"phone\"", "••••0001")]);
    rig.post("/app/", kind, body).await.is(200);
    assert!(
        rig.upstream
            .last()
            .text()
            .contains("\r\n\r\n+44 & 0001\r\n")
    );
    rig.post("/app/", FORM, "phone=0123").await.is(200);
    assert_eq!(rig.upstream.last().text(), "phone=0123");
}

#[tokio::test]
async fn any_other_mask_is_refused() {
    let rig = Rig::start("edit", MASKS).await;
    rig.open(page(
        "<form method=post><input name=phone value=2079460001></form>",
    ))
    .await;
    for (path, kind, body) in [
        ("/app/", FORM, format!("phone={DOTS}0002")),
        ("/app/", FORM, "phone=%E2%80%A2%E2%80%A20001".into()),
        ("/app/", FORM, format!("city={DOTS}0001")),
        ("/app/other", FORM, format!("phone={DOTS}0001")),
        ("/app/", FORM, "phone=%95%95%95%950001".into()),
        (&format!("/app/?phone={DOTS}0001"), FORM, String::new()),
        (
            "/app/",
            JSON,
            r#"{"a":[{"fax":"\u2022\u2022\u2022\u20220001"}]}"#.into(),
        ),
        ("/app/", "application/xml", "<phone>••••0001</phone>".into()),
    ] {
        rig.refuses(409, path, kind, body)
            .await
            .has("Nothing was changed");
    }
}

#[tokio::test]
async fn one_objects_value_is_never_put_into_another() {
    let rig = Rig::start("edit", MASKS).await;
    let form = |action, phone| {
        format!("<form method=post action='{action}'><input name=phone value={phone}></form>")
    };
    let shown = rig
        .open(page(
            &(form("/app/save", "1110001") + &form("/app/save", "2220001")),
        ))
        .await;
    for (n, real) in [(0, "phone=1110001"), (1, "phone=2220001")] {
        rig.post(&action(&shown, n), FORM, format!("phone={DOTS}0001"))
            .await
            .is(200);
        let got = rig.upstream.last();
        assert_eq!(
            (got.line.as_str(), got.text().as_str()),
            ("POST /app/save HTTP/1.1", real)
        );
    }
    rig.open(page(&(form("", "1110001") + &form("", "2220001"))))
        .await;
    rig.refuses(409, "/app/", FORM, format!("phone={DOTS}0001"))
        .await;
}

#[tokio::test]
async fn the_real_value_goes_back_in_the_pages_charset() {
    let rig = Rig::start("edit", MASKS).await;
    let form = encoding_rs::SHIFT_JIS
        .encode("<form method=post><input name=phone value=日本0001>")
        .0;
    rig.open(Answer::new("text/html; charset=shift_jis", form))
        .await;
    rig.post(
        "/app/",
        FORM,
        format!("phone={}0001", "%26%238226%3B".repeat(4)),
    )
    .await
    .is(200);
    assert_eq!(rig.upstream.last().text(), "phone=%93%FA%96%7B0001");
}

#[tokio::test]
async fn a_json_document_can_be_sent_back_where_it_came_from() {
    let rig = Rig::start("edit", MASKS).await;
    let mut shown = rig
        .fetch(Answer::new(
            JSON,
            r#"{"city":"Leeds","home":{"phone":2079460001}}"#,
        ))
        .await
        .json();
    shown["city"] = "York".into();
    rig.post("/app/", JSON, shown.to_string()).await.is(200);
    assert_eq!(
        rig.upstream.last().text(),
        r#"{"city":"York","home":{"phone":2079460001}}"#
    );

    let shown = rig
        .fetch(Answer::new(JSON, r#"[{"phone":2079460001}]"#))
        .await;
    rig.post("/app/", JSON, shown.text).await.is(200);
    assert_eq!(rig.upstream.last().text(), r#"[{"phone":2079460001}]"#);
}
