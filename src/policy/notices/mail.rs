//! `[mail]`: the SMTP server, and the sender.

use std::path::{Path, PathBuf};

use lettre::message::Mailbox;
use percent_encoding::percent_decode_str;
use serde::Deserialize;
use url::Url;

use super::{Problem, Secret, authorities, is_local, template};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mail {
    smtp: Secret,
    from: String,
    username: Option<String>,
    password: Option<Secret>,
    /// Certificates to trust besides the system's.
    pub ca_file: Option<PathBuf>,
    /// Replaces the wording of the customer's mail.
    pub template: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encryption {
    None,
    StartTls,
    Tls,
}

/// Where to connect, and how.
pub struct Relay {
    pub host: String,
    pub port: u16,
    pub encryption: Encryption,
    /// The user name and the password.
    pub login: Option<(String, String)>,
}

impl Mail {
    pub fn sender(&self) -> Result<Mailbox, String> {
        self.from.parse().map_err(|_| {
            "from is not a sender. Write one such as \"Support <support@example.com>\"".to_owned()
        })
    }

    /// No error repeats the URL, which may hold a password.
    pub fn relay(&self, folder: &Path) -> Result<Relay, String> {
        let mut relay = Relay::at(&self.smtp.read(folder)?, self.username.as_deref())?;
        if let Some(password) = &self.password {
            let (_, slot) = (relay.login.as_mut()).ok_or("a password needs a username")?;
            *slot = password.read(folder)?;
        }
        match &relay.login {
            Some((_, password)) if password.is_empty() => Err("a username needs a password".into()),
            Some(_) if relay.encryption == Encryption::None && !is_local(&relay.host) => {
                Err("the password would cross the network in the clear. Remove tls=none".into())
            }
            _ => Ok(relay),
        }
    }

    pub(super) fn validate(&self, folder: &Path) -> Result<(), Problem> {
        let at = |key: &'static str| move |why: String| Problem::at(&["mail", key], why);
        self.sender().map_err(at("from"))?;
        authorities(folder, self.ca_file.as_deref()).map_err(at("ca_file"))?;
        template::validate(folder, self.template.as_deref()).map_err(at("template"))?;
        // A problem's line is repeated, so these point at the table and not at the URL.
        let in_table = |why: String| Problem::at(&["mail"], why);
        if let Secret::Inline(url) = &self.smtp {
            Relay::at(url, None).map_err(in_table)?;
            if self.password.as_ref().is_none_or(Secret::is_inline) {
                self.relay(folder).map_err(in_table)?;
            }
        }
        Ok(())
    }
}

impl Relay {
    fn at(url: &str, username: Option<&str>) -> Result<Self, String> {
        let mend = "smtp must be smtp://HOST:PORT or smtps://HOST:PORT, and the first may end in \
                    ?tls=required or ?tls=none";
        let url = Url::parse(url.trim()).map_err(|_| mend)?;
        let whole = matches!(url.path(), "" | "/") && url.fragment().is_none();
        let host = url.host_str().filter(|_| whole).ok_or(mend)?;
        let (encryption, usual_port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (Encryption::Tls, 465),
            ("smtp", None) if is_local(host) => (Encryption::None, 25),
            ("smtp", Some("tls=none")) => (Encryption::None, 25),
            // Never opportunistic: these mails carry links that act for the customer.
            ("smtp", None | Some("tls=required")) => (Encryption::StartTls, 587),
            _ => return Err(mend.into()),
        };
        let decode = |part: &str| percent_decode_str(part).decode_utf8_lossy().into_owned();
        let username = username.map_or_else(|| decode(url.username()), String::from);
        let password = decode(url.password().unwrap_or_default());
        Ok(Self {
            host: host.trim_matches(['[', ']']).to_owned(),
            port: url.port().unwrap_or(usual_port),
            encryption,
            login: (!username.is_empty()).then_some((username, password)),
        })
    }
}
