//! Six weeks of a support team's work, played in order with the clock set back.

use time::{Duration, Time, Weekday};

use super::{
    script::{self, ANA, BEN, CHLOE, Case, Errand, Fate, Who},
    stage::Stage,
};
use crate::{Result, Understudy, clock::Moment, sample, server};

const WORKING_DAYS: usize = 30;
/// From this day on, sessions and alerts are left for the reader to review.
const UNREVIEWED: usize = 22;

enum Work {
    Request(Case),
    Action(Errand),
}

/// The hour in UTC, the agent, the customer's place in [`sample::ACCOUNTS`], and what is done.
type Scene = (i64, Who, usize, Work);

pub async fn play(u: &Understudy) -> Result<()> {
    let now = u.now();
    let days = working_days(now);
    u.clock.set(days.first().copied().unwrap_or(now));
    sample::populate(u, now).await?;
    let mut stage = Stage::set(u).await?;
    for (day, midnight) in days.into_iter().enumerate() {
        let mut scenes = routine(day);
        scenes.extend(unusual(day));
        scenes.sort_by_key(|(hour, ..)| *hour);
        for (hour, agent, customer, work) in scenes {
            stage.wait_until(midnight + Duration::hours(hour)).await?;
            match work {
                Work::Request(case) => stage.request(agent, customer, case).await?,
                Work::Action(errand) => stage.action(agent, customer, errand).await?,
            }
        }
        if day % 5 == 1 && day < UNREVIEWED {
            stage.wait_until(midnight + Duration::hours(17)).await?;
            stage.weekly_review().await?;
        }
    }
    // So that the supervisor's queue is not empty at first sight.
    stage.wait_until(now - Duration::minutes(3)).await?;
    stage
        .request(BEN, 4, script::INVOICE.ending(Fate::Waits))
        .await?;
    server::do_chores_once(u).await
}

/// Their midnights, oldest first. Yesterday is left out, so that no late scene can run into now.
fn working_days(now: Moment) -> Vec<Moment> {
    let today = Moment::from(now.utc().replace_time(Time::MIDNIGHT));
    let is_working =
        |day: &Moment| !matches!(day.utc().weekday(), Weekday::Saturday | Weekday::Sunday);
    let back = (2..).map(|days| today - Duration::days(days));
    let mut days: Vec<Moment> = back.filter(is_working).take(WORKING_DAYS).collect();
    days.reverse();
    days
}

/// The first account is kept for the reader's own ticket, and the last is protected.
fn routine(day: usize) -> Vec<Scene> {
    let scene = |(nth, hour): (usize, i64)| {
        let turn = day * 2 + nth;
        let customer = 1 + turn * 5 % (sample::ACCOUNTS.len() - 3);
        let case = script::ROUTINE[turn % script::ROUTINE.len()];
        (
            hour,
            [ANA, BEN, CHLOE][turn % 3],
            customer,
            Work::Request(case),
        )
    };
    [10, 14].into_iter().enumerate().map(scene).collect()
}

fn unusual(day: usize) -> Vec<Scene> {
    use Work::{Action, Request};
    use script::*;
    match day {
        3 => vec![(12, BEN, 3, Request(FILES)), (15, CHLOE, 5, Request(MOVE))],
        5 => vec![(16, ANA, 6, Request(INVOICE.ending(Fate::Waits)))],
        8 => vec![
            (11, BEN, 7, Request(RECEIPT)),
            (11, BEN, 7, Action(RECEIPTS_ON)),
        ],
        10 => vec![
            (13, ANA, 8, Request(TAX_ID)),
            (15, CHLOE, 9, Request(SYNC.ending(Fate::RunsOut))),
        ],
        12 => vec![
            (11, ANA, 10, Action(NEW_OWNER)),
            (15, BEN, 1, Request(CANCEL.ending(Fate::Withdrawn))),
        ],
        14 => vec![(16, BEN, 12, Request(CANCEL))],
        16 => vec![(11, ANA, 13, Request(TAKEOVER))],
        18 => vec![(
            15,
            CHLOE,
            4,
            Request(WANDERS.ending(Fate::EndedBySupervisor)),
        )],
        20 => vec![
            (12, CHLOE, 11, Request(SYNC.answering(Some(false)))),
            (13, CHLOE, 11, Request(RETRY)),
        ],
        23 => vec![
            (11, BEN, 2, Request(INVOICE)),
            (11, BEN, 2, Request(STATEMENT)),
            (15, ANA, 14, Request(MOVE)),
        ],
        25 => vec![
            (12, BEN, 9, Request(HURRIED.answering(Some(false)))),
            (13, BEN, 9, Action(LOST_PHONE)),
        ],
        // Someone goes through many accounts in one sitting, late at night and from somewhere new.
        27 => (1..=9)
            .map(|n| (n, if n % 4 == 0 { PHONE } else { TEAM }))
            .map(|(n, case)| (22, CHLOE, n, Request(case.ending(Fate::LeavesAtOnce))))
            .collect(),
        29 => vec![(11, ANA, 2, Request(RETRY))],
        _ => Vec::new(),
    }
}
