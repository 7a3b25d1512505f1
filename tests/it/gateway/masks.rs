//! A masked value is nowhere in the response.

use serde_json::json;

use super::{Answer, BANNER, JSON, Rig, Upstream, page, read_until};

pub const MASKS: &str = r#"
[[apps.shop.masks]]
name = "phone"
selector = "[name=phone], .phone"
keep_last = 4

[[apps.shop.masks]]
name = "phone"
json = "$..phone"
keep_last = 4

[[apps.shop.masks]]
name = "key"
pattern = 'sk_live_\w+'
never_reveal = true

[[apps.shop.masks]]
name = "code"
pattern = 'code: (?<value>\d+)'
"#;

const CASES: &[(&str, &str)] = &[
    ("<p>sk_live_abc</p><p>next</p>", "<p>••••</p><p>next</p>"),
    (
        "<p>s&#107;&lowbar;live_&#x61;bc &amp; more</p>",
        "<p>•••• &amp; more</p>",
    ),
    (
        "<p>sk_live_a<wbr>b<!-- -->c.</p>",
        "<p>••••<wbr><!-- -->.</p>",
    ),
    (
        "<a href='/?k=sk%5Flive_abc' data-k=sk_live_abc>x</a>",
        "<a href='/?k=••••' data-k=••••>x</a>",
    ),
    (
        "<i title=ok title=sk_live_abc></i>",
        "<i title=ok title=••••></i>",
    ),
    (
        r#"<script>k = "sk\u005flive_abc"</script><!-- sk_live_abc -->"#,
        r#"<script>k = "••••"</script><!-- •••• -->"#,
    ),
    (
        "<p>code: 1234, code: none</p>",
        "<p>code: ••••, code: none</p>",
    ),
    (
        "<input name=phone value='&#43;442079460001' title=x>",
        "<input name=phone value='••••0001'>",
    ),
    (
        "<input name=phone type=number value=2079460001>",
        r#"<input name=phone type="text" value=••••0001>"#,
    ),
    ("<input name=phone value=''>", "<input name=phone value=''>"),
    (
        "<textarea name=phone>+442079460001</textarea>",
        "<textarea name=phone>••••0001</textarea>",
    ),
    (
        "<div class=phone> <p>2079</p><a href=tel:1>460001</a> </div>after",
        "<div class=phone> <p>••••</p><a>0001</a> </div>after",
    ),
    ("<b class=phone>123</b>", "<b class=phone>••••</b>"),
    (
        "<select name=phone><option selected>1</select>",
        "<select name=phone><option selected>••••</option></select>",
    ),
    (
        "<noscript><b class=phone>2079460001</b></noscript>",
        "<noscript><b class=phone>••••0001</b></noscript>",
    ),
    (
        r#"<script type="application/json">{"phone":"2079460001"}</script>"#,
        r#"<script type="application/json">{"phone":"••••0001"}</script>"#,
    ),
    (
        r#"<p data-page='{"phone":2079460001}'></p>"#,
        r#"<p data-page='{"phone":&quot;••••0001&quot;}'></p>"#,
    ),
    (
        "<p class=phone>2079460001</p><script>p='2079460001'</script>",
        "<p class=phone>••••0001</p><script>p='••••0001'</script>",
    ),
];

const CARDS: &[(&str, &str)] = &[
    ("4242424242424242", "••••4242"),
    ("exp 2031 4111-1111-1111-1111 12", "exp 2031 ••••1111 12"),
    ("3782&nbsp;822463&nbsp;10005", "••••0005"),
    ("&#53;555555555554444", "••••4444"),
    (
        "<span>4242</span>\n <span>4242</span><span>4242</span> <b>4242</b>",
        "<span>••••</span><span></span><span></span><b>4242</b>",
    ),
    (
        "<b>4242424242424242</b><i>12</i>",
        "<b>••••4242</b><i>12</i>",
    ),
    (
        "<input value=\"5555 5555 5555 4444\">",
        "<input value=\"••••4444\">",
    ),
    // Not cards: a wrong check digit, a time in milliseconds, a fraction, and separate cells.
    ("4242424242424241", "4242424242424241"),
    ("1700000000004", "1700000000004"),
    ("0.4242424242424242", "0.4242424242424242"),
    (
        "<td>4242<td>4242<td>4242<td>4242",
        "<td>4242<td>4242<td>4242<td>4242",
    ),
];

