//! Business hours, and the rest of `[alerts]` in the policy file.

use std::path::Path;

use understudy::policy::Policy;

use super::*;

fn policy(alerts: &str) -> understudy::Result<Policy> {
    let server = "[server]\nlisten = \"127.0.0.1:3000\"\nurl = \"http://localhost:3000\"";
    let text = format!("{server}\n[alerts]\n{alerts}");
    Policy::parse(&text, Path::new("understudy.toml"), false)
}

#[track_caller]
fn check(zone: &str, shifts: &str, cases: &[(&str, bool)]) {
    let policy = policy(&format!(
        "time_zone = \"{zone}\"\nbusiness_hours = [{shifts}]"
    ))
    .unwrap();
    for &(time, working) in cases {
        let off = policy.alerts.is_off_hours(Moment::parse(time).unwrap());
        assert_eq!(off, !working, "{time}");
    }
}

#[test]
fn hours_follow_daylight_saving() {
    // New York's clocks go forward on Sunday 10 March 2030.
    let cases = [
        ("2030-03-08T13:59:59Z", false),
        ("2030-03-08T14:00:00Z", true),
        ("2030-03-08T21:59:59Z", true),
        ("2030-03-08T22:00:00Z", false),
        ("2030-03-09T15:00:00Z", false),
        ("2030-03-11T12:59:59Z", false),
        ("2030-03-11T13:00:00Z", true),
        ("2030-03-11T21:00:00Z", false),
    ];
    check("America/New_York", "\"Mon-Fri 09:00-17:00\"", &cases);
}

#[test]
fn an_overnight_shift_belongs_to_the_day_on_which_it_begins() {
    // 14 January 2030 is a Monday.
    let cases = [
        ("2030-01-14T03:00:00+09:00", true),
        ("2030-01-14T06:00:00+09:00", false),
        ("2030-01-14T23:00:00+09:00", false),
        ("2030-01-16T23:59:59+09:00", true),
        ("2030-01-17T00:00:00+09:00", false),
        ("2030-01-18T03:00:00+09:00", false),
        ("2030-01-18T21:59:59+09:00", false),
        ("2030-01-18T22:00:00+09:00", true),
    ];
    let shifts = "\"Fri-Sun 22:00-06:00\", \"tue, wed 00:00-24:00\"";
    check("Asia/Tokyo", shifts, &cases);
}

#[test]
fn a_night_shift_is_an_hour_longer_when_the_clocks_go_back() {
    let cases = [
        ("2030-10-26T19:59:59Z", false),
        ("2030-10-26T20:00:00Z", true),
        ("2030-10-27T04:59:59Z", true),
        ("2030-10-27T05:00:00Z", false),
    ];
    check("Europe/Berlin", "\"Sat 22:00-06:00\"", &cases);
}

#[test]
fn a_bad_setting_is_named() {
    let shift = |shift: &str| format!("time_zone = \"UTC\"\nbusiness_hours = [\"{shift}\"]");
    for (alerts, cause) in [
        ("time_zone = \"Mars/Base\"".into(), "not a time zone"),
        (
            "business_hours = [\"Mon 09:00-17:00\"]".into(),
            "need a time zone",
        ),
        (shift("09:00-17:00"), "not a shift"),
        (shift("Mon 09:00-09:00"), "not a shift"),
        (shift("Mon 09:60-17:00"), "not a shift"),
        (shift("Mon 09:00-25:00"), "not a shift"),
        (shift("月 9-5"), "not a shift"),
        ("many_customers = { count = 0 }".into(), "out of range"),
        ("many_customers = 5".into(), "count and minutes"),
        ("many_customers = { hours = 1 }".into(), "hours"),
        ("wider_scope = { high_risk = [\"view\"] }".into(), "view"),
    ] {
        let message = policy(&alerts).unwrap_err().to_string();
        assert!(message.contains(cause), "{alerts}: {message}");
    }
}

#[tokio::test]
async fn a_change_after_closing_time_raises_one_alert_for_the_night() {
    let hours = "time_zone = \"Europe/Berlin\"\nbusiness_hours = [\"Mon-Fri 08:00-18:00\"]";
    let app = shop(&format!("[alerts]\n{hours}")).await;
    let agent = app.agent().await;
    go_to(&app, "2030-01-15T17:59:59+01:00");
    let session = app.session(&agent, "alice", &["addresses.edit"]).await;
    write(&session).await;
    app.pass_seconds(1);
    session.get("/addresses/").await.is(200);
    quiet(&app).await;

    write(&session).await;
    end(&agent, &session).await;
    app.pass_minutes(300);
    change(&app, &agent, "bob").await;
    // Read the next morning, and judged by when it happened.
    go_to(&app, "2030-01-16T10:00:00+01:00");
    let alert = only(&app, "off_hours").await;
    assert!(text(&alert["because"]).contains("Tuesday at 18:00 (Europe/Berlin)"));

    go_to(&app, "2030-01-16T22:00:00+01:00");
    change(&app, &agent, "bob").await;
    assert_eq!(rules(&app).await, ["off_hours"; 2]);
}
