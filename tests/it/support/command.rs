//! Running the built binary.

use std::{
    io::Write,
    path::Path,
    process::{Command, Stdio},
};

#[derive(Debug)]
pub struct Ran {
    pub succeeded: bool,
    pub out: String,
    pub error: String,
}

impl Ran {
    /// Standard output of a command that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert!(self.succeeded, "{self:?}");
        self.out
    }

    #[track_caller]
    pub fn fails_with(&self, words: &str) {
        assert!(
            !self.succeeded && self.error.contains(words),
            "wanted {words:?} in {self:?}"
        );
    }
}

pub async fn understudy(
    folder: &Path,
    database: Option<&str>,
    arguments: &[&str],
    input: &str,
) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_understudy"));
    command
        .args(arguments)
        .current_dir(folder)
        .env("DATABASE_URL", database.unwrap_or_default());
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let input = input.to_owned();
    let run = move || {
        let mut child = command.spawn().unwrap();
        // A command that fails early may close its input first.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap()
    };
    let output = tokio::task::spawn_blocking(run).await.unwrap();
    Ran {
        succeeded: output.status.success(),
        out: String::from_utf8_lossy(&output.stdout).into_owned(),
        error: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}
