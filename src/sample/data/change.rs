//! Every write that the sample app knows. Which of them support may make is the policy's business.

use argon2::{Argon2, PasswordHasher};

use super::{Address, Member, read};
use crate::{
    Code, Error, Result, Understudy,
    access::{Permit, actions::ActionPermit},
    audit::{Outcome, Recorder},
    policy::{Effect, mask::MARK},
    secret,
    store::{Query, Value, sql},
    text,
};

/// Text is as it was typed. It is checked after the guard, so a refusal comes before any other error.
pub enum Change {
    Address(Address),
    Card(String),
    CancelSubscription,
    ShowInvoicesInApp,
    AllowReceipts,
    RetrySync(String),
    Rename(String),
    Email(String),
    DeleteWorkspace,
    PostMessage(String),
    Owner(String),
    Role { member: String, role: String },
    Password(String),
    TurnOffMfa,
    TeamNeedsMfa(String),
    NewApiKey(String),
}

impl Change {
    /// Gives the names of the fields that changed. They commit with the event that lists them.
    pub async fn in_session(self, u: &Understudy, permit: &Permit) -> Result<Vec<String>> {
        if permit.effect() != Effect::Write {
            return Err(Code::OutOfScope.because("Only an act scope can change anything."));
        }
        match self.make(u, permit.customer()).await {
            Ok(Edit {
                mut tx, changed, ..
            }) => {
                tx.record(permit.result(Outcome::Allowed).with("changed", &changed));
                tx.commit().await.map(|()| changed)
            }
            Err(error) => {
                u.log.record(super::read::failure(permit, &error)).await?;
                Err(error)
            }
        }
    }

    /// The caller records the result, as it does for any app's admin action.
    pub async fn by_admin(self, u: &Understudy, permit: &ActionPermit) -> Result<Vec<String>> {
        let Edit { tx, changed, .. } = self.make(u, &permit.action().customer).await?;
        tx.commit().await.map(|()| changed)
    }

    async fn make(self, u: &Understudy, customer: &str) -> Result<Edit> {
        let mut edit = Edit {
            tx: u.begin().await?,
            customer: customer.to_owned(),
            changed: Vec::new(),
        };
        match self {
            Self::Address(address) => edit.address(u, address).await,
            Self::Card(number) => {
                edit.set("card_number", line("The card number", &number)?)
                    .await
            }
            Self::CancelSubscription => edit.set("cancelled", true.into()).await,
            Self::ShowInvoicesInApp => edit.show_invoices().await,
            Self::AllowReceipts => edit.set("receipt_download", true.into()).await,
            Self::RetrySync(id) => edit.retry_sync(&id).await,
            Self::Rename(name) => edit.set("workspace", line("The name", &name)?).await,
            Self::Email(email) => edit.set("contact_email", text::email(&email)?.into()).await,
            Self::DeleteWorkspace => edit.set("deleted", true.into()).await,
            Self::PostMessage(body) => {
                let values = ["Support".into(), line("The message", &body)?];
                edit.add(
                    "messages",
                    "sample_messages (customer, at, author, body)",
                    values,
                )
                .await
            }
            Self::Owner(member) => edit.owner(&member).await,
            Self::Role { member, role } => edit.role(&member, &role).await,
            Self::Password(typed) => {
                let typed = text::required("The password", &typed, 200)?;
                let hash = Argon2::default()
                    .hash_password(typed.as_bytes())
                    .map_err(Error::fault)?;
                edit.set("password_hash", hash.to_string().into()).await
            }
            Self::TurnOffMfa => edit.set("recovery_codes", "".into()).await,
            Self::TeamNeedsMfa(answer) => {
                edit.set("team_needs_mfa", yes_or_no(&answer)?.into()).await
            }
            Self::NewApiKey(name) => {
                let values = [
                    line("The key's name", &name)?,
                    format!("lk_{}", secret::token()?).into(),
                ];
                edit.add(
                    "api_keys",
                    "sample_api_keys (customer, at, name, secret)",
                    values,
                )
                .await
            }
        }?;
        Ok(edit)
    }
}

fn line(what: &str, typed: &str) -> Result<Value> {
    text::required(what, typed, 200).map(Value::from)
}

fn yes_or_no(typed: &str) -> Result<bool> {
    match text::fold(typed.trim()).as_str() {
        "yes" => Ok(true),
        "no" => Ok(false),
        _ => Err(Error::invalid("Answer yes or no.")),
    }
}

