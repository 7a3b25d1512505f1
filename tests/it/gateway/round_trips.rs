//! What is served and sent back unchanged reaches the app as it left it, for generated forms and
//! JSON that arrive in chunks of any size.

use std::cell::RefCell;

use lol_html::{HtmlRewriter, Settings, element, text};
use proptest::{
    prelude::RngExt,
    test_runner::{RngAlgorithm, TestRng},
};
use serde_json::json;

use super::{Answer, FORM, JSON, Rig, saves::MASKS, write_back::action};

const ROUNDS: usize = 120;

fn value(rng: &mut TestRng) -> String {
    let word = |rng: &mut TestRng| match rng.random_range(0..14) {
        0 => format!("a{}@example.test", rng.random_range(0..1000)),
        1 => "4242 4242 4242 4242".into(),
        2 => format!("0207946{:04}", rng.random_range(0..3)),
        n => [
            "https://www.shop.test/a?b=1&c",
            "IF(a<b, 1, 0) -> ok",
            "<p class=private>x</p>",
            "{\"phone\":1.10}",
            "\"é😀'",
            "&amp;",
            "100%41",
            "\\n",
            "York",
            "••••",
            "",
        ][n - 3]
            .into(),
    };
    (0..rng.random_range(1..4))
        .map(|_| word(rng))
        .collect::<Vec<_>>()
        .join(" / ")
}

/// The names and values that a browser would send for a page's text fields.
fn fields(page: &str) -> Vec<(String, String)> {
    let found = RefCell::new(Vec::<(String, String)>::new());
    let field = element!("#form input, #form textarea", |it| {
        found.borrow_mut().push((
            it.get_attribute("name").unwrap(),
            it.get_attribute("value").unwrap_or_default(),
        ));
        Ok(())
    });
    let content = text!("#form textarea", |it| {
        found.borrow_mut().last_mut().unwrap().1 += it.as_str();
        Ok(())
    });
    let settings = Settings::new()
        .append_element_content_handler(field)
        .append_element_content_handler(content);
    let mut parser = HtmlRewriter::new(settings, |_: &[u8]| ());
    parser.write(page.as_bytes()).unwrap();
    parser.end().unwrap();
    found
        .take()
        .into_iter()
        .map(|(name, value)| (name, htmlize::unescape(value).into_owned()))
        .collect()
}

#[tokio::test]
async fn a_form_goes_back_as_the_app_wrote_it() {
    let rig = Rig::start("edit", MASKS).await;
    let (mut rng, mut changed) = (TestRng::from_seed(RngAlgorithm::ChaCha, &[1; 32]), 0);
    for _ in 0..ROUNDS {
        let field = |rng: &mut TestRng| {
            let (name, value) = (
                ["phone", "city", "a[]", "user[site]"][rng.random_range(0..4)],
                htmlize::escape_all_quotes(value(rng)),
            );
            match rng.random_range(0..5) {
                0 => format!("<textarea name={name}>{value}</textarea>"),
                1 => format!("<p class=private>Label <textarea name={name}>{value}</textarea></p>"),
                2 => format!("<input type=hidden value='{value}' name='{name}'>"),
                _ => format!("<label><INPUT name=\"{name}\" value=\"{value}\"/></label>"),
            }
        };
        let written: String = (0..rng.random_range(1..7))
            .map(|_| field(&mut rng))
            .collect();
        let written = format!("<form id=form method=post action=/app/save>{written}</form>");
        let shown = rig
            .open(Answer::new("text/html", written.clone()).in_chunks_of(rng.random_range(1..80)))
            .await;
        let sent = fields(&shown.is(200).text);
        changed += usize::from(sent != fields(&written));
        let body = serde_urlencoded::to_string(sent).unwrap();
        let saved = rig.post(&action(&shown, 0), FORM, body).await;
        assert_eq!(saved.status, 200, "{written}");
        let got: Vec<(String, String)> =
            serde_urlencoded::from_bytes(&rig.upstream.last().body).unwrap();
        assert_eq!(got, fields(&written), "{written}");
    }
    assert!(changed > ROUNDS / 2, "{changed}");
}

fn document(rng: &mut TestRng, depth: usize) -> String {
    let inner = |rng: &mut TestRng| document(rng, depth - 1);
    match rng.random_range(0..if depth == 0 { 3 } else { 8 }) {
        0 => [
            "1.10",
            "12345678901234567.89",
            "4242424242424242",
            "true",
            "null",
            r#""\ud83d""#,
        ][rng.random_range(0..6)]
        .into(),
        1 | 2 => json!(value(rng)).to_string(),
        3 | 4 => format!(
            "[{}]",
            (0..rng.random_range(0..4))
                .map(|_| inner(rng))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        _ => {
            let keys: Vec<_> = ["phone", "home", "work", "id"]
                .into_iter()
                .filter(|_| rng.random_bool(0.5))
                .collect();
            let members: Vec<_> = keys
                .iter()
                .map(|key| format!("\"{key}\" : {}", inner(rng)))
                .collect();
            format!("{{{}}}", members.join(",\n"))
        }
    }
}

#[tokio::test]
async fn json_goes_back_as_the_app_wrote_it() {
    let rig = Rig::start("edit", MASKS).await;
    let (mut rng, mut changed) = (TestRng::from_seed(RngAlgorithm::ChaCha, &[2; 32]), 0);
    for _ in 0..3 * ROUNDS {
        let written = format!("{{\"a\":{}}}", document(&mut rng, 3));
        let shown = rig
            .fetch(Answer::new(JSON, written.clone()).in_chunks_of(rng.random_range(1..80)))
            .await;
        changed += usize::from(shown.is(200).text != written);
        rig.upstream.answers(Answer::new(JSON, "{}"));
        assert_eq!(
            rig.post("/app/", JSON, shown.text).await.status,
            200,
            "{written}"
        );
        assert_eq!(rig.upstream.last().text(), written);
    }
    assert!(changed > ROUNDS, "{changed}");
}
