//! The customer's link. It is made when the mail is sent, and stored nowhere.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::customer::{self, Notice};
use crate::{Code, Error, Result, Understudy, clock::Moment, people::customers, secret};

pub const PAGE: &str = "/notice";
const KEY: &str = "customer-links.key";

/// The proof that someone has a customer's link. Only [`open`] makes one.
#[derive(Clone, Debug)]
pub struct Holder {
    notice: Notice,
    pub expires_at: Moment,
}

impl Holder {
    /// The notice that the link was mailed with.
    pub fn notice(&self) -> &Notice {
        &self.notice
    }
}

/// The address is signed too, so a link dies when the account's email changes.
fn signature(key: &[u8], notice: &Notice, expires_at: Moment, email: &str) -> Result<Hmac<Sha256>> {
    let signed = (
        &notice.id,
        &notice.app,
        &notice.customer,
        expires_at.0,
        email,
    );
    let mac = Hmac::<Sha256>::new_from_slice(key).map_err(Error::fault)?;
    Ok(mac.chain_update(serde_json::to_vec(&signed)?))
}

pub(super) fn make(
    u: &Understudy,
    notice: &Notice,
    email: &str,
    expires_at: Moment,
) -> Result<String> {
    let key = u.keys.read_or_make(KEY, || Ok(secret::bytes()?.into()))?;
    let tag = signature(&key, notice, expires_at, email)?.finalize();
    let tag = URL_SAFE_NO_PAD.encode(tag.into_bytes());
    // In the query, because a refused visit's path goes into the log.
    let path = format!("{PAGE}?token={}.{}.{tag}", notice.id, expires_at.0);
    Ok(u.policy.console_link(&path))
}

fn parse(token: &str) -> Option<(&str, Moment, Vec<u8>)> {
    let (id, rest) = token.split_once('.')?;
    let (expires_at, tag) = rest.split_once('.')?;
    let tag = URL_SAFE_NO_PAD.decode(tag).ok()?;
    Some((id, Moment(expires_at.parse().ok()?), tag))
}

/// Only reads. Every link that does not work gets the same answer, unless it has merely expired.
pub async fn open(u: &Understudy, token: &str) -> Result<Holder> {
    let unknown = || {
        Code::NotFound.because(
            "This link does not work. Check that you copied all of it. A link also stops working \
             when the account's email address changes.",
        )
    };
    let (id, expires_at, tag) = parse(token).ok_or_else(unknown)?;
    let notice = customer::get(u.db(), id).await?;
    let notice = notice.filter(|notice| notice.held_until.is_none());
    let (notice, key) = notice.zip(u.keys.read(KEY)?).ok_or_else(unknown)?;
    let listed = customers::get(u.db(), &notice.app, &notice.customer).await?;
    let email = listed.ok_or_else(unknown)?.customer.email;
    signature(&key, &notice, expires_at, &email)?
        .verify_slice(&tag)
        .map_err(|_| unknown())?;
    if u.now() >= expires_at {
        return Err(Code::NotFound.because(
            "This link has expired. To ask what support did in your account, contact them in the \
             usual way.",
        ));
    }
    Ok(Holder { notice, expires_at })
}
