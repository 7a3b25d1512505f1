//! Plays one case through the same functions and doors that people use, moving the clock as it goes.

use std::net::{IpAddr, Ipv4Addr};

use axum::{
    body::Body,
    http::{Request, header},
    response::Response,
};
use time::Duration;

use super::script::{Case, Errand, Fate, SECURITY, STAFF, SUPERVISOR, Step, Who};
use crate::{
    Error, Result, Understudy,
    access::{Decision, actions, requests, sessions},
    audit::Client,
    banner::paths,
    clock::Moment,
    console::screens::sign_in::DEMO_PASSWORD,
    people::{Agent, Password, Proof, SignedIn, logins, staff},
    sample::{self, ACCOUNTS},
    server::{self, Doors},
};

/// From the range that is reserved for examples.
const OFFICE: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 10));
const BROWSER: &str = "Mozilla/5.0 (demo history)";

pub struct Stage {
    u: Understudy,
    doors: Doors,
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
            ticket: 18_000,
            on_ticket: ("", 0),
            beat: 0,
        })
    }

    /// Does what the server would have done meanwhile. The clock never goes back.
    pub async fn wait_until(&mut self, moment: Moment) -> Result<()> {
        server::do_chores_once(&self.u).await?;
        // A request that was left waiting lapses in its own time, not at the next scene.
        let lapse = self.u.now() + Duration::minutes(self.u.policy.limits.pending_minutes);
        if lapse < moment {
            self.u.clock.set(lapse);
            server::do_chores_once(&self.u).await?;
        }
        self.u.clock.set(moment.max(self.u.now()));
        self.pause(60);
        Ok(())
    }

    /// Lets from `seconds` to twice that go by.
    fn pause(&mut self, seconds: i64) {
        self.beat += 37;
        self.u
            .clock
            .advance(Duration::seconds(seconds + self.beat % seconds));
    }

    /// Skips the password, whose hashing would make the demo slow to start.
    async fn sign_in(&self, who: Who) -> Result<SignedIn> {
        let staff = staff::by_email(self.u.db(), who.email).await?;
        let client = Client {
            ip: Some(OFFICE),
            user_agent: Some(BROWSER.into()),
        };
        let mut tx = self.u.begin().await?;
        let signed_in = logins::open(&mut tx, staff, &client).await?;
        tx.commit().await.map(|()| signed_in)
    }

    /// An agent who stays with one customer stays on one ticket.
    fn ticket(&mut self, agent: Who, customer: usize) -> String {
        if self.on_ticket != (agent.email, customer) {
            (self.ticket, self.on_ticket) = (self.ticket + 7, (agent.email, customer));
        }
        self.ticket.to_string()
    }

    pub async fn request(&mut self, who: Who, customer: usize, case: Case) -> Result<()> {
        let (u, agent) = (&self.u.clone(), self.sign_in(who).await?.prove::<Agent>()?);
        let asked = requests::Asked {
            app: sample::APP.into(),
            customer: ACCOUNTS[customer].0.into(),
            scopes: case.scopes.iter().map(ToString::to_string).collect(),
            minutes: None,
            ticket: self.ticket(who, customer),
            category: case.category.into(),
            reason: case.reason.into(),
            silence_reason: case.silence.map(String::from),
        };
        let request = requests::ask(u, &agent, &asked).await?;
        let decision = match case.fate {
            Fate::Waits => return Ok(()),
            Fate::Withdrawn => {
                self.pause(120);
                return requests::withdraw(u, &agent, &request.id).await.map(drop);
            }
            Fate::Denied(note) => (Decision::Deny, Some(note.to_owned())),
            _ => (Decision::Approve, None),
        };
        if request.needs_approval {
            self.pause(110);
            let supervisor = self.sign_in(SUPERVISOR).await?.prove()?;
            requests::decide(u, &supervisor, &request.id, decision, None).await?;
        }
        match case.fate {
            Fate::Denied(_) => Ok(()),
            _ => self.session(&agent, &request.id, case).await,
        }
    }

    async fn session(&mut self, agent: &Proof<Agent>, request: &str, case: Case) -> Result<()> {
        self.pause(4);
        let sessions::Started { session, url } = sessions::start(&self.u, agent, request).await?;
        let entered = self.send("GET", &url, "", String::new()).await?;
        let set = entered.headers().get_all(header::SET_COOKIE).iter();
        let pairs: Vec<&str> = set
            .filter_map(|line| line.to_str().ok()?.split(';').next())
            .collect();
        let (cookies, app) = (
            pairs.join("; "),
            self.u.policy.named_app(sample::APP)?.link(""),
        );
        for step in case.steps {
            self.pause(18);
            let (path, form) = match step {
                Step::Call(function, form) => (
                    format!("/api/sample/{function}"),
                    numbered(form, &session.customer),
                ),
                Step::Reveal(mask, reason) => {
                    let form = serde_urlencoded::to_string([("mask", mask), ("reason", reason)]);
                    (paths::REVEAL.to_owned(), form.map_err(Error::fault)?)
                }
            };
            self.send("POST", &format!("{app}{path}"), &cookies, form)
                .await?;
        }
        self.pause(70);
        match case.fate {
            Fate::RunsOut => self.u.clock.set(session.deadline),
            Fate::EndedBySupervisor => {
                sessions::end_by_staff(&self.u, &self.sign_in(SUPERVISOR).await?, &session.id)
                    .await?;
            }
            _ => drop(
                self.send(
                    "POST",
                    &format!("{app}{}", paths::EXIT),
                    &cookies,
                    String::new(),
                )
                .await?,
            ),
        }
        Ok(())
    }

    /// A refusal is part of the story. Only a fault is an error.
    async fn send(&self, method: &str, url: &str, cookies: &str, form: String) -> Result<Response> {
        let request = Request::builder()
            .method(method)
            .uri(url)
            .header(header::ACCEPT, "application/json")
            .header(header::CONTENT_TYPE, "application/x-www-form-urlencoded")
            .header(header::COOKIE, cookies)
            .header(header::USER_AGENT, BROWSER);
        let response = self
            .doors
            .handle(
                OFFICE,
                request.body(Body::from(form)).map_err(Error::fault)?,
            )
            .await;
        match response.status() {
            status if status.is_server_error() => {
                Err(Error::fault(format!("the demo's history met a {status}")))
            }
            _ => Ok(response),
        }
    }

    pub async fn action(
        &mut self,
        who: Who,
        customer: usize,
        Errand(action, input, reason): Errand,
    ) -> Result<()> {
        let (u, agent) = (&self.u.clone(), self.sign_in(who).await?.prove::<Agent>()?);
        let id = ACCOUNTS[customer].0;
        let asked = actions::Asked {
            app: sample::APP.into(),
            customer: id.into(),
            action: action.into(),
            inputs: input
                .iter()
                .map(|(name, value)| (name.to_string(), numbered(value, id)))
                .collect(),
            ticket: self.ticket(who, customer),
            reason: reason.into(),
            password: DEMO_PASSWORD.into(),
        };
        let action = actions::ask(u, &agent, &asked).await?;
        if action.break_glass {
            self.pause(200);
            let security = self.sign_in(SECURITY).await?.prove()?;
            let decision = (
                Decision::Approve,
                Some("I have seen the proof in the ticket.".to_owned()),
            );
            actions::decide(u, &security, &action.id, decision, DEMO_PASSWORD).await?;
            self.pause(20);
        }
        let permit = actions::begin(u, &agent, &action.id).await?;
        let finish = sample::perform(u, &permit).await;
        permit.finish(u, &finish).await.map(drop)
    }
}

fn numbered(text: &str, customer: &str) -> String {
    text.replace('#', customer.trim_start_matches("cus_"))
}
