use understudy::store::sql;

use super::{MAYA, larkspur, session, stored};
use crate::support::{Reply, Session};

async fn reveal(session: &Session, mask: &str) -> Reply {
    session
        .submit(
            "/_understudy/reveal",
            &[("mask", mask), ("reason", "To compare it with the ticket.")],
        )
        .await
}

#[tokio::test]
async fn masked_values_are_in_neither_the_page_nor_the_json() {
    let app = larkspur().await;
    let key = sql("SELECT secret FROM sample_api_keys WHERE customer = $1").bind(MAYA);
    let key: String = key.value(app.u.db()).await.unwrap();
    let codes = stored(&app, MAYA, "recovery_codes").await;
    let (card, tax_id) = (
        stored(&app, MAYA, "card_number").await,
        stored(&app, MAYA, "tax_id").await,
    );
    let phone = stored(&app, MAYA, "contact_phone").await;
    for (scope, page, function, value, shown) in [
        (
            "billing.view",
            "/billing",
            "billing",
            card.as_str(),
            "••••4242",
        ),
        (
            "billing.view",
            "/billing/address",
            "address",
            &tax_id,
            "••••017",
        ),
        ("settings.view", "/settings", "settings", &phone, "••••20"),
        (
            "security.view",
            "/security",
            "security",
            codes.split(' ').next().unwrap(),
            "•••• ••••",
        ),
        ("security.view", "/api-keys", "api_keys", &key, "••••"),
    ] {
        let session = session(&app, &[scope]).await;
        session.get(page).await.is(200).has(shown).lacks(value);
        session
            .call(&format!("sample/{function}"), &[])
            .await
            .is(200)
            .has(shown)
            .lacks(value);
        session.exit().await;
    }
}

#[tokio::test]
async fn revealing_lifts_one_mask_briefly_and_only_where_the_scope_allows() {
    let app = larkspur().await;
    let (card, tax_id) = (
        stored(&app, MAYA, "card_number").await,
        stored(&app, MAYA, "tax_id").await,
    );
    let session = session(&app, &["billing.view"]).await;
    reveal(&session, "phone number").await.is(403);
    for never in ["card number", "API key", "recovery code"] {
        reveal(&session, never)
            .await
            .is(403)
            .has("can never be revealed");
    }
    reveal(&session, "tax id").await.is(303);
    session.get("/billing").await.has(&tax_id).lacks(&card);
    assert_eq!(app.last_event("access").await["revealed"], "tax id");
    app.pass_seconds(60);
    session.get("/billing").await.is(200).lacks(&tax_id);
}

#[tokio::test]
async fn a_mask_that_is_sent_back_never_overwrites_the_real_value() {
    let app = larkspur().await;
    let (real, session) = (
        stored(&app, MAYA, "tax_id").await,
        session(&app, &["billing.address"]).await,
    );
    let save = async |tax_id: &str| {
        let form = [
            ("street", "1 New Street"),
            ("city", "Salem"),
            ("postcode", "1"),
            ("country", "US"),
            ("tax_id", tax_id),
        ];
        session.call("sample/update_address", &form).await
    };
    let masked = session.call("sample/address", &[]).await.ok()["tax_id"]
        .as_str()
        .unwrap()
        .to_owned();
    for (typed, status) in [
        (masked.as_str(), 200),
        ("", 200),
        ("••••018", 400),
        ("12•", 400),
    ] {
        save(typed).await.is(status).lacks("tax_id");
        assert_eq!(stored(&app, MAYA, "tax_id").await, real);
    }
    assert_eq!(stored(&app, MAYA, "city").await, "Salem");
    save("00-1234567").await.is(200).has("tax_id");
    assert_eq!(stored(&app, MAYA, "tax_id").await, "00-1234567");
}
