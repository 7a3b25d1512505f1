//! The project's own parsers under damaged input. `scripts/fuzz` runs these; CI does not.

mod mutate;
mod operations;

use std::io::Cursor;

use mutate::fuzz;
use percent_encoding::percent_decode_str;
use understudy::{
    audit::{PublicKey, export},
    people::customers::file::{Options, Reader},
    policy::Route,
};

use crate::{core::routes::policy, support::TestApp};

fn texts(good: &[&str]) -> Vec<Vec<u8>> {
    good.iter().map(|text| text.as_bytes().to_vec()).collect()
}

#[test]
#[ignore = "run by scripts/fuzz"]
fn routes() {
    let good = [
        "GET /a/{n:int}/{*rest}?page&tab=x&*",
        "* /u/{customer}/商品/?ids[]&tag...",
        "WS /{u:uuid}",
    ];
    fuzz("routes", &texts(&good), |input| {
        let Ok(route) = String::from_utf8_lossy(input).parse::<Route>() else {
            return false;
        };
        // A route that loads as a forbidden one must at least refuse its own example.
        let Ok(policy) = policy(&[&format!("forbidden: {route}"), "wide: * /{*rest}?*"]) else {
            return false;
        };
        let (method, address) = route.example("alice");
        assert!(
            policy.apps[0].resolve(method, &address).rules.is_err(),
            "{address}"
        );
        true
    });
}

#[test]
#[ignore = "run by scripts/fuzz"]
fn paths() {
    let policy = policy(&["wide: GET /{*rest}?*", "forbidden: GET /me/password"]).unwrap();
    let good = [
        "/me/passwords?x=1&y[]=2",
        "/me/x/password",
        "/caf%C3%A9/me/a%20b.pdf",
        "/me/pass",
    ];
    fuzz("paths", &texts(&good), |input| {
        let address = String::from_utf8_lossy(input);
        if policy.apps[0].resolve("GET", &address).rules.is_err() {
            return false;
        }
        // A browser's own parser must find nothing to resolve in what is allowed.
        let path = address.split('?').next().unwrap();
        let parsed = url::Url::parse(&format!("http://app.localhost{path}")).unwrap();
        let [ours, theirs] =
            [path, parsed.path()].map(|path| percent_decode_str(path).decode_utf8().unwrap());
        assert_eq!(ours, theirs);
        assert_ne!(theirs.trim_end_matches('/').to_lowercase(), "/me/password");
        true
    });
}

#[test]
#[ignore = "run by scripts/fuzz"]
fn customer_files() {
    let plain = "id,name,email,protected\n007,\"Example, Alice\",alice@example.test,yes\nb,見本 太郎,bob@example.test,\n";
    let titled = format!("Customers\r\n\r\n{}", plain.replace(',', ";"));
    let utf16 = format!("\u{FEFF}{}", plain.replace(',', "\t"));
    let utf16 = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fuzz(
        "customer files",
        &[plain.into(), titled.into(), utf16],
        |input| {
            let read = || {
                Reader::open(Box::new(Cursor::new(input.to_vec())), &Options::default())?
                    .rows(10_000)
            };
            let Ok(rows) = read() else { return false };
            for (_, row) in rows {
                assert!(
                    !row.id.trim().is_empty() && row.email.contains('@'),
                    "{row:?}"
                );
                assert!(
                    ![row.id, row.name, row.email]
                        .concat()
                        .contains(char::is_control)
                );
            }
            true
        },
    );
}

#[tokio::test]
#[ignore = "run by scripts/fuzz"]
async fn export_files() {
    let app = TestApp::start().await;
    app.agent().await.ask(&[]).await.ok();
    let good = app
        .command(&["audit", "export", "--format", "jsonl"], "")
        .await
        .ok();
    let (key, file) = (
        PublicKey::of(&app.u.keys).unwrap(),
        app.folder.path().join("export.jsonl"),
    );
    let events = |text: &str| -> Vec<serde_json::Value> {
        let lines = text
            .split(['\r', '\n'])
            .filter_map(|line| serde_json::from_str(line.trim_start_matches('\u{FEFF}')).ok());
        lines
            .filter(|line: &serde_json::Value| line.get("seq").is_some())
            .collect()
    };
    fuzz("export files", &[good.clone().into()], |input| {
        std::fs::write(&file, input).unwrap();
        let verifies = export::verify_file(&file, &key, None, &|_, _| ()).is_ok();
        assert!(!verifies || events(&String::from_utf8_lossy(input)) == events(&good));
        verifies
    });
}
