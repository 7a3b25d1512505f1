//! Reading one customer's account. Masks go on here, so no caller ever holds the real value.

use serde_json::json;

use super::rows::*;
use crate::{
    Code, Error, Result, Understudy,
    access::{Permit, actions::ActionPermit},
    audit::Outcome,
    policy::mask::MARK,
    sample::APP,
    store::{Query, sql},
};

pub(super) const TAX_ID: &str = "tax id";

pub struct Reader {
    u: Understudy,
    customer: String,
    /// Absent for a whole-account export, in which no mask is lifted.
    permit: Option<Permit>,
}

/// A mask that the policy lacks hides everything.
pub(super) fn hide(u: &Understudy, mask: &str, value: &str) -> String {
    let mask = u.policy.app(APP).and_then(|app| app.mask(mask));
    mask.map_or(MARK.to_owned(), |mask| mask.hide(value))
}

impl Reader {
    pub fn new(u: Understudy, permit: Permit) -> Self {
        Self {
            u,
            customer: permit.customer().to_owned(),
            permit: Some(permit),
        }
    }

    fn own(&self, text: &'static str) -> Query {
        sql(text).bind(&self.customer)
    }

    fn account(&self) -> Query {
        self.own("SELECT * FROM sample_accounts WHERE customer = $1")
    }

    fn mask(&self, mask: &str, value: &mut String) {
        if !self
            .permit
            .as_ref()
            .is_some_and(|permit| permit.reveals(mask))
        {
            *value = hide(&self.u, mask, value);
        }
    }

    /// Records that the app itself said no to something that the guard allowed.
    pub async fn fail<T>(&self, error: Error) -> Result<T> {
        if let Some(permit) = &self.permit {
            self.u.log.record(failure(permit, &error)).await?;
        }
        Err(error)
    }

    /// Records that a file leaves with the agent.
    pub async fn hand_over(&self, file: Download) -> Result<Download> {
        if let Some(permit) = &self.permit {
            self.u.log.record(permit.downloaded()).await?;
        }
        Ok(file)
    }

    pub async fn settings(&self) -> Result<Settings> {
        let mut settings: Settings = self.account().one(self.u.db()).await?;
        self.mask("phone number", &mut settings.contact_phone);
        Ok(settings)
    }

    pub async fn subscription(&self) -> Result<Subscription> {
        self.account().one(self.u.db()).await
    }

    pub async fn payment(&self) -> Result<Payment> {
        let mut payment: Payment = self.account().one(self.u.db()).await?;
        self.mask("card number", &mut payment.card_number);
        Ok(payment)
    }

    pub async fn address(&self) -> Result<Address> {
        let mut address: Address = self.account().one(self.u.db()).await?;
        self.mask(TAX_ID, &mut address.tax_id);
        Ok(address)
    }

    pub async fn security(&self) -> Result<Security> {
        let mut security: Security = self.account().one(self.u.db()).await?;
        let mut codes: Vec<String> = security
            .recovery_codes
            .split_whitespace()
            .map(String::from)
            .collect();
        codes
            .iter_mut()
            .for_each(|code| self.mask("recovery code", code));
        security.recovery_codes = codes.join(" ");
        Ok(security)
    }

    pub async fn api_keys(&self) -> Result<Vec<ApiKey>> {
        let query = self.own("SELECT * FROM sample_api_keys WHERE customer = $1 ORDER BY at DESC");
        let mut keys: Vec<ApiKey> = query.all(self.u.db()).await?;
        keys.iter_mut()
            .for_each(|key| self.mask("API key", &mut key.secret));
        Ok(keys)
    }

    pub async fn charges(&self) -> Result<Vec<Charge>> {
        let query = self.own("SELECT * FROM sample_charges WHERE customer = $1 ORDER BY at DESC");
        query.all(self.u.db()).await
    }

    pub async fn charge(&self, id: &str) -> Result<Charge> {
        let query = self.own("SELECT * FROM sample_charges WHERE customer = $1 AND id = $2");
        query
            .bind(id)
            .optional(self.u.db())
            .await?
            .ok_or_else(missing)
    }

    pub async fn integrations(&self) -> Result<Vec<Integration>> {
        let query = self.own("SELECT * FROM sample_integrations WHERE customer = $1 ORDER BY id");
        query.all(self.u.db()).await
    }

    pub async fn sync_errors(&self) -> Result<Vec<SyncError>> {
        let query = self.own(
            "SELECT i.name, e.at, e.message FROM sample_sync_errors e \
             JOIN sample_integrations i ON i.id = e.integration \
             WHERE e.customer = $1 ORDER BY e.at DESC LIMIT 10",
        );
        query.all(self.u.db()).await
    }

    pub async fn messages(&self) -> Result<Vec<Message>> {
        let query = self.own("SELECT * FROM sample_messages WHERE customer = $1 ORDER BY at");
        query.all(self.u.db()).await
    }

    pub async fn files(&self) -> Result<Vec<File>> {
        let query =
            self.own("SELECT id, at, name FROM sample_files WHERE customer = $1 ORDER BY at DESC");
        query.all(self.u.db()).await
    }

    pub async fn file(&self, id: &str) -> Result<Download> {
        let query =
            self.own("SELECT name, content FROM sample_files WHERE customer = $1 AND id = $2");
        query
            .bind(id)
            .optional(self.u.db())
            .await?
            .ok_or_else(missing)
    }

    pub async fn members(&self) -> Result<Vec<Member>> {
        let query = self.own("SELECT * FROM sample_members WHERE customer = $1 ORDER BY email");
        query.all(self.u.db()).await
    }
}

/// The sample app's messages are all fixed text, so the log may have them.
pub(super) fn failure(permit: &Permit, error: &Error) -> crate::audit::Event {
    permit
        .result(Outcome::Failed)
        .with("why", error.code)
        .with("because", &error.message)
}

fn missing() -> Error {
    Code::NotFound.because("This no longer exists.")
}

/// Everything in the account as JSON, with every mask still on.
pub async fn whole_account(u: &Understudy, permit: &ActionPermit) -> Result<Download> {
    let customer = permit.action().customer.clone();
    let name = format!("larkspur-{customer}.json");
    let reader = Reader {
        u: u.clone(),
        customer,
        permit: None,
    };
    let mut files = Vec::new();
    for file in reader.files().await? {
        files.push(reader.file(&file.id).await?);
    }
    let all = json!({
        "settings": reader.settings().await?,
        "subscription": reader.subscription().await?,
        "payment": reader.payment().await?,
        "address": reader.address().await?,
        "charges": reader.charges().await?,
        "integrations": reader.integrations().await?,
        "sync_errors": reader.sync_errors().await?,
        "messages": reader.messages().await?,
        "files": files,
        "team": reader.members().await?,
        "security": reader.security().await?,
        "api_keys": reader.api_keys().await?,
    });
    Ok(Download {
        name,
        content: serde_json::to_string_pretty(&all)?,
    })
}
