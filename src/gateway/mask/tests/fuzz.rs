//! The masker under damaged input. `scripts/fuzz` runs this; CI does not.

#[path = "../../../../tests/it/fuzz/mutate.rs"]
mod mutate;

use super::{ALL, As, in_chunks, masker, properties::Generator};
use crate::gateway::json::Node;

#[test]
#[ignore = "run by scripts/fuzz"]
fn masks() {
    let mut generator = Generator::new(5, true);
    let mut good: Vec<String> = (0..20)
        .flat_map(|_| [generator.html(2), generator.json(2)])
        .collect();
    good.extend([
        "1:T4,00010:[\"$\",\"p\",null,{\"className\":\"phone\",\"children\":[\"$1\",\"$2:a\"]}]\n2:{\"a\":\"$$1\",\"phone\":\"$Q0\"}\n",
        "[{\"_1\":2},\"phone\",[\"P\",2]]\nP2:[[\"M\",1,4],[\"D\",1]]\n",
        r#"[{"phone":1,"a":3},["Set",2],["Date","1"],[-7,2,1,0]]"#,
        r#"<form method=post action=a><select class=phone><option>1</select><script>(function(a){a[0]=1n;return {phone:a}}([]))</script>"#,
        r#"<meta http-equiv=refresh content="1;url=/é"><iframe src="data:text/html;base64,PHA+"><script>self.__next_f.push([1,"0:1\n"])</script>"#,
    ].map(String::from));
    good.retain(|it| it.len() > 20);
    let good: Vec<Vec<u8>> = good.into_iter().map(String::into_bytes).collect();
    let mut masker = masker(ALL);
    masker.keeps_originals = true;
    mutate::fuzz("masks", &good, |input| {
        let (start, end) = input.split_at(input.len() / 2);
        let results = [
            As::Html,
            As::Json,
            As::Flight,
            As::Code,
            As::Text,
            As::Events,
        ]
        .map(|format| {
            let shown = in_chunks(&masker, format, &[start, end]).ok();
            let stays = |test: fn(&[u8]) -> bool| !test(input) || shown.as_deref().is_none_or(test);
            assert!(
                stays(|it| str::from_utf8(it).is_ok()),
                "{format:?} is no longer UTF-8"
            );
            assert!(
                !matches!(format, As::Json) || stays(|it| Node::parse(it).is_some()),
                "no longer JSON"
            );
            shown.is_some()
        });
        results.contains(&true)
    });
}
