//! Values under escapes.

use super::{FORM, PATIENCE, Rig, page};

#[tokio::test]
async fn a_card_under_two_layers_of_escapes_is_found() {
    let rig = Rig::start("view", "").await;
    for gap in [r"\u0026nbsp;", r"\u0026#160;", r"\\u00a0", r"\\n", r"\f"] {
        let card = ["4111", "1111", "1111", "1111"].join(gap);
        let script = format!(r#"<script type="application/json">{{"c":"{card}"}}</script>"#);
        rig.open(page(&script)).await.has(r#"{"c":"••••1111"}"#);
    }
}

#[tokio::test]
async fn a_long_run_of_escapes_is_not_read_again_and_again() {
    let rig = Rig::start("view", "").await;
    for escape in ["%20", r"\u3042", "<b 1>"] {
        let (text, began) = (escape.repeat(30_000), std::time::Instant::now());
        rig.open(page(&text)).await.is(200).has(&text);
        assert!(began.elapsed() < PATIENCE, "{escape}");
    }
}

#[tokio::test]
async fn a_value_that_the_app_itself_masked_can_be_sent_back() {
    let rig = Rig::start("edit", "").await;
    for (at, dots) in ["••••", "&bull;&#8226;&#x2022;&bullet;"].iter().enumerate() {
        let form = format!("<form method=post><input name=pin value='{dots}{at}'></form>");
        rig.open(page(&form)).await.is(200);
        let sent = format!("pin={}{at}", "%E2%80%A2".repeat(4));
        rig.post("/app/", FORM, sent.clone()).await.is(200);
        assert_eq!(rig.upstream.last().text(), sent);
    }
}
