//! An admin action's call to the app.

use serde_json::{Value, json};
use understudy::{
    access::{
        Decision,
        actions::{self, Asked, Finish},
    },
    audit::Client,
    people::{Role, SignedIn, logins},
};

use super::{Answer, JSON, Rig, identity::verified};

const ACTION: &str = r#"
[apps.shop.gateway]
timeout_seconds = 3

[apps.shop.actions.unlock]
title = "Unlock the account"
call = "POST /support/{customer}/unlock"
approval = true
inputs = { note = "Note" }
"#;

async fn signed_in(rig: &Rig, role: Role) -> SignedIn {
    let staff = rig.app.with_role(role).await.staff;
    let mut tx = rig.app.u.begin().await.unwrap();
    let signed_in = logins::open(&mut tx, staff, &Client::default())
        .await
        .unwrap();
    tx.commit().await.unwrap();
    signed_in
}

async fn permit(rig: &Rig) -> actions::ActionPermit {
    rig.session.exit().await;
    let u = &rig.app.u;
    let agent = signed_in(rig, Role::Agent).await.prove().unwrap();
    let supervisor = signed_in(rig, Role::Supervisor).await.prove().unwrap();
    let asked = Asked {
        app: "shop".into(),
        customer: "alice".into(),
        action: "unlock".into(),
        inputs: [("note".into(), "By phone".into())].into(),
        ticket: "18422".into(),
        reason: "Locked out.".into(),
        ..Asked::default()
    };
    let id = actions::ask(u, &agent, &asked).await.unwrap().id;
    actions::decide(u, &supervisor, &id, (Decision::Approve, None), "")
        .await
        .unwrap();
    actions::begin(u, &agent, &id).await.unwrap()
}

#[tokio::test]
async fn the_call_is_signed_and_names_requester_and_approver() {
    let rig = Rig::start("view", ACTION).await;
    let permit = permit(&rig).await;
    rig.upstream.answers(Answer::new(
        JSON,
        r#"{"message":"Unlocked","changed":["locked"]}"#,
    ));
    let finish = rig.app.doors.gateway.call(&permit).await;
    let Finish::Done {
        summary,
        changed,
        download: None,
    } = &finish
    else {
        panic!("{finish:?}")
    };
    assert!(
        summary.ends_with("Unlocked") && *changed == ["locked"],
        "{finish:?}"
    );

    let got = rig.upstream.last();
    assert_eq!(got.line, "POST /support/alice/unlock HTTP/1.1");
    assert_eq!(
        (got.header("idempotency-key"), got.header("remote-user")),
        (permit.action().id.clone(), String::new())
    );
    assert_eq!(
        serde_json::from_slice::<Value>(&got.body).unwrap()["inputs"],
        json!({ "note": "By phone" })
    );
    let claims = verified(&rig.app, &got.header("authorization"), "shop/actions")
        .await
        .unwrap();
    assert_eq!(claims["sub"], "alice");
    assert_eq!(claims["act"]["email"], "agent@staff.example.test");
    assert_eq!(claims["approver"]["email"], "supervisor@staff.example.test");
    assert_eq!(claims["jti"], permit.action().id);
}

#[tokio::test]
async fn a_result_in_doubt_is_unknown_and_the_call_is_not_repeated() {
    let mut rig = Rig::start("view", ACTION).await;
    let (permit, gateway) = (permit(&rig).await, rig.app.doors.gateway.clone());
    let doubtful = [
        Answer::new(JSON, "").status(500),
        Answer::new(JSON, "").status(202),
        Answer::raw(""),
        Answer::raw("").hanging(),
    ];
    for (calls_before, answer) in doubtful.into_iter().enumerate() {
        rig.upstream.answers(answer);
        assert!(matches!(gateway.call(&permit).await, Finish::Unknown(_)));
        assert_eq!(rig.upstream.count(), calls_before + 1);
    }
    rig.upstream.answers(Answer::new(JSON, "").status(422));
    assert!(matches!(gateway.call(&permit).await, Finish::Failed(_)));
    rig.upstream.stop().await;
    assert!(matches!(gateway.call(&permit).await, Finish::Failed(_)));
}

#[tokio::test]
async fn what_an_action_answers_is_masked() {
    let rig = Rig::start("view", &format!("{ACTION}{}", super::masks::MASKS)).await;
    let (permit, gateway) = (permit(&rig).await, rig.app.doors.gateway.clone());
    let said = r#"{"message":"Sent sk_live_a, 4242424242424242 and 2079460001","phone":"2079460001","changed":["sk_live_b"]}"#;
    for status in [200, 202, 422] {
        rig.upstream.answers(Answer::new(JSON, said).status(status));
        let finish = format!("{:?}", gateway.call(&permit).await);
        assert!(
            finish.contains("Sent ••••, ••••4242 and ••••0001") && !finish.contains("sk_live"),
            "{finish}"
        );
    }
    rig.upstream.answers(
        Answer::new("text/csv", "a,sk_live_a").header("Content-Disposition", "attachment"),
    );
    let finish = gateway.call(&permit).await;
    assert!(
        matches!(&finish, Finish::Done { download: Some((_, file)), .. } if file == "a,••••".as_bytes()),
        "{finish:?}"
    );
}

#[tokio::test]
async fn an_action_that_answers_with_a_zip_is_done() {
    const ZIP: &[u8] = b"PK\x03\x04\xff\0";
    for (masks, expected) in [("", Some(ZIP)), (super::masks::MASKS, None)] {
        let rig = Rig::start("view", &format!("{ACTION}{masks}")).await;
        let (permit, zip) = (permit(&rig).await, Answer::new("application/zip", ZIP));
        for answer in [zip.clone(), zip.header("Content-Disposition", "attachment")] {
            rig.upstream.answers(answer);
            let finish = rig.app.doors.gateway.call(&permit).await;
            let Finish::Done {
                summary, download, ..
            } = &finish
            else {
                panic!("{finish:?}")
            };
            assert_eq!(download.as_ref().map(|(_, file)| file.as_slice()), expected);
            assert_eq!(summary.contains("not handed over"), expected.is_none());
        }
    }
}
