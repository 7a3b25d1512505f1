//! Cookies that scripts set in an earlier session. What pages see of them is tested in Chromium.

use crate::gateway::Rig;

#[tokio::test]
async fn a_cookie_that_a_browser_lists_before_the_pass_does_not_reach_the_app() {
    let rig = Rig::start("view", "").await;
    let pass = rig.session.cookies.lock().unwrap()["understudy_pass"].clone();
    let cookies = format!("csrftoken=old; understudy_pass={pass}; csrftoken=new");
    let request = axum::http::Request::get("/app/deep")
        .header("host", &rig.session.host)
        .header("user-agent", "Mozilla/5.0 Chrome/140.0")
        .header("cookie", cookies);
    rig.session.send(request, "").await.is(200);
    assert_eq!(rig.upstream.last().header("cookie"), "csrftoken=new");
}

#[tokio::test]
async fn leaving_clears_cookies_whatever_they_are_called() {
    let rig = Rig::start("view", "").await;
    let names = ["my_understudy_notes", "__Host-a"].map(String::from);
    let cookies = &rig.session.cookies;
    cookies
        .lock()
        .unwrap()
        .extend(names.map(|name| (name, "alice".into())));
    let reply = rig.session.exit().await;
    assert_eq!(
        Vec::from_iter(cookies.lock().unwrap().keys()),
        ["understudy_pass"]
    );
    let mut lines = reply.headers.get_all("set-cookie").iter();
    assert!(lines.any(|it| it == "__Host-a=; Path=/; SameSite=Lax; Secure; Max-Age=0"));
}
