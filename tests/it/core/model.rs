//! Random requests, decisions, starts, role changes, ends and clock steps, against a simple model.

use understudy::{
    access::{Attempt, Decision, requests, revoke, sessions},
    audit::Client,
    people::{Agent, Proof, Role, Supervisor},
};

use crate::support::TestApp;

/// Limits have tests of their own. Here they are out of reach.
const ROOMY: &str = "[limits]\nstarts_per_hour = 9999\nsensitive_per_hour = 9999\n\
    failures_before_cooldown = 9999\n[sign_in]\nidle_minutes = 99999\nmax_hours = 9999";
/// Each scope, whether it needs approval, and the requests that it allows.
const SCOPES: [(&str, bool, &[&str]); 3] = [
    ("orders.view", false, &["GET /orders/"]),
    ("addresses.view", true, &["GET /addresses/"]),
    (
        "addresses.edit",
        true,
        &["GET /addresses/", "POST /addresses/1/"],
    ),
];
const TRIED: [&str; 5] = [
    "GET /orders/",
    "GET /addresses/",
    "POST /addresses/1/",
    "GET /password/",
    "GET /x",
];

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Pending,
    Approved,
    Closed,
}

struct Request {
    id: String,
    agent: usize,
    scope: usize,
    minutes: i64,
    stage: Stage,
    lapses: i64,
}

struct Session {
    id: String,
    pass: String,
    agent: usize,
    scope: usize,
    deadline: i64,
    ended: bool,
}

/// Time is in whole minutes.
struct World {
    app: TestApp,
    dice: u64,
    now: i64,
    agents: Vec<(Proof<Agent>, bool)>,
    supervisor: Proof<Supervisor>,
    requests: Vec<Request>,
    sessions: Vec<Session>,
    verdicts: [usize; 2],
}

