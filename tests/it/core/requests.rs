use crate::support::TestApp;

#[tokio::test]
async fn a_low_risk_request_is_granted_at_once_and_a_sensitive_one_waits() {
    let app = TestApp::start().await;
    let (agent, supervisor) = (app.agent().await, app.supervisor().await);
    assert_eq!(agent.ask(&[]).await.ok()["status"], "approved");

    let asked = agent.ask(&[("scopes[0]", "addresses.view")]).await;
    assert_eq!(asked.ok()["status"], "pending");
    agent
        .start(&asked.id())
        .await
        .is(409)
        .has("waiting for approval");
    supervisor
        .get("/queue")
        .await
        .is(200)
        .has("See the address book")
        .has("The invoice is missing.");
    assert_eq!(
        supervisor.approve(&asked.id()).await.ok()["status"],
        "approved"
    );
    agent
        .get(&format!("/requests/{}", asked.id()))
        .await
        .has("Approved by Sample supervisor");
    agent.start(&asked.id()).await.is(200).has("shop.localhost");
    agent
        .get("/requests/new?customer=ali")
        .await
        .is(200)
        .has("Alice Example");
}