/// A change to one account that is not yet committed.
struct Edit {
    tx: Recorder,
    customer: String,
    changed: Vec<String>,
}

impl Edit {
    fn own(&self, text: &'static str) -> Query {
        sql(text).bind(&self.customer)
    }

    /// Runs `query`, and notes `fields` as changed if it touched a row.
    async fn run(&mut self, query: Query, fields: &[&str]) -> Result<()> {
        if query.run(self.tx.db()).await? > 0 {
            self.changed.extend(fields.iter().map(ToString::to_string));
        }
        Ok(())
    }

    async fn set(&mut self, column: &'static str, value: Value) -> Result<()> {
        let query = self
            .own("UPDATE sample_accounts SET ")
            .push(column)
            .push_bind(" = ", value);
        self.run(
            query
                .push(" WHERE customer = $1 AND ")
                .push(column)
                .push(" <> $2"),
            &[column],
        )
        .await
    }

    async fn add(&mut self, field: &str, into: &'static str, values: [Value; 2]) -> Result<()> {
        let row = [Value::from(&self.customer), self.tx.now.into()]
            .into_iter()
            .chain(values);
        self.run(
            sql("INSERT INTO ").push(into).push_list(" VALUES ", row),
            &[field],
        )
        .await
    }

    async fn address(&mut self, u: &Understudy, typed: Address) -> Result<()> {
        self.set("street", line("The street", &typed.street)?)
            .await?;
        self.set("city", line("The city", &typed.city)?).await?;
        self.set("postcode", line("The postcode", &typed.postcode)?)
            .await?;
        self.set("country", line("The country", &typed.country)?)
            .await?;
        let stored = self.own("SELECT tax_id FROM sample_accounts WHERE customer = $1");
        let stored: String = stored.value(self.tx.db()).await?;
        match text::optional("The tax ID", &typed.tax_id, 200)? {
            None => Ok(()),
            Some(typed) if typed == read::hide(u, read::TAX_ID, &stored) => Ok(()),
            Some(typed) if typed.contains(|c| MARK.contains(c)) => Err(Error::invalid(
                "The tax ID holds part of its mask. Type the whole new one, or leave it empty to keep it.",
            )),
            Some(typed) => self.set("tax_id", typed.into()).await,
        }
    }

    async fn show_invoices(&mut self) -> Result<()> {
        self.set("invoices_in_app", true.into()).await?;
        let past = self.own(
            "UPDATE sample_charges SET invoice_in_app = TRUE WHERE customer = $1 AND NOT invoice_in_app",
        );
        self.run(past, &["past_invoices"]).await
    }

    async fn retry_sync(&mut self, id: &str) -> Result<()> {
        let query = self.own(
            "UPDATE sample_integrations SET failing = FALSE, synced_at = $2 \
             WHERE customer = $1 AND id = $3 AND failing",
        );
        self.run(query.bind(self.tx.now).bind(id), &["status", "synced_at"])
            .await?;
        if self.changed.is_empty() {
            return Err(
                Code::Conflict.because("The last sync succeeded, so there is nothing to retry.")
            );
        }
        Ok(())
    }

    async fn member(&mut self, email: &str) -> Result<Member> {
        let query = self.own("SELECT * FROM sample_members WHERE customer = $1 AND email = $2");
        let found = query
            .bind(email.trim().to_lowercase())
            .optional(self.tx.db())
            .await?;
        found.ok_or_else(|| Error::invalid("Nobody on this team has that email."))
    }

    async fn owner(&mut self, email: &str) -> Result<()> {
        let member = self.member(email).await?;
        if member.role == "owner" {
            return Ok(());
        }
        let query = self.own(
            "UPDATE sample_members SET role = CASE WHEN email = $2 THEN 'owner' ELSE 'admin' END \
             WHERE customer = $1 AND (email = $2 OR role = 'owner')",
        );
        self.run(query.bind(member.email), &["owner"]).await
    }

    async fn role(&mut self, email: &str, role: &str) -> Result<()> {
        let (member, role) = (self.member(email).await?, text::fold(role.trim()));
        if !["admin", "member", "viewer"].contains(&role.as_str()) {
            return Err(Error::invalid("The role must be admin, member or viewer."));
        }
        if member.role == "owner" {
            return Err(Error::invalid(
                "A workspace needs an owner. Change the owner first.",
            ));
        }
        let query = self.own(
            "UPDATE sample_members SET role = $2 WHERE customer = $1 AND email = $3 AND role <> $2",
        );
        self.run(query.bind(role).bind(member.email), &["role"])
            .await
    }
}
