//! The store behind tower-sessions. A cookie only points to a login; `logins` says if that holds.

use async_trait::async_trait;
use tower_sessions::{
    SessionStore,
    session::{Id, Record},
    session_store::{Error, Result},
};

use crate::{
    clock::{Clock, Moment},
    secret,
    store::{Db, Store, sql},
};

#[derive(Clone, Debug)]
pub struct CookieStore {
    pub store: Store,
    pub clock: Clock,
}

impl CookieStore {
    pub async fn forget_before(db: Db<'_>, before: Moment) -> crate::Result<()> {
        sql("DELETE FROM login_cookies WHERE created_at < $1")
            .bind(before)
            .run(db)
            .await?;
        Ok(())
    }
}

fn digest(id: &Id) -> String {
    secret::digest(id.to_string())
}

fn backend(error: impl ToString) -> Error {
    Error::Backend(error.to_string())
}

#[async_trait]
impl SessionStore for CookieStore {
    async fn create(&self, record: &mut Record) -> Result<()> {
        self.save(record).await
    }

    async fn save(&self, record: &Record) -> Result<()> {
        sql(
            "INSERT INTO login_cookies (digest, data, created_at) VALUES ($1, $2, $3) \
             ON CONFLICT (digest) DO UPDATE SET data = excluded.data",
        )
        .bind(digest(&record.id))
        .bind(serde_json::to_string(&record.data).map_err(backend)?)
        .bind(self.clock.now())
        .run(self.store.db())
        .await
        .map_err(backend)?;
        Ok(())
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        let found: Option<(String,)> = sql("SELECT data FROM login_cookies WHERE digest = $1")
            .bind(digest(id))
            .optional(self.store.db())
            .await
            .map_err(backend)?;
        let Some((data,)) = found else {
            return Ok(None);
        };
        Ok(Some(Record {
            id: *id,
            data: serde_json::from_str(&data).map_err(backend)?,
            expiry_date: Moment(i64::MAX).utc(),
        }))
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        let delete = sql("DELETE FROM login_cookies WHERE digest = $1").bind(digest(id));
        delete.run(self.store.db()).await.map_err(backend)?;
        Ok(())
    }
}