/// Checks each case alone, and then all of them streamed a byte at a time.
async fn check(rig: &Rig, cases: &[(&str, &str)]) {
    for (written, shown) in cases {
        assert_eq!(
            rig.fetch(Answer::new("text/html", *written))
                .await
                .is(200)
                .text,
            *shown
        );
    }
    let (written, shown): (Vec<_>, Vec<_>) = cases.iter().copied().unzip();
    let slowly = Answer::new("text/html; charset=utf-8", "<hr><hr>");
    let slowly = written
        .join("<hr>")
        .bytes()
        .fold(slowly, |answer, byte| answer.then([byte]));
    assert_eq!(
        rig.fetch(slowly).await.text,
        format!("<hr><hr>{}", shown.join("<hr>"))
    );
}

#[tokio::test]
async fn html_is_masked_however_it_is_written_or_divided() {
    check(&Rig::start("view", MASKS).await, CASES).await;
}

#[tokio::test]
async fn card_numbers_are_masked_without_being_asked() {
    check(&Rig::start("view", "").await, CARDS).await;
}

#[tokio::test]
async fn a_value_that_a_selector_finds_is_hidden_earlier_in_the_page_too() {
    let rig = Rig::start("view", MASKS).await;
    let answer =
        page("<script>state = {p: '2079460001'}</script><input name=phone value=2079460001>");
    rig.open(answer.header("X-Debug", "sk_live_abc"))
        .await
        .has(BANNER)
        .lacks("207946");
    assert_eq!(
        rig.fetch(page("").header("X-Debug", "sk_live_abc"))
            .await
            .headers["x-debug"],
        "••••".as_bytes()
    );
}

#[tokio::test]
async fn a_tag_that_never_ends_is_not_sent() {
    let rig = Rig::start("view", MASKS).await;
    let cut_short = Answer::new("text/html", "<p>text<input name=phone value='2079460001");
    assert_eq!(rig.fetch(cut_short).await.text, "<p>text");
}

#[tokio::test]
async fn a_slow_log_is_sent_on_line_by_line() {
    let rig = Rig::start("view", "").await;
    let log = Answer::new("text/plain", "card 4242 4242\n").then("4242 4242 paid\n");
    assert_eq!(
        read_until(&mut rig.stream(log.hanging()).await, "paid").await,
        "card ••••4242 paid\n"
    );
}

#[tokio::test]
async fn long_text_streams_with_no_value_lost_at_a_cut() {
    let rig = Rig::start(
        "view",
        &format!("{MASKS}\n[apps.shop.gateway]\nmax_buffer_mb = 1"),
    )
    .await;
    let line = "é sk_live_abcdefghijklmnopqrstuvwxyz 4242 4242 4242 4242; ";
    for kind in ["text/plain", "text/html"] {
        let reply = rig
            .fetch(Answer::new(kind, line.repeat(20_000)).in_chunks_of(50_001))
            .await;
        assert!(reply.text == "é •••• ••••4242; ".repeat(20_000), "{kind}");
    }
}

