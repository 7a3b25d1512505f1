use crate::support::{Person, TestApp};

#[tokio::test]
async fn a_bad_request_names_its_cause_and_writes_nothing() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let long = "x".repeat(501);
    for (field, value, why) in [
        ("app", "", "app is required"),
        ("app", "blog", "no app \\\"blog\\\""),
        ("customer", " ", "customer is required"),
        ("scopes[0]", "orders.edit", "no scope \\\"orders.edit\\\""),
        ("scopes[1]", "addresses.view", "one area"),
        ("minutes", "21", "from 1 to 20 minutes"),
        ("minutes", "0", "from 1 to 20 minutes"),
        ("minutes", "-9223372036854775808", "from 1 to 20 minutes"),
        ("minutes", "ten", "whole number"),
        ("ticket", "", "ticket is required"),
        ("ticket", "\u{200B}", "ticket is required"),
        ("ticket", "1\0", "control character"),
        ("ticket", "\u{202E}22481", "U+202E"),
        ("category", "", "Choose a category"),
        (
            "category",
            "fun",
            "bug, billing, access, configuration, other",
        ),
        ("reason", "\n", "reason is required"),
        ("reason", &long, "501 characters"),
        ("reason", "...", "in words"),
        ("notify", "perhaps", "true or false"),
    ] {
        let reply = agent.ask(&[(field, value)]).await;
        assert_eq!(reply.is(400).has(why).json()["code"], "invalid");
    }
    for field in [
        "app",
        "customer",
        "scopes[0]",
        "ticket",
        "category",
        "reason",
    ] {
        let mut fields = Person::request_fields(&[]);
        fields.retain(|(name, _)| *name != field);
        agent.call("request_access", &fields).await.is(400);
    }
    assert!(app.events("request").await.is_empty());
    agent.get("/requests").await.has("No requests yet");
}

#[tokio::test]
async fn a_malformed_or_oversized_body_is_a_clear_4xx() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let post = |kind| {
        agent
            .request("POST", "/api/request_access")
            .header("content-type", kind)
    };
    let form = "application/x-www-form-urlencoded";
    for body in [
        "app=a&app=b",
        "app=%FF%FE",
        "app=%",
        "scopes[a][b][c][d][e][f][g]=1",
        "scopes[99999999999999999999999]=x",
        "scopes[0]=a&scopes[x]=b&scopes[]=c&scopes=d",
        "[[[]]]=&=&&]",
        "app[0]=shop",
    ] {
        assert!(
            agent.send(post(form), body).await.is(400).json()["message"].is_string(),
            "{body}"
        );
    }
    agent.send(post(form), vec![0xFF, 0xFE]).await.is(400);
    agent
        .send(post("application/json"), "{}")
        .await
        .is(400)
        .has("x-www-form-urlencoded");
    agent
        .ask(&[("reason", &"x".repeat(3_000_000))])
        .await
        .is(413)
        .has("64 KB");
    agent
        .send(agent.request("GET", "/api/request_access"), "")
        .await
        .is(400)
        .has("POST");
    agent.call("made_up", &[]).await.is(404);
    for path in [
        "/requests/%00",
        "/requests/new?customer=%00",
        "/requests/%FF",
    ] {
        agent.get(path).await.is(400);
    }
    agent
        .get("/requests/new?app=blog")
        .await
        .is(400)
        .has("no app");
    agent.get("/no-such-page").await.is(404).has("no such page");
}

#[tokio::test]
async fn markup_and_japanese_stay_text_on_every_screen() {
    let app = TestApp::start().await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let text = "請求書\"'></textarea></title><script>alert(1)</script>&amp;";
    let fields = [
        ("scopes[0]", "addresses.view"),
        ("ticket", text),
        ("reason", text),
    ];
    let id = agent.ask(&fields).await.id();
    assert_eq!(app.last_event("request.created").await["reason"], text);
    let mut pages = vec![supervisor.get("/queue").await];
    supervisor
        .call(
            "decide_request",
            &[("id", &id), ("decision", "approve"), ("note", text)],
        )
        .await
        .ok();
    pages.push(agent.get(&format!("/requests/{id}")).await);
    let session = agent.enter(&id).await;
    pages.extend([
        session.get("/addresses/").await,
        session.get("/password/").await,
        supervisor.get("/live").await,
        agent.get("/requests").await,
        agent.get(&format!("/requests/new?again={id}")).await,
        agent
            .get(&format!(
                "/requests/new?customer={}",
                understudy::text::url_part(text)
            ))
            .await,
    ]);
    let refused = [
        ("back", "/requests/new"),
        ("reason", text),
        ("customer", text),
        ("scopes[0]", text),
    ];
    pages.push(
        agent
            .submit("/api/request_access", &Person::request_fields(&refused))
            .await,
    );
    for page in pages {
        page.has("請求書")
            .lacks("<script>alert")
            .lacks("</textarea>")
            .lacks("\"'>");
    }
}
