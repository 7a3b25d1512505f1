//! A Postgres of the test's own, which it may stop and start.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, ChildStdout, Command, Stdio},
};

/// Starts one, prints its address, and then obeys each line that it reads.
const KEEPER: &str = r#"
source scripts/lib/setup.sh && source scripts/lib/postgres.sh
trap stop_postgres EXIT
start_postgres
echo "$postgres_url"
while read -r order; do
  control() { as_postgres "$postgres_bin/pg_ctl" "$@" --silent --wait --pgdata "$postgres_dir/data" </dev/null; }
  if [[ $order == crash ]]; then control stop --mode immediate; else control restart --log "$postgres_dir/log" 2>/dev/null; fi
  echo done
done
"#;

pub struct Postgres {
    pub url: String,
    keeper: Child,
    answers: BufReader<ChildStdout>,
}

impl Postgres {
    pub fn start() -> Self {
        let mut command = Command::new("bash");
        command
            .args(["-ec", KEEPER])
            .current_dir(env!("CARGO_MANIFEST_DIR"));
        let mut keeper = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(keeper.stdout.take().unwrap());
        let mut postgres = Self {
            url: String::new(),
            keeper,
            answers,
        };
        postgres.url = postgres.answer();
        assert!(
            postgres.url.starts_with("postgres://"),
            "Postgres did not start"
        );
        postgres
    }

    /// `crash` or `recover`.
    pub fn order(&mut self, order: &str) {
        writeln!(self.keeper.stdin.as_ref().unwrap(), "{order}").unwrap();
        assert_eq!(self.answer(), "done");
    }

    fn answer(&mut self) -> String {
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        line.trim().to_owned()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        drop(self.keeper.stdin.take());
        let _ = self.keeper.wait();
    }
}

/// The suite runs once for each database. A test that brings its own Postgres belongs to that run.
pub fn is_this_run() -> bool {
    std::env::var_os("UNDERSTUDY_TEST_POSTGRES").is_some()
}

#[tokio::test]
async fn reads_are_planned_for_their_own_values() {
    if !is_this_run() {
        return;
    }
    let app = crate::support::TestApp::start().await;
    for _ in 0..100 {
        let generic = "SELECT COALESCE(MAX(generic_plans), 0) FROM pg_prepared_statements \
            WHERE CARDINALITY(parameter_types) >= $1";
        let generic = understudy::store::sql(generic).bind(1_i64);
        assert_eq!(generic.value::<i64>(app.u.db()).await.unwrap(), 0);
    }
}
