use super::{As, PATH, PATTERN, SELECTOR, check, check_pairs, masked};

#[test]
fn a_path_reaches_devalue() {
    check(
        &[PATH],
        As::Json,
        &[
            r#"{"type":"data","nodes":[{"type":"data","data":[{"name":1,"phone":2,"me":0},"Ann","«0001»"]}]}"#,
            r#"{"type":"success","data":"[{\"saved\":1},{\"phone\":2},[3,4],\"«0001»\",\"«0002»\"]"}"#,
            r#"[["ShallowReactive",1],{"data":2},["Map",3,4],"phone","«0001»"]"#,
            "{\"type\":\"data\",\"nodes\":[{\"data\":[{\"phone\":1},[\"Promise\",2],1]}]}\n{\"type\":\"chunk\",\"id\":1,\"data\":[\"«0001»\"]}\n",
        ],
    );
    check_pairs(
        &[PATH],
        As::Json,
        &[
            (
                r#"[{"phone":1,"at":2},["BigInt","2079460001"],["Date","2030"]]"#,
                r#"[{"phone":1,"at":2},"••••",["Date","2030"]]"#,
            ),
            // Ordinary JSON whose numbers happen to be small.
            (
                r#"[{"phone":1},{"phone":0}]"#,
                r#"[{"phone":"••••"},{"phone":"••••"}]"#,
            ),
        ],
    );
    check(
        &[PATH],
        As::Html,
        &[
            "<p>«2079460001»</p><script>kit.start({data:[(function(a){a.phone=\"«2079460001»\";return {a:a,b:a}}({}))]})</script>",
            "<script>a={phone:__sveltekit_x.defer(1),b:__sveltekit_x.defer(2)}</script>\
         <script>__sveltekit_x.resolve(2, () => [\"b\"])</script><script>__sveltekit_x.resolve(1, () => [\"«0001»\"])</script>",
        ],
    );
}

#[test]
fn a_path_reaches_turbo_stream() {
    check(
        &[PATH, r#"json = "$.me.pin""#],
        As::Text,
        &[
            "[{\"_1\":2,\"_3\":4},\"name\",\"Ann\",\"phone\",\"«0001»\"]\n",
            "[{\"_1\":2,\"_3\":-5},\"me\",[\"P\",2],\"phone\"]\nP2:[{\"_3\":5,\"_6\":7},\"«0001»\",\"pin\",\"«2»\"]\n",
            "[{\"_1\":2},\"phone\",[\"P\",2]]\nP2:[\"«0001»\"]\n",
        ],
    );
    check(
        &[PATH],
        As::Html,
        &[
            r#"<b>«2079460001»</b><script>window.__reactRouterContext.streamController.enqueue("[{\"_1\":2},\"phone\",[\"P\",2]]\n");</script>
           <script>window.__reactRouterContext.streamController.enqueue("P2:[\"«2079460001»\"]\n");</script>"#,
        ],
    );
}

#[test]
fn paths_and_selectors_reach_flight() {
    check(
        &[PATH, SELECTOR, PATTERN],
        As::Flight,
        &[
            "1:I[7,[\"a.js\"],\"Card\"]\n:HL[\"/a.css\",\"style\"]\n0:[\"$\",\"$L1\",null,{\"who\":{\"phone\":\"«0001»\"},\"b\":\"$undefined\"}]\n",
            "0:[\"$\",\"p\",null,{\"className\":\"a phone\",\"children\":\"$L1\"}]\n1:[\"$\",\"b\",null,{\"children\":\"«0001»\"}]\n",
            "1:{\"a\":[\"«0001»\",\"b\"]}\n0:{\"phone\":\"$1:a:0\"}\n",
            "0:{\"phone\":\"$@1\"}\n1:\"«$$0001»\"\n",
            "0:\"$Q1\"\n1:[[\"phone\",\"«0001»\"],[\"a\",\"b\"]]\n",
            "0:[\"$\",\"$L9\",null,{\"className\":\"phone\",\"name\":\"tel\",\"defaultValue\":\"«0001»\"}]\n",
        ],
    );
    check_pairs(
        &[SELECTOR, PATTERN],
        As::Flight,
        &[
            (
                "1:T14,é ann@example.test.0:\"$1\"\n",
                "1:T10,é ••••.0:\"$1\"\n",
            ),
            (
                "1:T4,00010:[\"$\",\"p\",null,{\"className\":\"phone\",\"children\":\"$1\"}]\n",
                "1:Tc,••••0:[\"$\",\"p\",null,{\"className\":\"phone\",\"children\":\"$1\"}]\n",
            ),
            (
                r#"0:["$","a",null,{"className":"phone","href":"tel:1","children":["Tel ",1]}]"#,
                r#"0:["$","a",null,{"className":"phone","href":null,"children":["••••",""]}]"#,
            ),
            (
                r#"0:["$","p",null,{"children":["ann","@example.test"]}]"#,
                r#"0:["$","p",null,{"children":["••••",""]}]"#,
            ),
        ],
    );
    check_pairs(
        &[],
        As::Flight,
        &[(
            "1:T13,http://app.internal0:1\n",
            "1:T15,http://shop.localhost0:1\n",
        )],
    );
}

#[test]
fn flight_is_read_across_a_pages_scripts() {
    let page = |parts: &[&str]| -> String {
        let script = |part: &&str| {
            format!(
                "<script>self.__next_f.push([1,{}])</script>",
                serde_json::json!(part)
            )
        };
        parts.iter().map(script).collect()
    };
    let written = page(&[
        "1:T12,",
        "a ann@exam",
        "ple.test0:{\"pho",
        "ne\":\"2079460001\"}\n",
    ]);
    let shown = page(&["1:Te,", "a ••••", "0:{\"pho", "ne\":\"••••\"}\n"]);
    let masked = masked(
        &[PATH, PATTERN],
        As::Html,
        &format!("<p>2079460001</p>{written}"),
    );
    assert_eq!(masked.unwrap(), format!("<p>••••</p>{shown}"));
}
