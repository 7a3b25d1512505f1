//! What the demo's history is played on: the staff, the clock, and the weekly review.

use std::net::IpAddr;

use time::Duration;

use super::script::{AUDITOR, STAFF, Who};
use crate::{
    Result, Understudy, access,
    audit::Client,
    clock::Moment,
    console::screens::sign_in::DEMO_PASSWORD,
    notices,
    oversight::{
        self, alerts,
        reviews::{self, Verdict},
    },
    people::{Password, SignedIn, logins, staff},
    server::Doors,
};

pub struct Stage {
    pub u: Understudy,
    pub doors: Doors,
    /// Sessions and break-glass since the last review, each with what the auditor will object to.
    pub to_review: Vec<(String, Option<&'static str>)>,
    ticket: u32,
    /// Who and which customer the latest ticket was for.
    on_ticket: (&'static str, usize),
    /// Varies the pauses, so that the history is not all round numbers.
    beat: i64,
}

impl Stage {
    pub async fn set(u: &Understudy) -> Result<Self> {
        let password = Password::new(DEMO_PASSWORD).await?;
        for who in STAFF {
            staff::add(u, who.email, who.name, &[who.role], Some(&password)).await?;
        }
        Ok(Self {
            u: u.clone(),
            doors: Doors::new(u)?,
            to_review: Vec::new(),
            ticket: 17_600,
            on_ticket: ("", 0),
            beat: 0,
        })
    }

    /// Does what the server would have done meanwhile. The clock never goes back.
    pub async fn wait_until(&mut self, moment: Moment) -> Result<()> {
        self.catch_up().await?;
        // A request that was left waiting lapses in its own time, not at the next scene.
        let lapse = self.u.now() + Duration::minutes(self.u.policy.limits.pending_minutes);
        if lapse < moment {
            self.u.clock.set(lapse);
            self.catch_up().await?;
        }
        self.u.clock.set(moment.max(self.u.now()));
        self.pause(60);
        Ok(())
    }

    /// Not all the chores: verifying the whole log for each day played would make the start slow.
    async fn catch_up(&self) -> Result<()> {
        access::sweep(&self.u).await?;
        notices::tick(&self.u).await
    }

    /// Lets from `seconds` to twice that go by.
    pub fn pause(&mut self, seconds: i64) {
        self.beat += 37;
        self.u
            .clock
            .advance(Duration::seconds(seconds + self.beat % seconds));
    }

    /// The address and browser in use: the office's by day. Both addresses are reserved for examples.
    pub fn place(&self) -> (IpAddr, &'static str) {
        match self.u.now().utc().hour() {
            22.. => ([203, 0, 113, 7].into(), "Sample browser (home laptop)"),
            _ => ([192, 0, 2, 10].into(), "Sample browser (office)"),
        }
    }

    /// Skips the password, whose hashing would make the demo slow to start.
    pub async fn sign_in(&self, who: Who) -> Result<SignedIn> {
        let staff = staff::by_email(self.u.db(), who.email).await?;
        let (ip, browser) = self.place();
        let client = Client {
            ip: Some(ip),
            user_agent: Some(browser.into()),
        };
        let mut tx = self.u.begin().await?;
        let signed_in = logins::open(&mut tx, staff, &client).await?;
        tx.commit().await.map(|()| signed_in)
    }

    /// An agent who stays with one customer stays on one ticket.
    pub fn ticket(&mut self, agent: Who, customer: usize) -> String {
        if self.on_ticket != (agent.email, customer) {
            (self.ticket, self.on_ticket) = (self.ticket + 7, (agent.email, customer));
        }
        self.ticket.to_string()
    }

    /// The auditor goes through what is new, and closes the alerts.
    pub async fn weekly_review(&mut self) -> Result<()> {
        let (u, auditor) = (&self.u.clone(), self.sign_in(AUDITOR).await?.prove()?);
        oversight::tick(u).await?;
        for (id, concern) in std::mem::take(&mut self.to_review) {
            self.pause(20);
            let verdict = concern.map_or(Verdict::Fine, |_| Verdict::Flagged);
            reviews::record(u, &auditor, &id, verdict, concern.unwrap_or_default()).await?;
        }
        for alert in alerts::list(u, &auditor, true, None).await? {
            self.pause(60);
            alerts::close(
                u,
                &auditor,
                &alert.id,
                "Checked against the ticket: the customer asked for it.",
            )
            .await?;
        }
        Ok(())
    }
}
