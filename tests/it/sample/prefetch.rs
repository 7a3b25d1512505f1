//! The sample app's door tells the page's requests from the agent's, as the gateway does.

use super::*;

#[tokio::test]
async fn only_opening_a_forbidden_address_leads_to_a_cooldown() {
    let app = larkspur().await;
    let session = session(&app, &["billing.view"]).await;
    for _ in 0..8 {
        let picture = session.request("GET", "/security/password");
        let picture = picture.header("sec-fetch-dest", "image");
        session.send(picture, "").await.is(403).lacks("cooldown");
        assert_eq!(app.last_event("access").await["by_page"], true);
    }
    for _ in 0..4 {
        session.get("/security/password").await.lacks("has ended");
    }
    session.get("/security/password").await.has("cooldown");
}
