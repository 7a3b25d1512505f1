use std::path::Path;

use understudy::policy::Policy;

use crate::support::understudy;

const EXAMPLE: &str = include_str!("../../../examples/shop/understudy.toml");

#[test]
fn the_example_loads_with_the_designs_defaults_and_paths_beside_it() {
    let policy = Policy::parse(EXAMPLE, Path::new("/etc/support/understudy.toml"), false).unwrap();
    assert_eq!(
        policy.server.database,
        "sqlite:///etc/support/understudy.db"
    );
    let limits = &policy.limits;
    assert_eq!(
        [
            limits.starts_per_hour,
            limits.sensitive_per_hour,
            limits.requests_per_minute
        ],
        [10, 20, 600]
    );
    assert_eq!(
        [limits.failures_before_cooldown, limits.cooldown_minutes],
        [5, 15]
    );
    let approvals: Vec<bool> = policy.apps[0]
        .scopes
        .iter()
        .map(|scope| scope.needs_approval())
        .collect();
    assert_eq!(approvals, [false, true, true]);
}

#[test]
fn an_error_names_the_line_and_the_mend() {
    let order = "\"GET /accounts/orders/{order:int}/\"";
    for (right, wrong, mend) in [
        (
            "max_minutes = 20",
            "max_minuets = 20",
            "Write `max_minutes`",
        ),
        ("max_minutes = 20", "max_minutes = 0", "from 1 to"),
        ("max_minutes = 20", "max_minutes = twenty", "quot"),
        (
            "default_minutes = 15",
            "default_minutes = 30",
            "Use 20 or less",
        ),
        (
            "access = \"act\"",
            "access = \"write\"",
            "Use one of: view, export, act",
        ),
        (
            "title = \"Correct an address\"",
            "approval = false\ntitle = \"Correct\"",
            "always needs approval",
        ),
        (
            "url = \"http://shop.localhost:3000\"",
            "url = \"http://localhost:3001\"",
            "own host name",
        ),
        (
            "url = \"http://shop.localhost:3000\"",
            "url = \"http://shop.localhost/shop\"",
            "Remove anything else",
        ),
        (
            "home = \"/accounts/orders/\"",
            "home = \"//other.example.test\"",
            "plain path",
        ),
        (
            "home = \"/accounts/orders/\"",
            "reveal = [\"phone\"]\nhome = \"/\"",
            "no mask named",
        ),
        (order, "\"/accounts/orders/\"", "write a method"),
        (order, "\"get /accounts/orders/\"", "use GET, POST"),
        (order, "\"GET /accounts/{order:float}/\"", "{order:int}"),
        (order, "\"GET /accounts/*\"", "{*name} for the rest"),
        (order, "\"GET /{*rest}/orders\"", "put it last"),
        (order, "\"GET /accounts/../orders\"", "ambiguous"),
        (order, "\"GET /_understudy/exit\"", "reserved"),
        (
            order,
            "\"DELETE /accounts/orders/{order:int}/\"",
            "Move it to an act scope",
        ),
        (
            order,
            "\"GET /accounts/change-password/\"",
            "forbidden by \"identity.change\"",
        ),
        (
            order,
            "\"GET /password-reset/{token}/\"",
            "forbidden by \"identity.change\"",
        ),
        (
            order,
            "{ route = \"POST /search\", feilds = [] }",
            "Write `fields`",
        ),
    ] {
        let text = EXAMPLE.replacen(right, wrong, 1);
        let line = EXAMPLE[..EXAMPLE.find(right).unwrap()]
            .matches('\n')
            .count()
            + 1;
        let error = Policy::parse(&text, Path::new("policy.toml"), false)
            .unwrap_err()
            .message;
        assert!(
            error.starts_with(&format!("policy.toml, line {line}: ")),
            "{wrong}: {error}"
        );
        assert!(error.contains(mend), "{wrong}: {error}");
    }
}

#[test]
fn a_missing_key_is_named_with_its_table() {
    for (key, table) in [
        ("area", "[apps.shop.scopes.\"orders.view\"]"),
        ("upstream", "[apps.shop]"),
        ("identity", "[apps.shop]"),
    ] {
        let text = EXAMPLE.replacen(&format!("\n{key} = "), "\n# ", 1);
        let error = Policy::parse(&text, Path::new("policy.toml"), false)
            .unwrap_err()
            .message;
        assert!(
            error.contains(key) && error.contains("Add") && error.contains(table),
            "{error}"
        );
    }
}

#[tokio::test]
async fn init_writes_a_policy_that_loads_and_never_overwrites_one() {
    let folder = tempfile::tempdir().unwrap();
    let run = async |arguments: &[&str]| {
        understudy(folder.path(), None, arguments, "sample password\n").await
    };
    run(&["serve"]).await.fails_with("understudy init");
    run(&["init"]).await.ok();
    let add = [
        "staff",
        "add",
        "a@example.test",
        "--name",
        "A",
        "--role",
        "agent",
        "--password-stdin",
    ];
    run(&add).await.ok();
    assert!(folder.path().join("understudy.db").exists());
    run(&["init"]).await.fails_with("already exists");
}
