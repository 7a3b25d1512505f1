//! Setting up, replacing and removing one's own authenticator app.

use axum::response::Response;
use leptos::{prelude::*, server_fn::ServerFn};
use qrcode::{QrCode, render::svg};
use serde::{Deserialize, Serialize};

use super::{
    account, again, cookie,
    parts::{CodeField, ShownOnce},
};
use crate::{
    Code, Error, Result,
    access::revoke,
    console::{screens::Receipt, shell},
    people::{
        Means, SignedIn, Staff,
        totp::{self, Offer},
    },
    ui::Form,
    web::Visit,
};

pub const PATH: &str = "/account/authenticator";
const OFFER: &str = "offer";

/// An offer as a QR code and as text.
pub struct Scan {
    picture: String,
    key: String,
}

impl Scan {
    pub fn of(offer: &Offer, staff: &Staff) -> Result<Self> {
        let code = QrCode::new(offer.url(&staff.email)?).map_err(Error::fault)?;
        let picture = code
            .render::<svg::Color<'_>>()
            .module_dimensions(4, 4)
            .build();
        // Without the XML declaration, which has no place in a page.
        let picture = picture
            .split_once("?>")
            .map_or(&picture[..], |(_, svg)| svg);
        Ok(Self {
            picture: picture.to_owned(),
            key: offer.key().to_owned(),
        })
    }

    pub fn view(self) -> AnyView {
        view! {
            <p>"Scan this with an authenticator app, or type in the key below it."</p>
            <div class="qr" role="img" aria-label="QR code of the key" inner_html=self.picture></div>
            <ShownOnce text=self.key/>
            <CodeField label="Code for this key" name="new_code" hint="The six digits that the app now shows."/>
        }
        .into_any()
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RecoveryCodes {
    recovery_codes: Vec<String>,
}

impl RecoveryCodes {
    /// Answers a browser with the codes, and a link on to `next`.
    pub fn show(visit: &Visit, recovery_codes: Vec<String>, next: String) -> Self {
        let text = recovery_codes.join("\n");
        visit.then_show(shell::bare(visit, "Save your recovery codes", || {
            view! {
                <div class="card stack">
                    <p>
                        "If you lose the app, each of these works once in place of its code. They are \
                         shown only now, and any earlier ones no longer work."
                    </p>
                    <ShownOnce text/>
                    <a class="button primary" href=next>"I have saved them"</a>
                </div>
            }
        }));
        Self { recovery_codes }
    }
}

pub async fn page(visit: Visit) -> Result<Response> {
    let who = visit.signed_in()?;
    who.means.require_local()?;
    // Kept, so that a wrong code or a reload does not call for another scan.
    let offer = match cookie::get(&visit, OFFER).await? {
        Some(offer) => offer,
        None => Offer::new()?,
    };
    cookie::put(&visit, OFFER, &offer).await?;
    let scan = Scan::of(&offer, &who.staff)?;
    let replaces = (who.means == Means::PasswordAndCode).then_some(
        "This replaces your present authenticator. Confirm it with a code from the present one.",
    );
    Ok(shell::page(&visit, "Set up an authenticator", || {
        view! {
            <div class="narrow">
                <Form action=EnrolTotp::PATH class="card stack">
                    {scan.view()}
                    {replaces.map(|text| view! { <p class="notice">{text}</p> })}
                    {again::fields(None)}
                    <div><button class="primary">"Turn it on"</button></div>
                </Form>
            </div>
        }
    }))
}

#[server(endpoint = "enrol_totp")]
async fn enrol_totp(
    #[server(default)] new_code: String,
    #[server(default)] password: String,
    #[server(default)] code: String,
) -> Result<RecoveryCodes, Error> {
    let visit = Visit::current()?;
    let (u, who) = (&visit.understudy, visit.signed_in()?);
    let offer: Option<Offer> = cookie::get(&visit, OFFER).await?;
    let offer = offer.ok_or_else(|| Error::invalid(format!("Open {PATH} first, to get a key.")))?;
    let accepted = offer.accept(&new_code, u.now())?;
    let mut tx = account::as_owner(u, who, &password, code).await?;
    let codes = totp::enrol(&mut tx, who, accepted).await?;
    revoke::commit(u, tx).await?;
    cookie::remove(&visit, OFFER).await?;
    Ok(RecoveryCodes::show(&visit, codes, account::PATH.to_owned()))
}

fn enrolled(visit: &Visit) -> Result<&SignedIn> {
    let who = visit.signed_in()?;
    if who.means != Means::PasswordAndCode {
        return Err(Code::Conflict.because("You have no authenticator."));
    }
    Ok(who)
}

#[server(endpoint = "make_recovery_codes")]
pub async fn make_recovery_codes(
    #[server(default)] password: String,
    #[server(default)] code: String,
) -> Result<RecoveryCodes, Error> {
    let visit = Visit::current()?;
    let (u, who) = (&visit.understudy, enrolled(&visit)?);
    let mut tx = account::as_owner(u, who, &password, code).await?;
    let codes = totp::make_recovery_codes(&mut tx, who).await?;
    tx.commit().await?;
    Ok(RecoveryCodes::show(&visit, codes, account::PATH.to_owned()))
}

#[server(endpoint = "remove_totp")]
pub async fn remove_totp(
    #[server(default)] password: String,
    #[server(default)] code: String,
) -> Result<Receipt, Error> {
    let visit = Visit::current()?;
    let (u, who) = (&visit.understudy, enrolled(&visit)?);
    if u.policy.sign_in.require_totp {
        return Err(Code::NotAllowed.because(
            "Your team requires an authenticator. You can replace yours, but not remove it.",
        ));
    }
    let mut tx = account::as_owner(u, who, &password, code).await?;
    if let Some(removed) = totp::remove(&mut tx, &who.staff, Some(who)).await? {
        tx.record(removed);
    }
    revoke::commit(u, tx).await?;
    visit.then_go("/account?done=removed");
    Ok(Receipt::new(&who.staff.id, "removed"))
}
