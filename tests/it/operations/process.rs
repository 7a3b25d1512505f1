//! `understudy serve` as a process of its own, and an app behind it that remembers what it was asked.

use std::{
    collections::HashSet,
    net::{SocketAddr, TcpListener},
    path::PathBuf,
    process::{Child, Command},
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{Router, extract::Request, response::Html};
use serde_json::Value;
use tempfile::TempDir;
use understudy::{
    Understudy,
    clock::Clock,
    people::{Role, staff},
    policy::Policy,
};
use url::Url;

use crate::support::{Browser, Database, PASSWORD, Person, Ran, SHOP, serve_app, understudy};

/// Polls until `ready` gives something, for long enough to suit a loaded machine.
pub async fn eventually<T>(what: &str, mut ready: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..1200 {
        if let Some(value) = ready().await {
            return value;
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    panic!("gave up waiting until {what}");
}

/// Below the range that the kernel hands out, so that it stays free while a server restarts.
pub fn free_address() -> SocketAddr {
    static TAKEN: Mutex<Vec<u16>> = Mutex::new(Vec::new());
    let mut taken = TAKEN.lock().unwrap();
    loop {
        let port = 10_000 + (uuid::Uuid::new_v4().as_u128() % 10_000) as u16;
        if !taken.contains(&port)
            && let Ok(listener) = TcpListener::bind(("127.0.0.1", port))
        {
            taken.push(port);
            return listener.local_addr().unwrap();
        }
    }
}

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A folder with a policy, a database with customers, and the app.
pub struct Installation {
    pub folder: TempDir,
    pub database: String,
    pub address: SocketAddr,
    pub console: Url,
    /// The paths that reached the app.
    pub received: Arc<Mutex<Vec<String>>>,
    _database: Option<Database>,
}

impl Installation {
    /// On whichever database the suite is running against. `more` goes at the end of `[server]`.
    pub async fn new(more: &str) -> Self {
        Self::on(None, more).await
    }

    pub async fn on(database: Option<&str>, more: &str) -> Self {
        let (folder, address) = (tempfile::tempdir().unwrap(), free_address());
        let received = Arc::new(Mutex::new(Vec::new()));
        let remember = received.clone();
        let upstream = serve_app(Router::new().fallback(move |request: Request| async move {
            let path = request.uri().path().to_owned();
            remember.lock().unwrap().push(path.clone());
            if path == "/orders/0/" {
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            Html("<!doctype html><p>served</p>")
        }));
        let shop = SHOP.replace("UPSTREAM", &upstream.await.to_string());
        let policy = format!(
            "[server]\nlisten = \"{address}\"\nurl = \"http://localhost:3000\"\n{more}\n{shop}"
        );
        let policy = policy.replace(":3000\"", &format!(":{}\"", address.port()));
        std::fs::write(folder.path().join("understudy.toml"), policy).unwrap();
        let own = if database.is_none() {
            Some(Database::create(folder.path()).await)
        } else {
            None
        };
        let installation = Self {
            database: database
                .or(own.as_ref().map(|own| own.url.as_str()))
                .unwrap()
                .replace("FOLDER", folder.path().to_str().unwrap()),
            console: format!("http://localhost:{}", address.port())
                .parse()
                .unwrap(),
            folder,
            address,
            received,
            _database: own,
        };
        let customers = "id,name,email\nalice,Alice Example,alice@example.test\nbob,Bob Example,bob@example.test\n";
        std::fs::write(installation.path("customers.csv"), customers).unwrap();
        installation
            .command(&["customers", "import", "customers.csv", "--app", "shop"])
            .await
            .ok();
        installation
    }

    pub async fn on_sqlite(more: &str) -> Self {
        Self::on(Some("sqlite://FOLDER/understudy.db"), more).await
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn edit_policy(&self, edit: impl FnOnce(String) -> String) {
        let file = self.path("understudy.toml");
        std::fs::write(&file, edit(std::fs::read_to_string(&file).unwrap())).unwrap();
    }

    pub async fn command(&self, arguments: &[&str]) -> Ran {
        understudy(
            self.folder.path(),
            Some(&self.database),
            arguments,
            PASSWORD,
        )
        .await
    }

    pub async fn serve(&self) -> Process {
        self.serve_at(self.address).await
    }

    /// A second instance on the same database.
    pub async fn serve_another(&self) -> (SocketAddr, Process) {
        let address = free_address();
        (address, self.serve_at(address).await)
    }

    /// Returns once it is ready.
    pub async fn serve_at(&self, address: SocketAddr) -> Process {
        let (policy, config) = (
            self.path("understudy.toml"),
            self.path(&format!("{}.toml", address.port())),
        );
        let text = std::fs::read_to_string(policy).unwrap();
        std::fs::write(
            &config,
            text.replace(
                &format!("listen = \"{}", self.address),
                &format!("listen = \"{address}"),
            ),
        )
        .unwrap();
        let log = std::fs::File::options()
            .create(true)
            .append(true)
            .open(config.with_extension("log"));
        let mut command = Command::new("sh");
        // With the signal ignored, a write past the file size limit fails as on a full disk.
        command.args([
            "-c",
            "trap '' XFSZ; exec \"$0\" serve --config \"$1\"",
            env!("CARGO_BIN_EXE_understudy"),
        ]);
        command
            .arg(config)
            .env("DATABASE_URL", &self.database)
            .env("RUST_LOG", "warn,understudy=trace");
        let mut process = Process(command.stderr(log.unwrap()).spawn().unwrap());
        eventually("the server is ready", async || {
            assert!(
                process.0.try_wait().unwrap().is_none(),
                "{}",
                self.log_at(address)
            );
            (self.health(address).await == Some(200)).then_some(())
        })
        .await;
        process
    }

    pub async fn health(&self, address: SocketAddr) -> Option<u16> {
        let browser = Browser::new(address, &self.console);
        let reply = browser
            .try_send(browser.request("GET", "/healthz"), "")
            .await;
        reply.ok().map(|reply| reply.status)
    }

    pub fn log_at(&self, address: SocketAddr) -> String {
        std::fs::read_to_string(self.path(&format!("{}.log", address.port()))).unwrap()
    }

    pub async fn open(&self) -> Understudy {
        let file = self.path("understudy.toml");
        let mut policy =
            Policy::parse(&std::fs::read_to_string(&file).unwrap(), &file, false).unwrap();
        policy.server.database = self.database.clone();
        Understudy::open(policy, Clock::default()).await.unwrap()
    }

    pub async fn person(&self, role: Role) -> Person {
        self.named_person(role.word(), role).await
    }

    pub async fn named_person(&self, name: &str, role: Role) -> Person {
        self.person_in(Browser::new(self.address, &self.console), name, role)
            .await
    }

    pub async fn person_in(&self, browser: Browser, name: &str, role: Role) -> Person {
        let email = format!("{name}@staff.example.test");
        self.command(&[
            "staff",
            "add",
            &email,
            "--name",
            "Sample",
            "--role",
            role.word(),
            "--password-stdin",
        ])
        .await
        .ok();
        browser
            .call("sign_in", &[("email", &email), ("password", PASSWORD)])
            .await
            .ok();
        let u = self.open().await;
        let staff = staff::by_email(u.db(), &email).await.unwrap();
        u.store.close().await;
        Person { staff, browser }
    }

    /// Every event, as the export has them.
    pub async fn events(&self) -> Vec<Value> {
        let export = self
            .command(&["audit", "export", "--format", "jsonl"])
            .await
            .ok();
        let lines = export
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        lines.filter(|line| line.get("seq").is_some()).collect()
    }

    /// The invariant under every fault: each request that the app received has its event, the
    /// events are one gapless chain, and the log verifies. Gives the events.
    pub async fn assert_nothing_lost(&self) -> Vec<Value> {
        let received = self.received.lock().unwrap().clone();
        let events = self.events().await;
        let allowed = events
            .iter()
            .filter(|event| event["kind"] == "access" && event["outcome"] == "allowed");
        let recorded: HashSet<&str> = allowed
            .map(|event| event["object"].as_str().unwrap())
            .collect();
        assert!(!received.is_empty());
        for path in received {
            assert!(
                recorded.contains(format!("GET {path}").as_str()),
                "{path} has no event"
            );
        }
        assert!(
            events
                .iter()
                .zip(1..)
                .all(|(event, seq)| event["seq"] == seq)
        );
        self.command(&["audit", "verify"]).await.ok();
        events
    }
}

/// A real SMTP server, which writes each message that it takes to `mail.txt`.
pub fn smtp_server(installation: &Installation, address: SocketAddr) -> Process {
    let python = std::env::var("UNDERSTUDY_TEST_PYTHON").expect("run this through scripts/test");
    let mut command = Command::new(python);
    command.args([
        "-u",
        "-m",
        "aiosmtpd",
        "--nosetuid",
        "--listen",
        &address.to_string(),
    ]);
    Process(
        command
            .stdout(std::fs::File::create(installation.path("mail.txt")).unwrap())
            .spawn()
            .unwrap(),
    )
}

/// How many messages [`smtp_server`] has taken for this address.
pub fn mails_to(installation: &Installation, address: &str) -> usize {
    let mail = std::fs::read_to_string(installation.path("mail.txt")).unwrap();
    mail.lines()
        .filter(|line| line.starts_with("To:") && line.contains(address))
        .count()
}
