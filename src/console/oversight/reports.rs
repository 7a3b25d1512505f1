//! How support access is used, week by week.

use std::cmp::Reverse;

use axum::response::Response;
use leptos::prelude::*;
use time::macros::format_description;

use super::{
    chart::{Chart, Series},
    tabs,
};
use crate::{
    Error, Result,
    console::shell,
    oversight::reports::{MOST_PER_TICKET, Measure, Report, WAITS, Week},
    people::Auditor,
    policy::{Access, Policy},
    text::count,
    ui::Empty,
    web::{Fields, Visit},
};

const QUARTER: i64 = 13;
const MOST_WEEKS: i64 = 53;

pub async fn page(visit: Visit) -> Result<Response> {
    let report = load(&visit).await?;
    Ok(shell::page(&visit, "Reports", || {
        let body = if report.total(Measure::Mode) + report.total(Measure::Wait) == 0 {
            view! { <Empty title="No sessions in this period">"The charts fill as agents use sessions. A longer period may have some."</Empty> }
                .into_any()
        } else {
            let charts = vec![
                by_week(&report).columns(),
                minutes(&report).columns(),
                by_area(&report, &visit.understudy.policy).bars(),
                waits(&report).bars(),
                per_ticket(&report).bars(),
                solved(&report).bars(),
            ];
            view! { <div class="charts">{charts}</div> }.into_any()
        };
        view! { {heading(&visit, &report)} {body} }
    }))
}

pub(super) async fn load(visit: &Visit) -> Result<Report> {
    let auditor = visit.prove::<Auditor>().await?;
    let typed = visit.query();
    let weeks = Fields::number(
        "The number of weeks",
        typed.get("weeks").unwrap_or_default(),
    )?;
    match weeks.unwrap_or(QUARTER) {
        weeks @ 1..=MOST_WEEKS => Report::load(&visit.understudy, &auditor, weeks).await,
        _ => Err(Error::invalid(format!(
            "A report covers 1 to {MOST_WEEKS} weeks."
        ))),
    }
}

pub(super) fn heading(visit: &Visit, report: &Report) -> AnyView {
    let (path, weeks) = (visit.uri.path(), report.weeks.len());
    let link = |path: &str, weeks: usize| format!("{path}?weeks={weeks}");
    let here = link(path, weeks);
    let (usage, scopes) = (link("/reports", weeks), link("/reports/scopes", weeks));
    let [month, quarter, year] = [4, 13, 52].map(|weeks| link(path, weeks));
    let since = report.weeks.first().map(|week| week.monday().to_string());
    let lead = format!(
        "From {} to today. Weeks begin on Monday, {} time.",
        since.unwrap_or_default(),
        visit.understudy.policy.alerts.zone_name()
    );
    view! {
        <p class="lead">{lead}</p>
        <div class="card-head">
            {tabs("Reports", &here, &[(&usage, "Usage"), (&scopes, "Scope review")])}
            {tabs("Period", &here, &[(&month, "4 weeks"), (&quarter, "Quarter"), (&year, "Year")])}
        </div>
    }
    .into_any()
}

fn weekly(report: &Report, title: &'static str, finding: String, series: Vec<Series>) -> Chart {
    let format = format_description!("[day padding:none] [month repr:short]");
    let label = |week: &Week| week.monday().format(format).unwrap_or_default();
    Chart {
        title,
        finding,
        across: "Week of",
        labels: report.weeks.iter().map(label).collect(),
        series,
    }
}

fn by_week(report: &Report) -> Chart {
    let [view, export, act] = [Access::View, Access::Export, Access::Act]
        .map(|mode| report.of(Measure::Mode, mode.word()));
    let finding = format!(
        "{}: {view} view only, {export} could export, {act} could make changes.",
        count(view + export + act, "session")
    );
    let series = |mode: &Access| (mode.in_words(), report.weekly(Measure::Mode, mode.word()));
    let series = Access::ALL.iter().map(series).collect();
    weekly(report, "Sessions by week and mode", finding, series)
}

