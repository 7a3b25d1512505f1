//! What ordinary apps send, and a mask must neither miss nor break.

use super::{ALL, As, PATH, check, check_pairs, in_chunks, masker};

#[test]
fn a_script_that_builds_json_or_markup_is_left_alone() {
    check(
        ALL,
        As::Code,
        &[
            r#"$.ajax({data:"{'phone':'"+p+"'}"})"#,
            r#"s='{"phone":"'+p+'"}'; t="{\"phone\":\""+p+"\"}";"#,
            r#"s=`{"phone":"${p}"}`"#,
            r#"h+='<a class="phone" href="tel:'+p+'">'+p+'</a>';"#,
            "f.validate({rules:{phone:{required:true,minlength:10}}})",
            r#"m=new Map([["phone","«0001»"],["a","b"]])"#,
        ],
    );
    check_pairs(
        &[],
        As::Html,
        &[(
            "<script>n = 4242424242424242;</script><a onclick='add(4242424242424242)'>",
            "<script>n = \"••••4242\";</script><a onclick='add(&quot;••••4242&quot;)'>",
        )],
    );
}

#[test]
fn labels_and_names_are_not_taken_for_repeats() {
    check(
        ALL,
        As::Html,
        &[
            "<div class=street><label>«Address line 2»</label></div><input name=address_line_2>",
            "<th class=phone>«Telephone»</th><a href=/Telephone/edit>",
            "<th class=phone>«2079460001»</th><a href=tel:«2079460001»>",
            "<p class=street>«Highbury»</p><p class=Highbury title=«Highbury»>",
            "<p class=street><input name=_method value=put><input v-model=a.b @input=go></p>",
            "<p>Card [«424242424242»4242]</p><img src=/i/4901234567894.jpg>",
        ],
    );
    check(
        ALL,
        As::Json,
        &[r#"{"phone":{"kind":"«personal»"},"personal":1}"#, "OK"],
    );
}

#[test]
fn selectors_reach_xml_and_csv() {
    check(
        ALL,
        As::Text,
        &[
            r#"<partial-response><update id="f"><![CDATA[<span class="phone">«0001»</span>]]></update></partial-response>"#,
            r#"<?xml version="1.0"?><r><link class="phone">«0001»</link><a class="phone"/><name>Ann</name></r>"#,
            r#"1,"<p class=""phone"">«0001»</p>",2"#,
        ],
    );
}

#[test]
fn a_masked_value_that_a_stream_sends_later_is_hidden() {
    let streams: [&[&str]; 4] = [
        &[
            r#"[2,0,[[{"name":"A"}],["phone",0,3],["a",0,4]]]"#,
            r#"[4,0,[["b"]]]"#,
            r#"[3,0,[["0001"]]]"#,
        ],
        &[
            r#"{"json":[2,0,[[{"a":0}],["phone",1,3]]]}"#,
            r#"{"json":[3,1,[["0001"]]],"meta":{"values":{"phone":["Date"]}}}"#,
        ],
        &[
            r#"{"incremental":[{"path":["me","phone",0],"items":["0001"]},{"path":["me"],"data":{"a":"b"}}],"hasNext":true}"#,
        ],
        &[
            r#"{"data":{},"pending":[{"id":"0","path":["me","phone"]}],"hasNext":true}"#,
            r#"{"incremental":[{"id":"0","data":{"number":"0001"}}],"hasNext":false}"#,
        ],
    ];
    for lines in streams {
        for (format, end) in [(As::Json, "\n"), (As::Events, "\n\n")] {
            let mut masker = masker(&[PATH]);
            masker.is_protocol = true;
            let start = if end == "\n" { "" } else { "data: " };
            let written: String = lines
                .iter()
                .map(|line| format!("{start}{line}{end}"))
                .collect();
            let shown = in_chunks(&masker, format, &[written.as_bytes()]).unwrap();
            assert_eq!(
                String::from_utf8(shown).unwrap(),
                written.replace("0001", "••••")
            );
        }
    }
}