#[tokio::test]
async fn json_is_masked_and_stays_valid() {
    let rig = Rig::start("view", MASKS).await;
    let written = r#"{"people":[{"phone":"+44 2079460001","name":"Ann"},{"phone":{"home":2079460002,"ok":true}},{"phone":null}],
        "copy":"Call +44 2079460001","sk_live_a":"sk\u005flive_b","card":4242424242424242,"html":"<b class=phone>2079460003</b>"}"#;
    let shown = json!({
        "people": [{ "phone": "••••0001", "name": "Ann" }, { "phone": { "home": "••••0002", "ok": "••••" } }, { "phone": null }],
        "copy": "Call ••••0001", "••••": "••••", "card": "••••4242", "html": "<b class=phone>••••0003</b>",
    });
    for kind in [
        JSON,
        "application/problem+json",
        "text/plain",
        "text/html",
        "",
    ] {
        assert_eq!(
            rig.fetch(Answer::new(kind, written).in_chunks_of(5))
                .await
                .json(),
            shown,
            "{kind}"
        );
    }
    let untouched = r#"{ "id": 123456789012345678901234567890 }"#;
    assert_eq!(
        rig.fetch(Answer::new(JSON, untouched)).await.text,
        untouched
    );
    rig.fetch(Answer::new(JSON, r#"{"phone":"2079460001","phone":null}"#))
        .await
        .lacks("207946");
}

#[tokio::test]
async fn what_cannot_be_masked_is_withheld_and_recorded() {
    let rig = Rig::start(
        "files",
        &format!("{MASKS}\n[apps.shop.gateway]\nmax_buffer_mb = 1"),
    )
    .await;
    for answer in [
        Answer::new(JSON, r#"{"phone":"private""#),
        Answer::new(
            JSON,
            format!(r#"{{"phone":"private","pad":"{}"}}"#, "x".repeat(1 << 20)),
        ),
        Answer::new(
            "text/html",
            r#"<script type=application/json>{"phone":"private"</script>"#,
        ),
        Answer::new("text/html", "<select><xmp><b class=phone>private</b>"),
        Answer::new("application/pdf", "%PDF private"),
        Answer::new("application/octet-stream", "\0private"),
        Answer::new("text/plain", "private").status(206),
    ] {
        assert_eq!(
            rig.fetch(answer).await.is(502).lacks("private").json()["code"],
            "withheld"
        );
        assert_eq!(rig.app.last_event("").await["outcome"], "refused");
    }
}

#[tokio::test]
async fn events_and_lines_are_masked_one_by_one_as_they_come() {
    let rig = Rig::start("view", MASKS).await;
    let events = Answer::new(
        "text/event-stream",
        "event: a\r\ndata: {\"phone\":\r\ndata: \"20794",
    )
    .then("60001\"}\r\n\r\ndata:sk_live_abc\n\n");
    let read = read_until(&mut rig.stream(events.hanging()).await, "••••\n\n").await;
    assert_eq!(
        read,
        "event: a\r\ndata: {\"phone\":\r\ndata: \"••••0001\"}\r\n\r\ndata:••••\n\n"
    );
    let lines = Answer::new("application/x-ndjson", "{\"phone\":\"20794").then("60001\"}\n");
    assert_eq!(
        read_until(&mut rig.stream(lines.hanging()).await, "\n").await,
        "{\"phone\":\"••••0001\"}\n"
    );
}

#[tokio::test]
async fn revealing_lifts_one_mask_briefly_and_only_where_allowed() {
    let allow = |policy: String| {
        policy.replace(
            "title = \"See the app\"",
            "title = \"See\"\nreveal = [\"phone\"]",
        ) + MASKS
    };
    let rig = Rig::with(Upstream::start(None).await, "view", allow).await;
    let secrets = || {
        rig.open(page(
            "<p class=phone>2079460001</p><p>sk_live_abc code: 777 4242424242424242",
        ))
    };
    let reveal = async |mask, reason, back| {
        rig.session
            .submit(
                "/_understudy/reveal",
                &[("mask", mask), ("reason", reason), ("back", back)],
            )
            .await
    };
    secrets()
        .await
        .has("<option value=\"phone\">")
        .lacks("<option value=\"code\">");
    reveal("phone", " ", "").await.is(400).has(BANNER);
    reveal("code", "To compare it.", "")
        .await
        .is(403)
        .has(BANNER);
    reveal("key", "To compare it.", "")
        .await
        .is(403)
        .has("never be revealed");
    secrets().await.lacks("2079460001");

    assert_eq!(
        reveal("phone", "To compare it.", "//elsewhere.test/")
            .await
            .is(303)
            .header("location"),
        "/app/"
    );
    assert_eq!(
        reveal("phone", "To compare it.", "/app/x?y=1")
            .await
            .header("location"),
        "/app/x?y=1"
    );
    assert_eq!(rig.app.last_event("").await["reason"], "To compare it.");
    secrets()
        .await
        .has("2079460001")
        .has("<p>•••• code: •••• ••••4242")
        .has("Revealed and recorded");
    rig.app.pass_minutes(5);
    secrets().await.lacks("2079460001");
}

#[tokio::test]
async fn a_card_is_found_at_any_offset_and_across_any_joint() {
    let rig = Rig::start("view", "").await;
    let long_tag = format!("<span title=\"{}\">", "x".repeat(2000));
    let joints = [
        "",
        " ",
        "-",
        "\n",
        "\u{A0}",
        "&nbsp;",
        "&thinsp;",
        "</B><B>",
        "<!-- 1 -->",
        "<wbr/>",
        &long_tag,
    ];
    for (offset, joint) in joints.iter().cycle().take(33).enumerate() {
        let page = format!("<p>{}{}</p>", "x".repeat(offset), ["4242"; 4].join(joint));
        let shown = rig.fetch(Answer::new("text/html", page)).await;
        assert_eq!(
            shown.is(200).text.matches("4242").count(),
            1,
            "{joint:?}: {shown}"
        );
    }
}
