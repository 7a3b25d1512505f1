//! A page that seems to need no masking is not parsed whole. The browser must get the same either way.

use proptest::{
    prelude::RngExt,
    test_runner::{RngAlgorithm, TestRng},
};

use super::{Answer, FORM, PATIENCE, Rig, page};

/// Enough digits to send a page the long way, though they are no card.
const LONG_WAY: &str = "<hr>1111111111111";

/// What may stand between digits without a reader seeing a break.
const UNSEEN: &[&str] = &[
    "<b>",
    "</b>",
    "<SPAN class=a1>",
    "</span >",
    "<wbr/>",
    "<!---->",
    "<!-- 7 -->",
    "<strong\n>",
];
const SEPARATORS: &[&str] = &[
    " ",
    "-",
    "\n",
    "+",
    "\u{a0}",
    "\u{2011}",
    "&nbsp;",
    "&nbsp",
    "&#160;",
    "&#xA0;",
    "&ndash;",
    "%20",
    "%2D",
    "%c2%a0",
    "\\n",
    "\\u00a0",
    "\\x2d",
    "\\f",
    "\\\\n",
    "\\\\u00a0",
    "\\u0026nbsp;",
    "\\u002520",
];
const BREAKS: &[&str] = &[
    "<td>", "<br>", "<bold>", "x", "&amp;", "&#39;", "&", "%", "<", "/",
];
const SURROUNDINGS: &[(&str, &str)] = &[
    ("", ""),
    ("<p>It&#x27;s 12<b title='", "'>"),
    ("<script>n = '", "'</script>"),
    ("<script type=application/json>[\"", "\"]</script>"),
    ("<noscript>{\"a\":\"", "\"}</noscript>"),
    ("<!-- ", " -->"),
    ("7%20<textarea>", "</textarea>"),
    ("<FORM method=post action='/app/?a=1&amp;b'>", "</form>"),
    (
        "<base href='/app/b/'><form method=POST action=c>",
        "</form><form action=d></form>",
    ),
    (
        "<base href='//elsewhere.test/'><form method=post action=c>",
        "</form>",
    ),
];

fn pick<T: Copy>(rng: &mut TestRng, from: &[T]) -> T {
    from[rng.random_range(0..from.len())]
}

fn page_with_card(rng: &mut TestRng) -> String {
    let (before, after) = pick(rng, SURROUNDINGS);
    let mut page = before.to_owned();
    for (at, digit) in pick(rng, &["4222222222222", "5555555555554444"])
        .bytes()
        .enumerate()
    {
        let plain = char::from(digit);
        page += &match rng.random_range(0..200) {
            0 => format!("&#{digit};"),
            1 => format!("&#X00{digit:x};"),
            2 => format!("%{digit:x}"),
            3 => format!("\\u{digit:04x}"),
            4 => format!("\\x{digit:x}"),
            5 => format!("\\u0026#{digit};"),
            6 | 7 => format!("{plain}{}", pick(rng, BREAKS)),
            8..=30 => format!("{plain}{}", pick(rng, UNSEEN)),
            _ => plain.to_string(),
        };
        while at % 4 == 3 && rng.random_bool(0.5) {
            page += pick(rng, SEPARATORS);
        }
    }
    page + after + "<p>end</p>"
}

#[tokio::test]
async fn a_short_cut_gives_what_parsing_the_whole_page_would() {
    const PAGES: usize = 600;
    let rig = Rig::start("view", "").await;
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let (mut masked, mut marked_only) = (0, 0);
    for _ in 0..PAGES {
        let written = page_with_card(&mut rng);
        let short = rig.fetch(Answer::new("text/html", written.clone())).await;
        let long = rig
            .fetch(Answer::new("text/html", written.clone() + LONG_WAY))
            .await;
        assert_eq!(
            short.is(200).text.clone() + LONG_WAY,
            long.text,
            "{written}"
        );
        masked += usize::from(short.text.contains("••••"));
        marked_only += usize::from(!short.text.contains("••••") && short.text != written);
    }
    assert!(masked > 100 && marked_only > 50, "{masked}, {marked_only}");
}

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
