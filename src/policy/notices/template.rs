//! The wording of the customer's mail: a subject line, an empty line and the body.

use std::{borrow::Cow, fs, path::Path};

use minijinja::{Environment, UndefinedBehavior, value::Serde};
use serde::Serialize;

const BUILT_IN: &str = include_str!("notice.txt");

/// What a template can use. Nothing that staff wrote is here but the ticket.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Wording {
    pub kind: &'static str,
    pub name: String,
    pub app: String,
    pub ticket: String,
    pub when: String,
    pub tasks: String,
    pub mode: String,
    pub duration: String,
    pub delayed: bool,
    pub link: String,
    pub link_expires: String,
}

/// Text that cannot end the line or the header that it is put in.
pub fn one_line(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'),
        " ",
    )
}

impl Wording {
    /// The subject and the body. The file is read each time, so an edit needs no restart.
    pub fn fill(mut self, folder: &Path, file: Option<&Path>) -> Result<(String, String), String> {
        let source = match file.map(|file| folder.join(file)) {
            None => Cow::Borrowed(BUILT_IN),
            Some(path) => fs::read_to_string(&path)
                .map_err(|error| format!("cannot read the template {}: {error}", path.display()))?
                .into(),
        };
        let source = source.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
        for text in [
            &mut self.name,
            &mut self.app,
            &mut self.ticket,
            &mut self.tasks,
        ] {
            *text = one_line(text);
        }
        let mut templates = Environment::new();
        templates.set_undefined_behavior(UndefinedBehavior::Strict);
        let filled = templates
            .render_str(&source, Serde(&self))
            .map_err(|error| {
                // The error's detail may repeat a value, such as the link.
                let line = error.line().unwrap_or(1);
                format!("line {line} of the template is wrong: {}", error.kind())
            })?;
        let (subject, body) = filled
            .strip_prefix("Subject:")
            .and_then(|rest| rest.split_once("\n\n"))
            .filter(|(subject, _)| !subject.contains('\n') && !subject.trim().is_empty())
            .ok_or("the template must begin with one \"Subject: …\" line and an empty line")?;
        if !body.contains(&self.link) {
            let kind = self.kind;
            return Err(format!(
                "the template leaves {{{{ link }}}} out of the body when kind is \"{kind}\". Add it"
            ));
        }
        Ok((subject.trim().to_owned(), format!("{}\n", body.trim_end())))
    }
}

/// Fills the template in for each sort of mail, so that a mistake shows at the start.
pub(super) fn validate(folder: &Path, file: Option<&Path>) -> Result<(), String> {
    if file.is_none() {
        return Ok(());
    }
    for kind in ["session", "consent", "action"] {
        for delayed in [false, true] {
            let word = || "sample".to_owned();
            let sample = Wording {
                kind,
                delayed,
                name: word(),
                app: word(),
                ticket: word(),
                link: "https://example.test/notice".into(),
                ..Wording::default()
            };
            sample.fill(folder, file)?;
        }
    }
    Ok(())
}
