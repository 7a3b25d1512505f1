//! The protocols' readers.

use understudy::{gateway::protocols::detect_message, policy::Protocol};

use super::{fuzz, texts};

#[test]
#[ignore = "run by scripts/fuzz"]
fn operations() {
    let good = [
        r#"{"payload":{"query":"query A($a: [Int] = [1]) { b: me(c: \"\"\"d\"\"\") { ...E } } # f\n fragment E on Me { id }"}}"#,
        r#"[{"id":1,"method":"query","params":{"path":"user.me","input":{"json":null}}}]"#,
        r#"451-/shop,7["rename",{"_placeholder":true,"num":0}]"#,
    ];
    fuzz("operations", &texts(&good), |input| {
        let text = String::from_utf8_lossy(input);
        let protocols = [Protocol::Graphql, Protocol::Trpc, Protocol::SocketIo];
        let found = protocols.map(|it| detect_message(it, &text)).concat();
        // A name that no route could give would slip past the forbidden ones.
        assert!(found.iter().all(|it| it.kind.can_name(&it.name)), "{text}");
        !found.is_empty()
    });
}
