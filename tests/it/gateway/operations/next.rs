use serde_json::json;

use super::*;

const TEXT: (&str, &str) = ("content-type", "text/plain;charset=UTF-8");

fn manifest(actions: &[(&str, &str, &str)]) -> String {
    let entry = |&(id, file, name): &(&str, &str, &str)| {
        (
            id.to_owned(),
            json!({ "workers": {}, "filename": file, "exportedName": name }),
        )
    };
    let node: serde_json::Map<_, _> = actions.iter().map(entry).collect();
    json!({ "node": node, "edge": {} }).to_string()
}

async fn built(scope: &str) -> Rig {
    let rig = rig(scope).await;
    let actions = manifest(&[
        ("01", "app/a.js", "older"),
        ("02", "app/a.js", "rename"),
        ("03", "app/a.js", "changePassword"),
        ("04", "app/a.js", "unlisted"),
        ("05", "web/app/settings/actions.js", "save"),
        ("06", "web/app/team/actions.js", "save"),
    ]);
    rig.write("actions.json", &actions);
    rig
}

async fn call(rig: &Rig, page: &str, id: &str, arguments: &str) -> Reply {
    rig.script(
        &format!("POST {page}"),
        &[("next-action", id), TEXT],
        arguments,
    )
    .await
}

#[tokio::test]
async fn an_action_is_decided_by_its_name_and_its_page() {
    let rig = built("write").await;
    for (page, id, access) in [
        ("/app/", "01", "next-action older: read"),
        ("/app/", "02", "next-action rename: write"),
        (
            "/app/",
            "05",
            "next-action web/app/settings/actions.js#save: write",
        ),
        (
            "/app/",
            "06",
            "next-action web/app/team/actions.js#save: unmapped",
        ),
        ("/app/", "03", "next-action changePassword: forbidden"),
        ("/app/", "04", "next-action unlisted: unmapped"),
        ("/app/", "99", "POST /app/: unmapped"),
        ("/app/other", "02", "GET /app/other: out_of_scope"),
        ("/app/security", "02", "POST /app/security: forbidden"),
    ] {
        call(&rig, page, id, "[]").await;
        assert_eq!(rig.last_access().await, access);
    }
    assert_eq!(rig.upstream.count(), 3);
    let refusal = call(&rig, "/app/", "03", "[]").await;
    assert_eq!(refusal.is(403).header("content-type"), "text/plain");
    // A route for the page allows no action.
    let broad = built("broad").await;
    call(&broad, "/x", "04", "[]").await.is(403);
}

#[tokio::test]
async fn an_action_is_found_in_forms_and_among_arguments() {
    let rig = built("write").await;
    let bound = |id: &str| format!(r#"{{"id":"{id}","bound":"$@1"}}"#);
    let post = async |fields: &[(&str, &str)]| {
        rig.post("/app/", MULTIPART.1, multipart(fields))
            .await
            .status
    };
    for (id, status) in [("03", 403), ("02", 200)] {
        let (plain, described) = (format!("$ACTION_ID_{id}"), bound(id));
        assert_eq!(post(&[(&plain, ""), ("name", "A")]).await, status);
        assert_eq!(
            post(&[("$ACTION_ID_02", ""), (&format!("@{plain}"), "")]).await,
            status
        );
        let fields = [
            ("$ACTION_REF_1", ""),
            ("$ACTION_1:0", &described),
            ("$ACTION_1:1", "[7]"),
        ];
        assert_eq!(post(&fields).await, status);
        let escaped = described.replacen('0', "\\u0030", 1);
        let arguments = multipart(&[("1", &escaped), ("0", r#"["$h1"]"#)]);
        let headers = [("next-action", "01"), MULTIPART];
        rig.script("POST /app/", &headers, &arguments)
            .await
            .is(status);
    }
    assert_eq!(post(&[("$ACTION_REF_1", "")]).await, 403);
    assert_eq!(rig.upstream.count(), 4);
}

#[tokio::test]
async fn the_manifest_is_read_again_after_a_build() {
    let rig = rig("read").await;
    call(&rig, "/app/", "01", "[]")
        .await
        .is(403)
        .has("next_actions");
    rig.write("actions.json", &manifest(&[("01", "a.js", "older")]));
    call(&rig, "/app/", "01", "[]").await.is(200);
    rig.write("actions.json", &manifest(&[("01", "a.js", "rename")]));
    call(&rig, "/app/", "01", "[]").await.is(403);
}

#[tokio::test]
async fn the_page_in_a_redirecting_actions_answer_must_be_in_scope() {
    let rig = built("write").await;
    let redirected = async |to: &str| {
        let page = Answer::new("text/x-component", "0:\"the next page\"\n").status(303);
        rig.upstream
            .answers(page.header("x-action-redirect", &format!("{to};push")));
        call(&rig, "/app/", "02", "[]").await
    };
    redirected("/app/#top").await.has("the next page");
    assert_eq!(rig.last_access().await, "GET /app/: read");
    for (to, why) in [
        ("/app/other", "out_of_scope"),
        ("/app/security", "forbidden"),
    ] {
        let reply = redirected(to).await;
        reply.lacks("the next page");
        assert_eq!(reply.header("x-action-redirect"), format!("{to};push"));
        assert_eq!(rig.last_access().await, format!("GET {to}: {why}"));
    }
    let away = redirected("https://elsewhere.test/").await;
    assert_eq!(away.is(403).header("x-action-redirect"), "");
}