fn minutes(report: &Report) -> Chart {
    let [used, granted] = ["used", "granted"].map(|label| {
        let seconds = report.weekly(Measure::Seconds, label);
        seconds.iter().map(|s| (s + 30) / 60).collect::<Vec<i64>>()
    });
    let spare = granted
        .iter()
        .zip(&used)
        .map(|(all, used)| (all - used).max(0));
    let spare = spare.collect();
    let (all_used, all_granted): (i64, i64) = (used.iter().sum(), granted.iter().sum());
    let finding = format!(
        "{all_used} of {} granted were used ({}%).",
        count(all_granted, "minute"),
        ratio(100 * all_used, all_granted)
    );
    let series = vec![("Used", used), ("Granted, not used", spare)];
    weekly(report, "Minutes used against granted", finding, series)
}

fn by_area(report: &Report, policy: &Policy) -> Chart {
    let name = |label: &str| match label.split_once(' ') {
        Some((_, area)) if policy.apps.len() == 1 => area.to_owned(),
        Some((app, area)) => format!("{}: {area}", policy.app_name(app)),
        None => label.to_owned(),
    };
    let areas = report.by_label(Measure::Area).into_iter();
    let mut areas: Vec<_> = areas.map(|(label, sum)| (name(label), sum)).collect();
    areas.sort_by_key(|(_, sessions)| Reverse(*sessions));
    let finding = areas
        .first()
        .map_or("No sessions yet.".into(), |(area, sum)| {
            format!("The busiest is {area}, with {}.", count(*sum, "session"))
        });
    Chart::of_pairs(("Sessions by area", finding), ("Area", "Sessions"), areas)
}

fn waits(report: &Report) -> Chart {
    let approvals = report.total(Measure::Wait);
    let seconds = ratio(report.total(Measure::WaitSeconds), approvals);
    let denied = count(report.total(Measure::Denied), "denial");
    let finding = match approvals {
        0 => format!("No approvals, and {denied}."),
        _ => format!(
            "{}, after {} min {} s on average, and {denied}.",
            count(approvals, "approval"),
            seconds / 60,
            seconds % 60
        ),
    };
    let bar = |(_, label): &(i64, &str)| ((*label).to_owned(), report.of(Measure::Wait, label));
    let bars = WAITS.iter().map(bar).collect();
    Chart::of_pairs(("Time to approval", finding), ("Wait", "Approvals"), bars)
}

fn per_ticket(report: &Report) -> Chart {
    let tickets = report.total(Measure::PerTicket);
    let finding = format!(
        "{} of {} needed more than one session.",
        tickets - report.of(Measure::PerTicket, "1"),
        count(tickets, "ticket")
    );
    let bar = |sessions: usize| {
        let label = match sessions {
            1 => "1 session".to_owned(),
            MOST_PER_TICKET => format!("{sessions} or more"),
            _ => format!("{sessions} sessions"),
        };
        (label, report.of(Measure::PerTicket, &sessions.to_string()))
    };
    let bars = (1..=MOST_PER_TICKET).map(bar).collect();
    Chart::of_pairs(
        ("Sessions per ticket", finding),
        ("Sessions", "Tickets"),
        bars,
    )
}

fn solved(report: &Report) -> Chart {
    let [yes, no] = ["yes", "no"].map(|label| report.of(Measure::Solved, label));
    let finding = match yes + no {
        0 => "No answers yet. Agents are asked after each session.".to_owned(),
        answers => format!(
            "{}% of {} said yes.",
            ratio(100 * yes, answers),
            count(answers, "answer")
        ),
    };
    let silent = (report.total(Measure::Ended) - yes - no).max(0);
    let bars = [("Solved", yes), ("Not solved", no), ("No answer", silent)];
    let bars = bars
        .map(|(label, sessions)| (label.to_owned(), sessions))
        .into();
    Chart::of_pairs(
        ("Did the session solve the ticket?", finding),
        ("Answer", "Sessions"),
        bars,
    )
}

/// To the nearest whole number, or zero if there is nothing to divide by.
fn ratio(amount: i64, by: i64) -> i64 {
    (amount + by / 2).checked_div(by).unwrap_or(0)
}
