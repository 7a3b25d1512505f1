//! A database for one test.

use std::path::Path;

use sqlx::{AssertSqlSafe, Connection, PgConnection};

pub struct Database {
    pub url: String,
    /// The admin URL and the database's name, on Postgres.
    postgres: Option<(String, String)>,
}

impl Database {
    pub async fn create(folder: &Path) -> Self {
        let Ok(admin) = std::env::var("UNDERSTUDY_TEST_POSTGRES") else {
            let url = format!("sqlite://{}/understudy.db", folder.display());
            return Self {
                url,
                postgres: None,
            };
        };
        let name = format!("test_{}", uuid::Uuid::new_v4().simple());
        administer(&admin, format!("CREATE DATABASE {name}")).await;
        let mut url = url::Url::parse(&admin).unwrap();
        url.set_path(&name);
        Self {
            url: url.into(),
            postgres: Some((admin, name)),
        }
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((admin, name)) = self.postgres.take() {
            block_on(async move {
                administer(&admin, format!("DROP DATABASE {name} WITH (FORCE)")).await
            });
        }
    }
}

async fn administer(admin: &str, statement: String) {
    let mut connection = PgConnection::connect(admin).await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(statement))
        .execute(&mut connection)
        .await
        .unwrap();
}

/// Runs async work from `Drop`, on a thread of its own because the test's runtime is waiting.
pub(super) fn block_on(work: impl Future<Output = ()> + Send + 'static) {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap()
    };
    let finished = std::thread::spawn(move || runtime().block_on(work)).join();
    assert!(
        finished.is_ok() || std::thread::panicking(),
        "the teardown failed"
    );
}