impl World {
    fn roll(&mut self, sides: usize) -> usize {
        self.dice = self
            .dice
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.dice >> 33) as usize % sides
    }

    /// One of the latest few, which are the ones still likely to be open.
    fn recent(&mut self, among: usize) -> Option<usize> {
        (among > 0).then(|| among - 1 - self.roll(among.min(3)))
    }

    fn is_live(&self, session: &Session) -> bool {
        !session.ended && self.now < session.deadline
    }

    async fn ask(&mut self) {
        let (agent, scope, minutes) = (self.roll(3), self.roll(3), 1 + self.roll(20) as i64);
        let (proof, true) = &self.agents[agent] else {
            return;
        };
        let asked = requests::Asked {
            app: "shop".into(),
            customer: "alice".into(),
            scopes: vec![SCOPES[scope].0.into()],
            minutes: Some(minutes),
            ticket: "1".into(),
            category: "bug".into(),
            reason: "Model.".into(),
            silence_reason: None,
        };
        let id = requests::ask(&self.app.u, proof, &asked).await.unwrap().id;
        let (stage, waits) = if SCOPES[scope].1 {
            (Stage::Pending, 30)
        } else {
            (Stage::Approved, 15)
        };
        self.requests.push(Request {
            id,
            agent,
            scope,
            minutes,
            stage,
            lapses: self.now + waits,
        });
    }

    async fn decide(&mut self) {
        let Some(index) = self.recent(self.requests.len()) else {
            return;
        };
        let approve = self.roll(4) > 0;
        let request = &mut self.requests[index];
        let decision = (
            if approve {
                Decision::Approve
            } else {
                Decision::Deny
            },
            Some("Model.".into()),
        );
        let decided =
            requests::decide(&self.app.u, &self.supervisor, &request.id, decision, None).await;
        assert_eq!(
            decided.is_ok(),
            request.stage == Stage::Pending && self.now < request.lapses
        );
        if decided.is_ok() {
            request.stage = if approve {
                Stage::Approved
            } else {
                Stage::Closed
            };
            request.lapses = self.now + 15;
        }
    }

    async fn start(&mut self) {
        let Some(index) = self.recent(self.requests.len()) else {
            return;
        };
        let agent = if self.roll(5) > 0 {
            self.requests[index].agent
        } else {
            self.roll(3)
        };
        let (proof, true) = &self.agents[agent] else {
            return;
        };
        let busy = self
            .sessions
            .iter()
            .any(|session| session.agent == agent && self.is_live(session));
        let request = &mut self.requests[index];
        let started = sessions::start(&self.app.u, proof, &request.id).await;
        let ready = request.stage == Stage::Approved && self.now < request.lapses;
        assert_eq!(
            started.is_ok(),
            ready && request.agent == agent && !busy,
            "{started:?}"
        );
        let Ok(started) = started else { return };
        request.stage = Stage::Closed;
        let token = started.url.rsplit('=').next().unwrap();
        let (pass, _) = self
            .app
            .doors
            .guard
            .enter("shop", token, &Client::default())
            .await
            .unwrap();
        let (id, scope, deadline) = (
            started.session.id,
            request.scope,
            self.now + request.minutes,
        );
        self.sessions.push(Session {
            id,
            pass,
            agent,
            scope,
            deadline,
            ended: false,
        });
    }

    async fn attempt(&mut self) {
        let Some(index) = self.recent(self.sessions.len()) else {
            return;
        };
        let tried = TRIED[self.roll(TRIED.len())];
        let (session, (method, path)) = (&self.sessions[index], tried.split_once(' ').unwrap());
        let resolution = self.app.u.policy.apps[0].resolve(method, path);
        let attempt = Attempt::new("shop", &session.pass, &Client::default(), resolution);
        let admitted = self.app.doors.guard.admit(attempt).await;
        let allowed = self.is_live(session) && SCOPES[session.scope].2.contains(&tried);
        assert_eq!(admitted.is_ok(), allowed, "{tried}: {admitted:?}");
        self.verdicts[usize::from(allowed)] += 1;
    }

    async fn end(&mut self) {
        let Some(index) = self.recent(self.sessions.len()) else {
            return;
        };
        sessions::end_by_staff(&self.app.u, &self.supervisor, &self.sessions[index].id)
            .await
            .unwrap();
        self.sessions[index].ended = true;
    }

    async fn change_role(&mut self) {
        let agent = self.roll(3);
        let is_agent = self.roll(3) > 0;
        let role = if is_agent { Role::Agent } else { Role::Auditor };
        self.agents[agent].1 = is_agent;
        revoke::set_roles(&self.app.u, &self.agents[agent].0.staff.email, &[role])
            .await
            .unwrap();
        for session in self
            .sessions
            .iter_mut()
            .filter(|session| session.agent == agent)
        {
            session.ended |= !is_agent;
        }
    }

    /// A server sweeps every second, so one comes first. Nothing that was over comes back.
    async fn step_clock_back(&mut self) {
        understudy::access::sweep(&self.app.u).await.unwrap();
        for request in &mut self.requests {
            if self.now >= request.lapses {
                request.stage = Stage::Closed;
            }
        }
        for session in &mut self.sessions {
            session.ended = true;
        }
        let minutes = [1, 5, 30][self.roll(3)];
        self.now -= minutes;
        self.app.pass_minutes(-minutes);
        understudy::access::sweep(&self.app.u).await.unwrap();
    }

    async fn step(&mut self) {
        match self.roll(24) {
            0..3 => self.ask().await,
            3..6 => self.decide().await,
            6..10 => self.start().await,
            10 => self.end().await,
            11 => self.change_role().await,
            12 => understudy::access::sweep(&self.app.u).await.unwrap(),
            13 if self.roll(8) == 0 => self.step_clock_back().await,
            13 | 14 => {
                let minutes = [1, 1, 2, 5, 15][self.roll(5)];
                self.now += minutes;
                self.app.pass_minutes(minutes);
            }
            _ => self.attempt().await,
        }
    }
}

#[tokio::test]
async fn the_guard_agrees_with_the_model() {
    for seed in [1, 2, 3] {
        let app = TestApp::shop_with(ROOMY).await;
        let mut agents = Vec::new();
        for name in ["one", "two", "three"] {
            agents.push((
                app.proof(&app.person(name, &[Role::Agent]).await).await,
                true,
            ));
        }
        let supervisor = app.proof(&app.supervisor().await).await;
        let (requests, sessions) = (Vec::new(), Vec::new());
        let mut world = World {
            app,
            dice: seed,
            now: 0,
            agents,
            supervisor,
            requests,
            sessions,
            verdicts: [0; 2],
        };
        for _ in 0..1500 {
            world.step().await;
        }
        assert!(
            world.verdicts.iter().all(|&count| count >= 10),
            "seed {seed} tried too little: {:?}",
            world.verdicts
        );
        let recorded = world.app.events("access").await;
        let allowed = recorded
            .iter()
            .filter(|event| event["outcome"] == "allowed")
            .count();
        assert_eq!([recorded.len() - allowed, allowed], world.verdicts);
    }
}
