//! One entry on the customer's page. It is built from titles and times, so that nothing which staff
//! wrote for each other can reach it.

use leptos::{prelude::*, server_fn::ServerFn};

use super::customer::{CustomerConsent, CustomerDispute, CustomerEndAccess};
use crate::{
    Result, Understudy,
    access::{
        EndCause, actions,
        requests::{self, Status},
        sessions,
    },
    clock::Moment,
    notices::{
        customer::{Kind, Notice},
        link::Holder,
        story::{self, Story},
    },
    text::count,
    ui::{Badge, Fact, Form, Hidden, Tone, When},
};

enum State {
    /// `may_agree` holds on the link that was mailed with this request.
    Asking {
        may_agree: bool,
        until: Moment,
    },
    Agreed,
    Declined,
    Unused,
    Live {
        until: Moment,
    },
    Ended {
        at: Moment,
        by_customer: bool,
    },
    Acted {
        confirmed: bool,
    },
}

pub struct Card {
    notice: Notice,
    tasks: String,
    state: State,
    story: Option<Story>,
}

impl State {
    async fn of(u: &Understudy, holder: &Holder, notice: &Notice) -> Result<Self> {
        let (id, now) = (&notice.request, u.now());
        if notice.kind == Kind::Action {
            let status = actions::get(u.db(), id).await?.status_at(now);
            let confirmed = status == actions::Status::Done;
            return Ok(Self::Acted { confirmed });
        }
        if let Some(view) = sessions::of_request(u.db(), id).await? {
            let until = view.session.deadline;
            return Ok(match view.over(&u.policy, now) {
                None => Self::Live { until },
                Some(cause) => Self::Ended {
                    at: view.session.ended_at.unwrap_or(now.min(until)),
                    by_customer: cause == EndCause::Customer,
                },
            });
        }
        let request = requests::get(u.db(), id).await?;
        Ok(match request.status_at(now) {
            Status::Pending if request.awaits_consent() => Self::Asking {
                may_agree: holder.notice().request == *id,
                until: request.lapses_at,
            },
            Status::Pending | Status::Approved => Self::Agreed,
            Status::Declined => Self::Declined,
            _ => Self::Unused,
        })
    }

    /// The heading, the badge and its tone.
    fn in_words(&self) -> (&'static str, &'static str, Tone) {
        const ASKED: &str = "Support asked to come in";
        const CAME: &str = "Support was in your account";
        const ACTED: &str = "Support acted on your account";
        match self {
            Self::Asking { .. } => ("May support come in?", "Waiting for you", Tone::Accent),
            Self::Agreed => (ASKED, "You agreed", Tone::Good),
            Self::Declined => (ASKED, "You declined", Tone::Plain),
            Self::Unused => (ASKED, "Nobody came in", Tone::Plain),
            Self::Live { .. } => ("Support is in your account", "Happening now", Tone::Accent),
            Self::Ended {
                by_customer: true, ..
            } => (CAME, "You ended it", Tone::Good),
            Self::Ended { .. } => (CAME, "Ended", Tone::Plain),
            Self::Acted { confirmed: true } => (ACTED, "Done", Tone::Plain),
            Self::Acted { .. } => (ACTED, "Tried, but not confirmed", Tone::Plain),
        }
    }

    fn is_open(&self) -> bool {
        matches!(self, Self::Asking { .. } | Self::Agreed | Self::Live { .. })
    }
}

impl Card {
    pub async fn load(u: &Understudy, holder: &Holder, notice: Notice) -> Result<Self> {
        let story = match notice.kind {
            Kind::Session => story::of(u, &notice).await?,
            Kind::Consent | Kind::Action => None,
        };
        Ok(Self {
            state: State::of(u, holder, &notice).await?,
            tasks: notice.tasks(&u.policy),
            notice,
            story,
        })
    }

    pub fn view(self, token: &str) -> AnyView {
        let (heading, badge, tone) = self.state.in_words();
        let (facts, choices) = (self.facts(), self.choices(token));
        let class = match self.state.is_open() {
            true => "card stack open",
            false => "card stack",
        };
        let disputed = self.notice.disputed_at.map(|at| {
            view! {
                <p class="notice good" role="status">
                    "You told us on " <When at/> " that you didn't ask for this. Our security team has been alerted."
                </p>
            }
        });
        view! {
            <article class=class id=self.notice.request>
                <div class="card-head"><h2>{heading}</h2><Badge text=badge tone/></div>
                <dl class="facts">{facts}</dl>
                {disputed}
                {choices}
            </article>
        }
        .into_any()
    }

