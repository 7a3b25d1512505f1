use super::*;

#[tokio::test]
async fn the_destination_of_a_move_must_be_allowed_too() {
    let routes = r#""PROPFIND /dav/{customer}/", "MOVE /dav/{customer}/{file}""#;
    let more = scope("dav", "act", routes)
        + "[apps.shop.forbidden.keys]\ntitle = \"Keys\"\nroutes = [\"PUT /dav/{user}/keys\"]\n";
    let rig = Rig::start("dav", &more).await;
    let xml = ("content-type", "application/xml");
    rig.script("PROPFIND /dav/alice/", &[xml], "<propfind/>")
        .await
        .is(200);
    assert_eq!(rig.upstream.last().text(), "<propfind/>");
    let to = async |to: &str| {
        rig.script("MOVE /dav/alice/a", &[("destination", to)], "")
            .await
    };
    to(&format!("{}/dav/alice/b", rig.session.origin))
        .await
        .is(200);
    let sent = rig.upstream.last().header("destination");
    assert_eq!(sent, format!("{}/dav/alice/b", rig.upstream.origin));
    assert_eq!(
        rig.accesses(0).await,
        ["PROPFIND /dav/alice/: read", "MOVE /dav/alice/a: write"]
    );
    for (destination, code) in [
        ("/dav/bob/b", "other_customer"),
        ("/dav/alice/keys", "forbidden"),
        ("/dav/alice/../bob/b", "ambiguous"),
        ("http://elsewhere.test/dav/alice/b", "ambiguous"),
        ("/other", "unmapped"),
    ] {
        assert_eq!(to(destination).await.is(403).json()["code"], code);
    }
    rig.script("MOVE /dav/alice/a", &[], "").await.is(403);
    assert_eq!(rig.upstream.count(), 2);
}
