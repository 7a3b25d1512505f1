//! Exports, and verifying them in a folder that has only the file and the public key.

use std::fs;

use serde_json::Value;
use tempfile::TempDir;
use understudy::{audit, secret};

use super::{history, relink, seq_of, tamper};
use crate::support::{Ran, TestApp, understudy};

struct Outsider(TempDir);

impl Outsider {
    async fn of(app: &TestApp) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let key = app.command(&["audit", "key"], "").await.ok();
        fs::write(folder.path().join("key.pem"), key).unwrap();
        Self(folder)
    }

    async fn verify(&self, export: impl AsRef<[u8]>) -> Ran {
        fs::write(self.0.path().join("log.jsonl"), export).unwrap();
        let arguments = ["audit", "verify", "--file", "log.jsonl", "--key", "key.pem"];
        understudy(self.0.path(), None, &arguments, "").await
    }

    /// Whether a verifier that shares no code with Understudy accepts the file last verified.
    fn python_accepts(&self) -> bool {
        let python = std::env::var("UNDERSTUDY_TEST_PYTHON").expect("scripts/test sets it");
        let output = std::process::Command::new(python)
            .args([
                "-c",
                include_str!("verify_export.py"),
                "log.jsonl",
                "key.pem",
            ])
            .current_dir(self.0.path())
            .output()
            .unwrap();
        assert!(
            !String::from_utf8_lossy(&output.stderr).contains("Traceback"),
            "{output:?}"
        );
        output.status.success()
    }
}

async fn export(app: &TestApp, more: &[&str]) -> String {
    app.command(&[&["audit", "export"], more].concat(), "")
        .await
        .ok()
}