    fn facts(&self) -> Vec<AnyView> {
        let notice = &self.notice;
        let mut facts = vec![said("Ticket", &notice.ticket)];
        let first = match notice.kind {
            Kind::Consent => "Asked",
            Kind::Session => "Started",
            Kind::Action => "When",
        };
        facts.push(time(first, notice.created_at));
        facts.extend(match self.state {
            State::Asking { until, .. } => Some(time("Answer by", until)),
            State::Live { until } => Some(time("Ends by", until)),
            State::Ended { at, .. } => Some(time("Ended", at)),
            _ => None,
        });
        let limits = (notice.mode.zip(notice.minutes))
            .map(|(mode, n)| format!("{}, for at most {}", mode.in_words(), count(n, "minute")));
        facts.push(match notice.kind {
            Kind::Consent => said("Asks to", &self.tasks),
            Kind::Session => said("Allowed to", &self.tasks),
            Kind::Action => said("What", &self.tasks),
        });
        facts.extend(limits.map(|limits| said("Limits", &limits)));
        match &self.story {
            Some(story) => {
                facts.extend([list("Seen", &story.seen), list("Changed", &story.changed)]);
                let rare = [
                    ("Downloaded", &story.downloaded),
                    ("Hidden details shown", &story.uncovered),
                ];
                let happened = rare.into_iter().filter(|(_, lines)| !lines.is_empty());
                facts.extend(happened.map(|(label, lines)| list(label, lines)));
            }
            None if notice.kind == Kind::Session => {
                facts.push(said("Details", "Archived. Support can look them up."));
            }
            None => {}
        }
        facts
    }

    fn choices(&self, token: &str) -> AnyView {
        let button =
            |action, answer: Option<&'static str>, class: &'static str, label: &'static str| {
                let (id, token) = (self.notice.request.clone(), token.to_owned());
                view! {
                    <Form action about=id>
                        <Hidden name="token" value=token/>
                        {answer.map(|answer| view! { <Hidden name="answer" value=answer/> })}
                        <button class=class>{label}</button>
                    </Form>
                }
                .into_any()
            };
        let answer =
            |answer, class, label| button(CustomerConsent::PATH, Some(answer), class, label);
        let mut buttons = match self.state {
            State::Asking {
                may_agree: true, ..
            } => vec![
                answer("agree", "primary", "Agree"),
                answer("decline", "", "Decline"),
            ],
            State::Asking { .. } => vec![answer("decline", "", "Decline")],
            State::Agreed => vec![answer("decline", "", "Take back my consent")],
            State::Live { .. } => {
                vec![button(
                    CustomerEndAccess::PATH,
                    None,
                    "primary",
                    "End this access now",
                )]
            }
            _ => Vec::new(),
        };
        if self.notice.disputed_at.is_none() {
            buttons.push(button(
                CustomerDispute::PATH,
                None,
                "",
                "I didn't ask for this",
            ));
        }
        let hint = match self.state {
            State::Asking {
                may_agree: false, ..
            } => Some("To agree, use the link in the mail that asks about this request."),
            _ if self.state.is_open() => {
                Some("\"I didn't ask for this\" stops the access and alerts our security team.")
            }
            _ => None,
        };
        view! {
            <div class="row">{buttons}</div>
            {hint.map(|hint| view! { <p class="hint">{hint}</p> })}
        }
        .into_any()
    }
}

fn said(label: &'static str, text: &str) -> AnyView {
    let text = text.to_owned();
    view! { <Fact label>{text}</Fact> }.into_any()
}

fn time(label: &'static str, at: Moment) -> AnyView {
    view! { <Fact label><When at/></Fact> }.into_any()
}

fn list(label: &'static str, lines: &[String]) -> AnyView {
    if lines.is_empty() {
        return said(label, "Nothing");
    }
    let items = lines.iter().map(|line| view! { <li>{line.clone()}</li> });
    let items = items.collect_view();
    view! { <Fact label><ul class="lines">{items}</ul></Fact> }.into_any()
}
