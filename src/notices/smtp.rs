//! Handing a letter to the mail server.

use std::{path::Path, time::Duration};

use lettre::{
    Address, AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::{
        Mailbox, SinglePart,
        header::{HeaderName, HeaderValue},
    },
    transport::smtp::{
        self,
        client::{Certificate, Tls, TlsParameters},
    },
};

use super::letter::Letter;
use crate::policy::notices::{Encryption, Mail, authorities, one_line};

/// For the whole conversation. It has to be shorter than a claim.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
}

impl Mailer {
    pub(super) fn new(mail: &Mail, folder: &Path) -> Result<Self, String> {
        let relay = mail.relay(folder)?;
        let trust = || {
            let mut trust = TlsParameters::builder(relay.host.clone());
            for authority in authorities(folder, mail.ca_file.as_deref())? {
                let authority = Certificate::from_der(authority.to_vec()).map_err(explain)?;
                trust = trust.add_root_certificate(authority);
            }
            trust.build().map_err(explain)
        };
        let tls = match relay.encryption {
            Encryption::None => Tls::None,
            Encryption::StartTls => Tls::Required(trust()?),
            Encryption::Tls => Tls::Wrapper(trust()?),
        };
        // "Dangerous" only in that it starts without TLS, which is set next.
        let mut transport = AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(&relay.host)
            .tls(tls)
            .port(relay.port);
        if let Some(login) = relay.login {
            transport = transport.credentials(login.into());
        }
        Ok(Self {
            transport: transport.build(),
            from: mail.sender()?,
        })
    }

    /// `id` is the same at each try, so a mailbox can drop a repeat.
    pub(super) async fn send(&self, id: &str, letter: Letter) -> Result<(), String> {
        let to: Address = (letter.to.parse()).map_err(|_| "the address cannot be mailed to")?;
        let automatic = HeaderName::new_from_ascii_str("Auto-Submitted");
        let message = Message::builder()
            .from(self.from.clone())
            .to(to.into())
            // A mail reader would decode a typed `=?utf-8?b?…?=` into any text at all.
            .subject(one_line(&letter.subject).replace("=?", "= ?"))
            .date(letter.date.utc().into())
            .message_id(Some(format!("<{id}@{}>", self.from.email.domain())))
            // Keeps out-of-office replies from quoting the link back.
            .raw_header(HeaderValue::new(automatic, "auto-generated".into()))
            .singlepart(SinglePart::plain(letter.body))
            .map_err(|_| "the mail could not be put together")?;
        match tokio::time::timeout(PATIENCE, self.transport.send(message)).await {
            Ok(sent) => sent.map(drop).map_err(explain),
            Err(_) => Err("the mail server did not answer in time".into()),
        }
    }
}

/// Leaves out the server's own words, which often repeat the recipient's address.
fn explain(error: smtp::Error) -> String {
    match error.status() {
        Some(code) => format!("the mail server refused it with {code}"),
        None if error.is_response() => "the mail server's answer made no sense".into(),
        None => format!("the mail server could not be used: {error}"),
    }
}
