use super::*;

#[tokio::test]
async fn each_call_of_a_batch_is_decided() {
    let rig = rig("read").await;
    for calls in [
        "user.me,billing.get",
        "billing.get%2Cuser.me",
        "user.me,user.me",
    ] {
        let line = format!("GET /trpc/{calls}?batch=1&input=%7B%7D");
        rig.script(&line, &[], "").await.is(200);
    }
    assert_eq!(
        rig.accesses(2).await,
        [
            "trpc query billing.get: read",
            "trpc query user.me: read",
            "trpc query user.me: read"
        ]
    );
    for (line, refused) in [
        (
            "GET /trpc/user.me,security.codes?batch=1",
            "query security.codes: forbidden",
        ),
        (
            "GET /trpc/user.changePassword",
            "query user.changePassword: forbidden",
        ),
        (
            "POST /trpc/user.rename",
            "mutation user.rename: out_of_scope",
        ),
        ("POST /trpc/user.me", "mutation user.me: unmapped"),
    ] {
        rig.script(line, &[], "").await.is(403);
        assert_eq!(rig.last_access().await, format!("trpc {refused}"));
    }
    for line in [
        "GET /trpc/user.me,",
        "GET /trpc/billing..x",
        "PUT /trpc/user.me",
        "GET /trpc/user.me?trpc=security.codes",
    ] {
        rig.script(line, &[], "").await.is(403).has("ambiguous");
    }
    assert_eq!(rig.upstream.count(), 3);
}

#[tokio::test]
async fn a_refusal_is_a_trpc_error_with_or_without_superjson() {
    let rig = rig("write").await;
    let (kind, input) = (("content-type", JSON), r#"{"0":{"json":{"name":"A"}}}"#);
    rig.script("POST /trpc/user.rename?batch=1", &[kind], input)
        .await
        .is(200);
    assert_eq!(rig.last_access().await, "trpc mutation user.rename: write");
    let line = "POST /trpc/user.rename,user.changePassword?batch=1";
    let errors = rig.script(line, &[kind], input).await.is(403).json();
    assert_eq!(errors[0]["error"]["data"]["code"], "FORBIDDEN");
    assert_eq!(errors[1]["error"]["json"]["code"], -32003);
    let streamed = rig
        .script(line, &[kind, ("trpc-accept", "application/jsonl")], input)
        .await;
    assert_eq!(streamed.json(), errors[0]);
    assert_eq!(rig.upstream.count(), 1);
}
