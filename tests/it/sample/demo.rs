use std::{
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Stdio},
};

use understudy::{
    Understudy, audit,
    cli::demo::policy_text,
    clock::Clock,
    policy::Policy,
    store::{Store, sql},
};

use crate::support::{Browser, understudy};

/// The built binary's demo, and what it printed.
struct Demo {
    child: Child,
    welcome: String,
}

impl Demo {
    fn start(folder: &Path) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_understudy"));
        command
            .args(["demo", "--listen", "127.0.0.1:0", "--data", "kept"])
            .current_dir(folder);
        command
            .env("DATABASE_URL", "sqlite://real.db")
            .env("TMPDIR", folder);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::inherit())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.as_mut().unwrap())
            .lines()
            .map(Result::unwrap);
        let welcome: Vec<String> = lines
            .take_while(|line| !line.starts_with("Ctrl-C"))
            .collect();
        Self {
            child,
            welcome: welcome.join("\n"),
        }
    }

    /// The word after `word` in the welcome.
    fn after(&self, word: &str) -> &str {
        let mut words = self
            .welcome
            .split_whitespace()
            .skip_while(|each| *each != word);
        words
            .nth(1)
            .unwrap_or_else(|| panic!("no {word} in {}", self.welcome))
    }

    async fn sign_in(&self, role: &str) -> Browser {
        let url: url::Url = self.after("at").parse().unwrap();
        let browser = Browser::new(([127, 0, 0, 1], url.port().unwrap()).into(), &url);
        browser
            .call(
                "sign_in",
                &[
                    ("email", self.after(role)),
                    ("password", self.after("Password")),
                ],
            )
            .await
            .ok();
        browser
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

async fn open(folder: &Path) -> Understudy {
    let policy = Policy::parse(&policy_text(3000), &folder.join("kept/demo.toml"), true).unwrap();
    Understudy::open(policy, Clock::default()).await.unwrap()
}

#[tokio::test]
async fn the_demo_starts_with_staff_and_a_history_that_verifies() {
    let folder = tempfile::tempdir().unwrap();
    let demo = Demo::start(folder.path());
    for (role, page) in [
        ("agent", "/requests"),
        ("security", "/stop"),
        ("auditor", "/audit"),
        ("admin", "/staff"),
    ] {
        demo.sign_in(role).await.get(page).await.is(200);
    }
    demo.sign_in("supervisor")
        .await
        .get("/queue")
        .await
        .has("Ben Carter asks for");
    drop(demo);
    assert!(
        !folder.path().join("real.db").exists(),
        "DATABASE_URL is not the demo's business"
    );

    let u = open(folder.path()).await;
    audit::verify(&u).await.unwrap();
    let events: Vec<(i64, String)> = sql("SELECT time, body FROM events ORDER BY seq")
        .all(u.db())
        .await
        .unwrap();
    assert!(events.is_sorted_by_key(|(time, _)| *time));
    assert!(events.last().unwrap().0 <= u.now().0);
    assert!((u.now() - time::Duration::days(20)).0 > events[0].0);
    for wanted in [
        r#""kind":"request.denied""#,
        r#""kind":"request.lapsed""#,
        r#""kind":"request.withdrawn""#,
        r#""kind":"reveal","outcome":"allowed""#,
        r#""why":"out_of_scope""#,
        r#""why":"forbidden""#,
        r#""effect":"export""#,
        r#""cause":"deadline""#,
        r#""cause":"supervisor""#,
        r#""changed":["status","synced_at"]"#,
        r#""changed":["street","city","postcode"]"#,
        r#""changed":["cancelled"]"#,
        r#""changed":["receipt_download"]"#,
        r#""changed":["recovery_codes"]"#,
        r#""changed":["owner"]"#,
        r#""verdict":"flagged""#,
        r#""kind":"alert.closed""#,
    ] {
        assert!(
            events.iter().any(|(_, body)| body.contains(wanted)),
            "no event with {wanted}"
        );
    }
    let open: Vec<(String,)> =
        sql("SELECT DISTINCT rule FROM alerts WHERE NOT closed ORDER BY rule")
            .all(u.db())
            .await
            .unwrap();
    let open: Vec<String> = open.into_iter().map(|(rule,)| rule).collect();
    assert_eq!(
        open,
        [
            "break_glass",
            "forbidden_attempts",
            "many_customers",
            "new_network",
            "off_hours",
            "wider_scope"
        ]
    );
    let sessions = async || {
        sql("SELECT COUNT(*) FROM sessions")
            .value::<i64>(u.db())
            .await
            .unwrap()
    };
    let before = sessions().await;
    Demo::start(folder.path()).sign_in("agent").await;
    assert_eq!(
        sessions().await,
        before,
        "a second start keeps the data and adds no history"
    );
}

#[tokio::test]
async fn the_demo_refuses_other_addresses_and_real_databases() {
    let folder = tempfile::tempdir().unwrap();
    let run = async |arguments: &[&str]| understudy(folder.path(), None, arguments, "").await;
    run(&["demo", "--listen", "0.0.0.0:0"])
        .await
        .fails_with("loopback only");

    let real = Store::open(
        &format!("sqlite://{}/demo.db", folder.path().display()),
        false,
    )
    .await
    .unwrap();
    run(&["demo", "--listen", "127.0.0.1:0", "--data", "."])
        .await
        .fails_with("real installation");
    assert_eq!(
        sql("SELECT COUNT(*) FROM staff")
            .value::<i64>(real.db())
            .await
            .unwrap(),
        0
    );
}
