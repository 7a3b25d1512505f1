//! Reports, the scope review, and the question after a session.

use super::*;
use crate::support::Reply;

async fn answer(agent: &Person, id: &str, solved: &str) -> Reply {
    let fields = [("id", id), ("solved", solved)];
    agent.call("answer_session", &fields).await
}

/// The text of the table row that holds `words`, a cell at a time.
fn row(html: &str, words: &str) -> Vec<String> {
    let rows = html
        .split("<tr>")
        .skip(1)
        .filter_map(|rest| rest.split("</tr>").next());
    let mut rows = rows.filter(|row| row.contains(words));
    let row = rows.next().unwrap_or_else(|| panic!("no row has {words}"));
    let texts = row.split('<').filter_map(|part| part.split_once('>'));
    texts
        .map(|(_, text)| text.to_owned())
        .filter(|text| !text.is_empty())
        .collect()
}

#[tokio::test]
async fn the_charts_add_up_what_happened() {
    let app = shop("[alerts]\ntime_zone = \"Asia/Tokyo\"").await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    let auditor = app.auditor().await;
    auditor
        .get("/reports")
        .await
        .has("No sessions in this period");

    go_to(&app, "2030-01-20T23:50:00+09:00");
    let first = app.session(&agent, "alice", &["orders.view"]).await;
    app.pass_minutes(4);
    end(&agent, &first).await;
    answer(&agent, &first.id, "false").await.ok();
    // Monday in Tokyo, and still Sunday in UTC.
    go_to(&app, "2030-01-21T00:10:00+09:00");
    let asked = agent.ask(&[("scopes[0]", "addresses.edit")]).await.id();
    app.pass_seconds(150);
    supervisor.approve(&asked).await.ok();
    let second = agent.enter(&asked).await;
    app.pass_minutes(2);
    end(&agent, &second).await;
    answer(&agent, &second.id, "true").await.ok();
    // Left to run out, which is noticed late.
    let asked = agent.ask(&[("ticket", "7"), ("minutes", "10")]).await;
    agent.enter(&asked.id()).await;
    app.pass_minutes(60);
    app.chores().await;

    let page = auditor.get("/reports").await;
    page.has("3 sessions: 2 view only, 0 could export, 1 could make changes.")
        .has("16 of 40 minutes granted were used (40%).")
        .has("1 approval, after 2 min 30 s on average")
        .has("1 of 2 tickets needed more than one session.")
        .has("50% of 2 answers said yes.");
    assert_eq!(
        page.text.matches("<svg role=\"img\" aria-label=").count(),
        6
    );
    let html = &page.text;
    assert_eq!(row(html, ">14 Jan<"), ["14 Jan", "1", "0", "0"]);
    assert_eq!(row(html, ">21 Jan<"), ["21 Jan", "1", "0", "1"]);
    for (label, amount) in [
        ("orders", "2"),
        ("addresses", "1"),
        ("2 to 5 minutes", "1"),
        ("1 session", "1"),
        ("2 sessions", "1"),
        ("No answer", "1"),
    ] {
        assert_eq!(row(html, label), [label, amount]);
    }
    auditor
        .get("/reports?weeks=1")
        .await
        .has("2 sessions: 1 view only");
    auditor
        .get("/reports?weeks=54")
        .await
        .is(400)
        .has("1 to 53 weeks");
    auditor
        .get("/reports?weeks=x")
        .await
        .is(400)
        .has("whole number");
}

#[tokio::test]
async fn the_scope_review_lists_what_nobody_needed_this_quarter() {
    let app = shop("").await;
    let agent = app.agent().await;
    let old = app.session(&agent, "alice", &["profile.view"]).await;
    old.get("/profile/").await.is(200);
    end(&agent, &old).await;
    app.pass_minutes(13 * 7 * 24 * 60);
    look(&app, &agent, "alice").await;
    change(&app, &agent, "alice").await;
    let idle = app.session(&agent, "alice", &["addresses.view"]).await;
    end(&agent, &idle).await;
    let looking = app.session(&agent, "alice", &["orders.export"]).await;
    looking.get("/orders/").await.is(200);
    app.chores().await;

    let auditor = app.auditor().await;
    let page = auditor.get("/reports/scopes").await;
    page.lacks("Records begin");
    for (scope, finding) in [
        ("profile.view", "Never granted"),
        ("addresses.view", "Granted, never exercised"),
        ("orders.export", "Only ever used to look"),
        ("orders.view", "Needed"),
        ("addresses.edit", "Needed"),
    ] {
        assert_eq!(row(&page.text, scope)[2], finding, "{scope}");
    }
    let year = auditor.get("/reports/scopes?weeks=52").await;
    year.has("Records begin in the week of 2030-01-14");
    assert_eq!(row(&year.text, "profile.view")[2], "Needed");
}

#[tokio::test]
async fn only_its_agent_answers_for_a_session_once_it_has_ended() {
    let app = shop("").await;
    let (agent, other) = (app.agent().await, app.person("other", &[Agent]).await);
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    let page = format!("/requests/{}", session.request);
    agent.get(&page).await.lacks("Did this solve the ticket?");
    answer(&agent, &session.id, "true").await.is(409);

    session.exit().await;
    agent.get(&page).await.has("Did this solve the ticket?");
    answer(&other, &session.id, "true").await.is(403);
    answer(&agent, &session.id, "maybe").await.is(400);
    answer(&agent, &session.id, "true").await.ok();
    answer(&agent, &session.id, "true").await.ok();
    answer(&agent, &session.id, "false").await.is(409);
    agent.get(&page).await.has("this session solved the ticket");
    app.chores().await;
    app.auditor()
        .await
        .get("/reports")
        .await
        .has("100% of 1 answer said yes");
}
