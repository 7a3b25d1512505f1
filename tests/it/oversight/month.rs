//! An ordinary month, at the default thresholds, raises nothing.

use super::*;

#[tokio::test]
async fn an_ordinary_month_raises_no_alert() {
    let hours = "time_zone = \"Europe/Berlin\"\nbusiness_hours = [\"Mon-Fri 08:00-18:00\"]";
    let app = shop(&format!("[alerts]\n{hours}")).await;
    let agents = [app.agent().await, app.person("colleague", &[Agent]).await];
    let supervisor = app.supervisor().await;
    let mut tickets = 0;
    // From Monday 18 March to Friday 12 April. The clocks go forward on 31 March.
    let days = (18..=31)
        .map(|day| (3, day))
        .chain((1..=12).map(|day| (4, day)));
    for (_, (month, day)) in days.enumerate().filter(|(n, _)| n % 7 < 5) {
        let offset = month - 2;
        go_to(
            &app,
            &format!("2030-0{month}-{day:02}T08:05:00+0{offset}:00"),
        );
        for agent in agents.iter().cycle().take(7) {
            tickets += 1;
            work(&app, agent, &supervisor, tickets).await;
            app.chores().await;
            app.pass_minutes(if tickets.is_multiple_of(3) { 5 } else { 90 });
        }
    }
    quiet(&app).await;
    let sessions = app.events("session.started").await.len();
    assert!(sessions > tickets);
    let auditor = app.auditor().await;
    auditor
        .get("/reviews")
        .await
        .has(&format!("{sessions} to review"));
    auditor
        .get("/reports")
        .await
        .has(&format!("{sessions} sessions:"));

    // The same watch does speak up.
    go_to(&app, "2030-04-13T10:00:00+02:00");
    change(&app, &agents[0], "alice").await;
    only(&app, "off_hours").await;
}

/// Mostly a look. Now and then a change, an export, a reveal, a wrong click or a denial.
async fn work(app: &TestApp, agent: &Person, supervisor: &Person, ticket: usize) {
    let customer = format!("c{}", ticket * 7 % 30);
    if ticket.is_multiple_of(20) {
        return export(app, agent, &customer).await;
    }
    if ticket.is_multiple_of(11) {
        let session = app.session(agent, &customer, &["profile.view"]).await;
        reveal(&session).await;
        return end(agent, &session).await;
    }
    let session = app.session(agent, &customer, &["orders.view"]).await;
    session.get("/orders/").await.is(200);
    if ticket.is_multiple_of(4) {
        session.get("/addresses/").await.is(403);
    }
    forbidden(&session, usize::from(ticket.is_multiple_of(13))).await;
    app.pass_minutes(4);
    end(agent, &session).await;
    if ticket.is_multiple_of(8) {
        change(app, agent, &customer).await;
    } else if ticket.is_multiple_of(9) {
        let asked = agent.ask(&[("scopes[0]", "addresses.view")]).await;
        supervisor.deny(&asked.id()).await.ok();
    }
}
