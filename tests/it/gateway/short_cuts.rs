//! A page that seems to need no masking is not parsed whole. The browser must get the same either way.

use proptest::{
    prelude::RngExt,
    test_runner::{RngAlgorithm, TestRng},
};

use super::{Answer, Rig};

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
    " ", "-", "\n", "+", "\u{a0}", "\u{2011}", "&nbsp;", "&nbsp", "&#160;", "&#xA0;", "&ndash;",
    "%20", "%2D", "%c2%a0", "\\n", "\\u00a0", "\\x2d",
];
const BREAKS: &[&str] = &[
    "<td>", "<br>", "<bold>", "x", "&amp;", "&#39;", "&", "%", "<", "/",
];
const SURROUNDINGS: &[(&str, &str)] = &[
    ("", ""),
    ("<p>It&#x27;s 12<b title='", "'>"),
    ("<script>n = '", "'</script>"),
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
            5..=7 => format!("{plain}{}", pick(rng, BREAKS)),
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
    const PAGES: usize = 400;
    let rig = Rig::start("view", "").await;
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let (mut masked, mut marked_only) = (0, 0);
    for _ in 0..PAGES {
        let page = page_with_card(&mut rng);
        let short = rig.fetch(Answer::new("text/html", page.clone())).await;
        let long = rig
            .fetch(Answer::new("text/html", page.clone() + LONG_WAY))
            .await;
        assert_eq!(short.is(200).text.clone() + LONG_WAY, long.text, "{page}");
        masked += usize::from(short.text.contains("••••"));
        marked_only += usize::from(!short.text.contains("••••") && short.text != page);
    }
    assert!(
        masked > PAGES / 3 && marked_only > 5,
        "{masked}, {marked_only}"
    );
}
