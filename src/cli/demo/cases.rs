//! Plays one case through the same functions and doors that people use.

use axum::{
    body::Body,
    http::{Request, header},
    response::Response,
};

use super::{
    script::{Case, Errand, Fate, SECURITY, SUPERVISOR, Step, Who},
    stage::Stage,
};
use crate::{
    Error, Result,
    access::{Decision, actions, requests, sessions},
    banner::paths,
    console::screens::sign_in::DEMO_PASSWORD,
    oversight,
    people::{Agent, Proof},
    sample::{self, ACCOUNTS},
};

impl Stage {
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
        self.pause(if matches!(case.fate, Fate::LeavesAtOnce) {
            5
        } else {
            150
        });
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
        if let Some(solved) = case.solved.filter(|_| matches!(case.fate, Fate::Exits)) {
            oversight::answer(&self.u, agent, &session.id, solved).await?;
        }
        let concern = "The reason is vague, and most of what was tried is outside the scope.";
        let concern = matches!(case.fate, Fate::EndedBySupervisor).then_some(concern);
        self.to_review.push((session.id, concern));
        Ok(())
    }

    /// A refusal is part of the story. Only a fault is an error.
    async fn send(&self, method: &str, url: &str, cookies: &str, form: String) -> Result<Response> {
        let (ip, browser) = self.place();
        let request = Request::builder()
            .method(method)
            .uri(url)
            .header(header::ACCEPT, "application/json")
            .header(header::CONTENT_TYPE, "application/x-www-form-urlencoded")
            .header(header::COOKIE, cookies)
            .header(header::USER_AGENT, browser);
        let response = self
            .doors
            .handle(ip, request.body(Body::from(form)).map_err(Error::fault)?)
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
            self.to_review.push((action.id.clone(), None));
        }
        let permit = actions::begin(u, &agent, &action.id).await?;
        let finish = sample::perform(u, &permit).await;
        permit.finish(u, &finish).await.map(drop)
    }
}

fn numbered(text: &str, customer: &str) -> String {
    text.replace('#', customer.trim_start_matches("cus_"))
}
