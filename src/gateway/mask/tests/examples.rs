use super::{ALL, As, PATH, PATTERN, SELECTOR, check, check_pairs, in_chunks, masked, masker};

#[test]
fn json_keeps_every_byte_that_is_not_masked() {
    check(
        ALL,
        As::Json,
        &[
            r#"{"from":"Ann Lee <«ann@example.test»>"}"#,
            r#"{"from":"Ann Lee \u003c«ann@example.test»\u003e\n«bo\u0040example.test»"}"#,
            r#"{"note":"paid with <card «424242424242»4242> today"}"#,
            r#"{"phone":"«0001»","cut":"so \ud83d"}"#,
            r#"{"\udc00":1,"ph\u006fne":"«\ud83d 0001»"}"#,
            "\u{feff}{ \"a\" : [ 12345678901234567.89 , 1.10, 1e999, -0 ],\n\t\"phone\" : \"«x»\" }\n",
            r#"{"phone":"«a»","phone":"«b»","phone":null,"phone":""}"#,
            r#"{"a":"{\"b\":\"{\\\"phone\\\":\\\"«0001»\\\"}\"}"}"#,
            r#"{"a":"<p class=\"phone\">«0001»<\/p> if a<b"}"#,
            r#"{"tel":"tel:«+447700900123»","phone":"«+44 7700 900123»","also":"«07700 900123»"}"#,
            r#"{"phone":"«1234»","copy":"«1234»","id":"x1234"}"#,
            r#")]}',
            {"phone":"«0001»"}"#,
            r#"while(1);[{"phone":"«0001»"}]"#,
            r#""«ann@example.test»""#,
        ],
    );
    check_pairs(
        ALL,
        As::Json,
        &[
            (
                r#"{"phone":[1,true,{"a":2.50}]}"#,
                r#"{"phone":["••••","••••",{"a":"••••"}]}"#,
            ),
            (r#"["{\"phone\":7}"]"#, r#"["{\"phone\":\"••••\"}"]"#),
            (
                r#"{"a":"http:\/\/app.internal\/b"}"#,
                r#"{"a":"http://shop.localhost\/b"}"#,
            ),
        ],
    );
}

#[test]
fn json_is_found_inside_other_text() {
    check(
        ALL,
        As::Text,
        &[
            r#"42["profile",{"phone":"«0001»"}]"#,
            r#"42/admin,7["profile",{"html":"<b class=phone>«0001»<\/b>"}]"#,
            "{\"phone\":\"«0001»\"}\u{1e}{\"phone\":\"«0002»\"}\u{1e}",
            r#"a["{\"phone\":\"«0001»\"}"]"#,
            r#"/**/ callback({"phone": "«0001»"});"#,
            "MESSAGE\ndestination:/a\n\n{\"phone\":\"«0001»\"}\0",
            r#"it's a 5" screen {"phone":"«0001»"} isn't it"#,
            r#"{"a":NaN,"phone":"«0001»",}"#,
            "{'phone': '«0001»', 'a': None}",
            r#"{"name":"Ann","phone":"«0001»","cut"#,
            r#"1,"{""phone"":""«0001»"",""a"":""""}",x"#,
            "/a?state=%7B%22phone%22%3A+%22«0001»%22%7D",
            "<user><data>{&quot;phone&quot;:&quot;«0001»&quot;}</data></user>",
            r#"Unknown field "phone": try again. My phone: 5"#,
        ],
    );
    check(
        &[r#"json = "$.user.phone""#],
        As::Text,
        &[
            r#"42["a",{"user":{"phone":"«0001»"},"shop":{"phone":"0002"}}]"#,
            r#"{"user":{"phone":"«0001»"},"a":{"user":{"phone":"0002"}}}"#,
        ],
    );
    check_pairs(
        &[],
        As::Text,
        &[(
            r#"42["a",{"n":4242424242424242}]"#,
            r#"42["a",{"n":"••••4242"}]"#,
        )],
    );
}

#[test]
fn a_scripts_data_is_masked_and_its_code_is_not() {
    check(
        ALL,
        As::Code,
        &[
            r#"window.state = {"user":{"phone":"«0001»"}};"#,
            r#"a = /'/; b = {name:'Ann',phone:'«0001»'}; c.phone = "«0002»"; d["phone"]=["«3»"]"#,
            r#"JSON.parse('{\u0022phone\u0022:\u0022«0001»\u0022}')"#,
            r##"$("#a").html("<p class=\"phone\">«0001»<\/p>");"##,
            r#"x = a ? "phone" : "fax"; switch (x) { case "phone": "b" } y = {phone: $("p").val()}; z.phone == "c""#,
            r#"(function(a,b){a.home="«0001»";return {phone:a,fax:b,all:{phone:b}}}({},"«0002»"))"#,
            r#"(function(){let a={};a.home="«0001»";return {phone:a,b:a}}())"#,
        ],
    );
    check_pairs(
        ALL,
        As::Code,
        &[(
            "a={phone:1,b:{phone:[2,void 0,3n]}}",
            r#"a={phone:"••••",b:{phone:["••••",void 0,"••••"]}}"#,
        )],
    );
}

#[test]
fn paths_pick_what_the_standard_says() {
    let document =
        |a, b, c| format!(r#"{{"l":[{{"t":"tel","v":"{a}"}},{{"t":"x","v":"{b}"}}],"a.b":"{c}"}}"#);
    for (path, case) in [
        ("$.l[*].v", document("«a»", "«b»", "c")),
        ("$.l[1]['v']", document("a", "«b»", "c")),
        ("$.l[-1].v", document("a", "«b»", "c")),
        ("$.l[:1].v", document("«a»", "b", "c")),
        ("$..[?@.t == 'tel'].v", document("«a»", "b", "c")),
        ("$['a.b', 'z']", document("a", "b", "«c»")),
        // The library cannot read this one, so the filter is taken to pick everything.
        ("$.l[?@.t == 'tel'].v", document("«a»", "«b»", r"\ud83d")),
    ] {
        check(&[&format!("json = \"{path}\"")], As::Json, &[&case]);
    }
}

#[test]
fn a_path_holds_for_an_alias() {
    let masker = masker(&[PATH]).with_aliases([("p".into(), "phone".into())]);
    let shown = masker.message(br#"{"me":{"p":"0001","q":"2"}}"#).unwrap();
    assert_eq!(
        String::from_utf8(shown).unwrap(),
        r#"{"me":{"p":"••••","q":"2"}}"#
    );
}

#[test]
fn a_path_holds_in_whatever_envelope_the_browser_asks_for() {
    for path in ["$.data.me.phone", "$[*].result.data.me.phone"] {
        let mut masker = masker(&[&format!("json = '{path}'")]);
        masker.is_protocol = true;
        for written in [
            r#"{"data":{"me":{"phone":"0001"},"shop":{"phone":"2"}}}"#,
            r#"[{"data":{"me":{"phone":"0001"}}}]"#,
            r#"{"type":"next","payload":{"data":{"me":{"phone":"0001"}}}}"#,
            r#"{"json":[2,0,[[{"me":{"phone":"0001"}}]]]}"#,
            "--a\r\n\r\n{\"incremental\":[{\"data\":{\"phone\":\"0001\"},\"path\":[\"me\"]}],\"hasNext\":false}\r\n--a--",
        ] {
            let shown = masker.message(written.as_bytes()).unwrap();
            assert_eq!(
                String::from_utf8(shown).unwrap(),
                written.replace("0001", "••••"),
                "{path}"
            );
        }
    }
}

#[test]
fn a_value_is_hidden_wherever_the_page_repeats_it() {
    let links = [
        "<a href='/?q=«12+Example+Street»'>map</a>",
        "<a href='/?q=«12%20Example%20Street»&amp;z=1'>",
        "<a href='/?next=%2F%3Fq%3D«12%2BExample%2BStreet»'>",
        "<a href=/at/«12-example-street»/>",
        "<title>«12 Example\n  Street»</title>",
        r#"<script>a = "«12\u0020Example&nbsp;Street»"</script>"#,
    ];
    for link in links {
        let street = "<p class=street>«12 Example Street»</p>";
        check(
            ALL,
            As::Html,
            &[&format!("{street}{link}"), &format!("{link}{street}")],
        );
    }
    check(
        ALL,
        As::Html,
        &[
            "<a href=tel:«02079460001»></a><p class=phone>«Phone: (020) 7946-0001»</p>",
            r#"<b>«2079460001»</b><script type=application/json>{"phone":"«2079460001»"}</script>"#,
            "<p class=phone>«Phone number»</p><input name=phone_number>",
        ],
    );
}

#[test]
fn there_is_no_limit_to_the_values_that_are_learnt() {
    let row = |n| {
        format!(
            "<tr><td><a href='tel:«+44770090{n:04}»'>call</a><td class=phone>«+44 7700 90{n:04}»"
        )
    };
    check(
        ALL,
        As::Html,
        &[&format!(
            "<table>{}</table>",
            (0..900).map(row).collect::<String>()
        )],
    );
}

#[test]
fn selectors_see_what_a_browser_sees() {
    check(
        ALL,
        As::Html,
        &[
            "<P CLASS='a&#x20;ph&#111;ne'>«0001»</P>after",
            "<ul><li class=phone>«0001»<li>next</ul>",
            "<b><div class=phone></b>«0001»</div>after",
            "<div class=phone />«0001»</div>after",
            "<svg><title/><g class=phone /><text class=phone>«0001»</text><text>a</text></svg>",
            "<template><i class=phone>«0001»</i></template><!-- <i class=phone>«0002»</i> -->",
            "<iframe srcdoc='&lt;p class=phone&gt;«0001»&lt;/p&gt;'></iframe>",
            "<script><!--<script></script>--></script><p class=phone>«0001»</p>",
            "From Ann <«ann@example.test»> with <card «4242 4242 4242 »4242>",
            r#"<input value="IF(a&lt;b, 1, 0) -&gt; ok; IF(c&lt;d, 2, 3)">"#,
            "<pre>{<b>&quot;phone&quot;</b>: <i>&quot;«0001»&quot;</i>}</pre>",
        ],
    );
    check(
        &[r##"selector = "#a > tr td:nth-child(2), .box .tel""##],
        As::Html,
        &[
            "<html><table id=a><tr><td>a<td>«b»<tr><td>c<td>«d»</table><i class=tel>e</i>",
            // A fragment may be put inside a `.box`.
            "<i class=tel>«e»</i>",
        ],
    );
}

#[test]
fn a_data_url_with_something_to_mask_is_emptied() {
    let frame = |address: &str| format!("<iframe src=\"{address}\"></iframe>");
    for address in [
        "data:text/html,%3Cp%20class%3Dphone%3E0001",
        "DATA:text/html;charset=utf-8;base64,PHAgY2xhc3M9cGhvbmU+MDAwMQ==",
        "data:image/svg+xml;base64,PHRleHQ+YW5uQGV4YW1wbGUudGVzdDwvdGV4dD4",
        "data:application/json,%7B%22phone%22:1%7D",
        "data:application/zip;base64,UEsDBAAA",
    ] {
        check_pairs(
            ALL,
            As::Html,
            &[(&frame(address), &frame(&format!("{},••••", &address[..5])))],
        );
    }
    check(
        ALL,
        As::Html,
        &[
            &frame("data:text/html,%3Cp%3Ehello"),
            "<img src='data:image/png;base64,UEsDBAAA'>",
        ],
    );
}

#[test]
fn adding_a_mask_never_weakens_another() {
    let eight = "json = \"$..key\"\nkeep_last = 8";
    check(
        &[eight, r"pattern = 'sk_\w+'"],
        As::Json,
        &[r#"{"key":"«sk_live_abcdefghijkl»"}"#],
    );
    let four = format!("{SELECTOR}\nkeep_last = 4");
    check(
        &[&four, PATTERN],
        As::Html,
        &["<p class=phone>«ann@example.test»</p>"],
    );
    check(
        &[&four, PATH],
        As::Json,
        &[r#"{"phone":"«<b class=phone>2079460001</b>»"}"#],
    );
}

#[test]
fn a_forms_values_keep_the_apps_own_address() {
    check_pairs(
        ALL,
        As::Html,
        &[(
            "<a href=http://app.internal/a><input value=http://app.internal/a><textarea><a href='http://app.internal'></textarea><option>http://app.internal",
            "<a href=http://shop.localhost/a><input value=http://app.internal/a><textarea><a href='http://app.internal'></textarea><option>http://app.internal",
        )],
    );
}

#[test]
fn what_cannot_be_told_is_withheld() {
    let deep = format!("{}{{\"phone\":1}}{}", "[".repeat(5000), "]".repeat(5000));
    for (format, text) in [
        (As::Json, r#"{"phone":"0001""#),
        (As::Json, r#"{"a":NaN,"phone":1}"#),
        (As::Json, &deep),
        (As::Text, r#"42["a",{"phone":"0001"#),
        (As::Text, r#"{"a":1,"phone": call 0001}"#),
        (
            As::Text,
            "[{\"_1\":2},\"a\",[\"P\",2]]\nP2:[{\"_4\":5},\"phone\",\"0001",
        ),
        (
            As::Flight,
            "0:[\"$\",\"p\",null,{\"className\":\"phone\",\"children\":\"0001",
        ),
        (
            As::Html,
            &"<b>".repeat(3000).replace("<b>", "<b title=phone>"),
        ),
    ] {
        assert!(masked(ALL, format, text).is_err(), "{text:.80}");
    }
}

#[test]
fn a_page_too_large_to_hold_goes_only_if_no_selector_or_path_can_apply() {
    let mut masker = masker(ALL);
    masker.limit = 100_000;
    let filler = "<p>ann@example.test {a}</p>".repeat(1000);
    let pages = |format, end: &str| {
        let chunks = [[filler.as_bytes(); 10].as_slice(), &[end.as_bytes()]].concat();
        in_chunks(&masker, format, &chunks)
    };
    assert_eq!(
        pages(As::Html, "").unwrap(),
        "<p>•••• {a}</p>".repeat(10_000).as_bytes()
    );
    assert!(pages(As::Html, "<p class=phone>0001</p>").is_err());
    assert!(pages(As::Text, r#"{"phone":"0001"}"#).is_err());
}
