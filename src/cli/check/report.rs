//! The checklist, for people and as JSON.

use std::fmt;

use serde::Serialize;
use serde_json::{Value, json};

use crate::{Error, Result, text::count};

/// What was seen, whether the check passed or failed.
pub type Finding = Result<String, String>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    Pass,
    Warn,
    Fail,
}

#[derive(Debug, Serialize)]
struct Item {
    check: &'static str,
    app: Option<String>,
    status: Status,
    title: String,
    detail: String,
}

#[derive(Debug, Default)]
pub struct Report {
    /// The app that the next items are about.
    pub app: Option<String>,
    items: Vec<Item>,
}

impl Report {
    pub fn add(&mut self, check: &'static str, title: &str, finding: Finding) {
        match finding {
            Ok(detail) => self.push(check, Status::Pass, title, &detail),
            Err(detail) => self.push(check, Status::Fail, title, &detail),
        }
    }

    pub fn warn(&mut self, check: &'static str, title: &str, detail: &str) {
        self.push(check, Status::Warn, title, detail);
    }

    fn push(&mut self, check: &'static str, status: Status, title: &str, detail: &str) {
        self.items.push(Item {
            check,
            app: self.app.clone(),
            status,
            title: title.to_owned(),
            // Some of it comes from the app, and goes to a terminal.
            detail: detail.replace(|c: char| c.is_control() && c != '\n', "?"),
        });
    }

    fn count(&self, status: Status) -> i64 {
        self.items.iter().filter(|it| it.status == status).count() as i64
    }

    pub fn json(&self) -> Value {
        json!({ "passed": self.count(Status::Fail) == 0, "checks": self.items })
    }

    pub fn verdict(&self) -> Result<()> {
        let Some(first) = self.items.iter().find(|it| it.status == Status::Fail) else {
            return Ok(());
        };
        Err(Error::invalid(format!(
            "{} failed. {}: {}",
            count(self.count(Status::Fail), "check"),
            first.title,
            first.detail.lines().next().unwrap_or_default()
        )))
    }
}

/// The first few, one to a line.
pub fn some_of(lines: &[String]) -> String {
    first_of(lines, 8)
}

/// For findings that each need a change of their own.
pub fn all_of(lines: &[String]) -> String {
    first_of(lines, 100)
}

fn first_of(lines: &[String], most: usize) -> String {
    let more = lines.len().checked_sub(most).filter(|&more| more > 0);
    let more = more.map(|more| format!("and {more} more"));
    let shown: Vec<String> = lines.iter().take(most).cloned().chain(more).collect();
    shown.join("\n")
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for group in self.items.chunk_by(|a, b| a.app == b.app) {
            match group.first().and_then(|item| item.app.as_ref()) {
                Some(app) => writeln!(f, "App {app}")?,
                None => writeln!(f, "Installation")?,
            }
            for item in group {
                let word = match item.status {
                    Status::Pass => "ok",
                    Status::Warn => "warn",
                    Status::Fail => "FAIL",
                };
                writeln!(f, "  {word:4}  {}", item.title)?;
                for line in item.detail.lines() {
                    writeln!(f, "          {line}")?;
                }
            }
            writeln!(f)?;
        }
        let warnings = count(self.count(Status::Warn), "warning");
        let (passed, failed) = (self.count(Status::Pass), self.count(Status::Fail));
        writeln!(f, "{passed} passed, {failed} failed, {warnings}.")
    }
}
