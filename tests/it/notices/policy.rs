//! Mistakes in `[mail]`, `[notices]` and `[[webhooks]]` are named, and no secret is.

use understudy::policy::{Policy, notices::Encryption};

use super::peers::{SECRET, mail_table};

fn load(tables: &str, template: &str) -> Result<Policy, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("notice.txt"), template).unwrap();
    let text = format!("[server]\nlisten = \"127.0.0.1:0\"\nurl = \"http://localhost\"\n{tables}");
    Policy::parse(&text, &folder.path().join("understudy.toml"), false).map_err(|e| e.to_string())
}

fn mail(smtp: &str, more: &str) -> String {
    format!("[mail]\nsmtp = {smtp}\nfrom = \"a@example.test\"\n{more}\n")
}

#[test]
fn mistakes_are_named_without_the_secret() {
    let hook = |url: &str, more: &str| {
        format!("[[webhooks]]\nname = \"a\"\nurl = \"{url}/hunter2\"\n{more}\n")
    };
    let (good, signed) = (
        "https://hooks.example.test",
        format!("secret = \"{SECRET}\""),
    );
    let cases = [
        (
            mail("\"http://u:hunter2@mail.example.test\"", ""),
            "smtp must be",
        ),
        (
            mail("\"smtp://mail.example.test?tls=opportunistic\"", ""),
            "smtp must be",
        ),
        (
            mail("\"smtp://u:hunter2@mail.example.test?tls=none\"", ""),
            "in the clear",
        ),
        (
            mail("\"smtp://localhost\"", "password = \"hunter2\""),
            "needs a username",
        ),
        (
            mail("\"smtp://localhost\"", "username = \"u\""),
            "needs a password",
        ),
        (
            mail("\"smtp://localhost\"", "ca_file = \"notice.txt\""),
            "no PEM certificate",
        ),
        (mail("{ path = \"x\" }", ""), "{ env = \"NAME\" }"),
        (mail_table(25).replace('@', " at "), "not a sender"),
        (
            "[notices]\non_call = [\"duty\"]".into(),
            "not an email address",
        ),
        (
            "[notices]\nescalate_minutes = 30".into(),
            "before it lapses",
        ),
        ("[notices]\nhold_hours = 721".into(), "720 or less"),
        (hook(good, ""), "needs a secret"),
        (hook(good, "secret = \"hunter2\""), "at least 24 bytes"),
        (hook("http://hooks.example.test", &signed), "not encrypted"),
        (hook("ftp://hooks.example.test", &signed), "full https://"),
        (
            hook(good, "format = \"slack\"\nsend = [\"audit\"]"),
            "chat room",
        ),
        (hook(good, &signed).repeat(2), "same name"),
    ];
    for (tables, words) in cases {
        let error = load(&tables, "").expect_err(&tables);
        assert!(
            error.contains(words) && error.contains("line "),
            "{words}: {error}"
        );
        assert!(!error.contains("hunter2"), "{error}");
    }
    let loaded = load(
        &(mail("\"smtps://u:hunter2@localhost\"", "") + &hook(good, &signed)),
        "",
    );
    assert!(!format!("{:?}", loaded.unwrap()).contains("hunter2"));
}

#[test]
fn a_broken_template_does_not_load() {
    let tables = mail_table(25) + "template = \"notice.txt\"";
    let cases = [
        ("Hello {{ link }}", "must begin with"),
        (
            "Subject: a\nBcc: b@example.test\n\n{{ link }}",
            "must begin with",
        ),
        (
            "Subject: a\n\n{{ link }} {{ reason }}",
            "line 3 of the template",
        ),
        ("Subject: a\n\n{% if %}", "syntax error"),
        (
            "Subject: a\n\n{% if kind != 'consent' %}{{ link }}{% endif %}",
            "\"consent\"",
        ),
    ];
    for (template, words) in cases {
        let error = load(&tables, template).expect_err(template);
        assert!(error.contains(words), "{words}: {error}");
    }
}

#[test]
fn mail_that_leaves_the_machine_is_encrypted_unless_the_policy_says_not() {
    let cases = [
        ("smtp://mail.example.test", Encryption::StartTls, 587),
        ("smtps://mail.example.test", Encryption::Tls, 465),
        ("smtp://mail.example.test?tls=none", Encryption::None, 25),
        ("smtp://[::1]:2525", Encryption::None, 2525),
    ];
    for (url, encryption, port) in cases {
        let policy = load(&mail(&format!("{url:?}"), ""), "").unwrap();
        let relay = policy.mail.unwrap().relay(&policy.folder).unwrap();
        assert_eq!((relay.encryption, relay.port), (encryption, port));
    }
}

#[test]
fn a_secret_comes_from_the_environment_and_a_missing_one_is_a_warning() {
    let from = |name: &str| {
        let login = format!("username = \"u\"\npassword = {{ env = \"{name}\" }}");
        load(&mail("\"smtp://localhost\"", &login), "").unwrap()
    };
    let policy = from("PATH");
    let login = policy.mail.unwrap().relay(&policy.folder).unwrap().login;
    assert_eq!(login.unwrap().1, std::env::var("PATH").unwrap());
    let warnings = from("UNDERSTUDY_NOT_SET").notice_warnings();
    assert!(
        warnings[0].contains("UNDERSTUDY_NOT_SET is not set"),
        "{warnings:?}"
    );
}