fn parsed(export: &str) -> Vec<Value> {
    export
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Hashes the events again from line `from` on. Signatures stay, unless they are to be stripped.
fn rechain_lines(lines: &mut [String], from: usize, strip: bool) {
    let mut hash = parsed(&lines[from - 1])[0]["hash"]
        .as_str()
        .unwrap()
        .to_owned();
    let last = lines.len() - 1;
    for line in &mut lines[from..last] {
        let signature = line.find(",\"signed_at\"").filter(|_| !strip);
        let ending = signature.map_or("}", |at| &line[at..]).to_owned();
        let body = relink(line, &hash);
        hash = secret::digest(&body);
        *line = format!(
            "{},\"hash\":\"{hash}\"{ending}",
            body.strip_suffix('}').unwrap()
        );
    }
}

#[tokio::test]
async fn an_export_has_the_designed_fields_and_is_itself_recorded() {
    let app = TestApp::start().await;
    history(&app).await;
    let lines = parsed(&export(&app, &["--format", "jsonl"]).await);
    let [header, events @ .., seal] = &lines[..] else {
        panic!("{lines:?}")
    };
    assert!(header.get("seq").is_none() && seal.get("seq").is_none());
    let fields = "seq time kind outcome actor customer app request session ticket scope object ip \
                  user_agent environment";
    for (event, seq) in events.iter().zip(1..) {
        assert_eq!(event["seq"], seq);
        assert!(
            fields.split(' ').all(|field| event.get(field).is_some()),
            "{event}"
        );
    }
    assert_eq!(events.len(), app.events("").await.len());
    assert_eq!(events.last().unwrap()["kind"], "audit.exported");
}

#[tokio::test]
async fn damage_to_an_export_is_named_offline_and_an_independent_verifier_agrees() {
    let app = TestApp::start().await;
    history(&app).await;
    let signed = seq_of(&app, "").await;
    let (whole, outsider) = (export(&app, &[]).await, Outsider::of(&app).await);
    assert!(
        outsider
            .verify(&whole)
            .await
            .ok()
            .contains("The export verifies")
    );
    assert!(outsider.python_accepts());

    fn edit(lines: &mut [String]) {
        lines[4] = lines[4].replace("allowed", "refused");
    }
    let rechained = format!("re-chained: events 1 to {signed}");
    let cut = format!("cut off from event {}", signed + 1);
    // Line 0 is the header, so line 4 is event 4.
    type Harm = fn(&mut Vec<String>);
    #[rustfmt::skip]
    let cases: &[(Harm, &str)] = &[
        (|lines| edit(lines), "line 5: Event 4 was edited"),
        (|lines| drop(lines.remove(4)), "Event 4 was removed"),
        (|lines| lines.swap(4, 6), "Event 4 was reordered"),
        (|lines| lines.insert(5, lines[4].clone()), "inserted: event 4 appears a second time"),
        (|lines| { edit(lines); rechain_lines(lines, 4, false) }, &rechained),
        (|lines| { edit(lines); rechain_lines(lines, 4, true) }, "re-chained: events 1 to"),
        (|lines| lines.truncate(7), "cut off from event 7"),
        (|lines| drop(lines.remove(lines.len() - 2)), &cut),
        (|lines| lines[4] = lines[4].replace("\"}", "\",\"actor\":\"other\"}"), "Event 4 was edited"),
        (|lines| {
            let prev = parsed(&lines.remove(1))[0]["hash"].as_str().unwrap().to_owned();
            lines[0] = lines[0].replace("\"after\":0", "\"after\":1").replace(&"0".repeat(64), &prev);
        }, "the header was edited"),
    ];
    for (harm, problem) in cases {
        let mut lines: Vec<String> = whole.lines().map(String::from).collect();
        harm(&mut lines);
        outsider.verify(lines.join("\n")).await.fails_with(problem);
        assert!(!outsider.python_accepts(), "{problem}");
    }
}

#[tokio::test]
async fn a_file_that_was_saved_again_verifies_or_is_told_why_not() {
    let app = TestApp::start().await;
    app.agent()
        .await
        .ask(&[("reason", "Café, 請求書")])
        .await
        .ok();
    let (whole, outsider) = (export(&app, &[]).await, Outsider::of(&app).await);
    let windows = format!("\u{FEFF}{}\r\n", whole.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    outsider.verify(&windows).await.ok();
    outsider.verify(&utf16).await.ok();

    let other = TestApp::start().await;
    let cases: [(Vec<u8>, &str); 10] = [
        (Vec::new(), "is empty"),
        (whole.as_bytes()[..whole.len() - 20].into(), "half a line"),
        (whole.repeat(2).into(), "after the checkpoint that ends"),
        (
            whole.split_once('\n').unwrap().1.into(),
            "header that begins an export was removed",
        ),
        (
            whole.replace("\":", "\": ").into(),
            "rewritten by a JSON tool",
        ),
        (
            encoding_rs::WINDOWS_1252.encode(&whole).0.into(),
            "another encoding",
        ),
        (vec![0x1f, 0x8b, 8], "compressed"),
        (vec![b'['; 3 << 20], "over 1 MB"),
        (
            export(&app, &["--format", "csv"]).await.into(),
            "a CSV export",
        ),
        (export(&other, &[]).await.into(), "but the key given is"),
    ];
    for (file, problem) in cases {
        outsider.verify(file).await.fails_with(problem);
    }
    let keyless = ["audit", "verify", "--file", "log.jsonl"];
    understudy(outsider.0.path(), None, &keyless, "")
        .await
        .fails_with("with --key");
}

#[tokio::test]
async fn an_extract_is_signed_only_if_its_events_are_genuine() {
    let mut app = TestApp::start().await;
    history(&app).await;
    app.agent()
        .await
        .ask(&[("customer", "bob"), ("ticket", "7")])
        .await
        .ok();
    let (auditor, outsider) = (app.auditor().await, Outsider::of(&app).await);
    let download = auditor.get("/audit/export?format=jsonl&ticket=18422").await;
    assert!(
        download
            .is(200)
            .header("content-disposition")
            .starts_with("attachment")
    );
    let mut about = app.events("").await;
    about.retain(|event| event["ticket"] == "18422");
    let said = outsider.verify(&download.lacks("bob").text).await.ok();
    assert!(
        said.contains(&format!("{} events matching ticket=18422", about.len())),
        "{said}"
    );
    let recorded = app.last_event("audit.exported").await;
    assert_eq!(recorded["actor"], auditor.staff.id);
    assert_eq!(recorded["filter"]["ticket"], "18422");

    let fewer: Vec<&str> = download
        .text
        .lines()
        .filter(|line| !line.contains("/password/"))
        .collect();
    outsider
        .verify(fewer.join("\n"))
        .await
        .fails_with("events were removed");

    let seq = seq_of(&app, "access").await;
    let body = audit::record(app.u.db(), seq).await.unwrap().unwrap().body;
    let body = body.replace("test browser", "other browser");
    let hash = secret::digest(&body);
    tamper(
        &mut app,
        &[&format!(
            "UPDATE events SET body = '{body}', hash = '{hash}' WHERE seq = {seq}"
        )],
    )
    .await;
    let refused = app
        .command(&["audit", "export", "--where", "ticket=18422"], "")
        .await;
    refused.fails_with(&format!("Event {seq} was edited"));
    assert!(!refused.out.contains("\"checkpoint\""));
}

#[tokio::test]
async fn csv_is_utf8_with_a_mark_and_no_cell_runs_as_a_formula() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let typed = [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("＝1", "'＝1"),
        ("a;=1", "a;'=1"),
        ("請求書, \"late\"", "請求書, \"late\""),
    ];
    for (text, _) in typed {
        let asked = agent
            .ask(&[("ticket", text), ("reason", &format!("{text} x"))])
            .await;
        agent
            .call("withdraw_request", &[("id", &asked.id())])
            .await
            .ok();
    }
    let download = app
        .auditor()
        .await
        .get("/audit/export?format=csv&kind=request.created")
        .await;
    assert!(download.is(200).text.starts_with("\u{FEFF}seq,"));
    let mut sheet = csv::Reader::from_reader(&download.bytes[..]);
    let rows: Vec<std::collections::HashMap<String, String>> =
        sheet.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), typed.len());
    for (row, (_, cell)) in rows.iter().zip(typed) {
        assert_eq!(
            [&row["ticket"], &row["reason"], &row["actor_name"]],
            [cell, &format!("{cell} x"), "Sample agent"]
        );
    }
}
