//! `understudy init`.

use std::{fs::File, io::Write, path::Path};

use crate::{Error, Result};

const TEMPLATE: &str = include_str!("init.toml");
const NEXT_STEPS: &[&str] = &[
    "staff add you@example.com --name \"Your Name\" --role agent",
    "customers import customers.csv --app myapp",
    "learn --customer TEST_CUSTOMER_ID",
    "check --customer TEST_CUSTOMER_ID",
    "serve",
];

pub fn run(config: &Path) -> Result<()> {
    let name = config.display();
    let written = File::create_new(config).and_then(|mut file| file.write_all(TEMPLATE.as_bytes()));
    written.map_err(|error| match error.kind() {
        std::io::ErrorKind::AlreadyExists => {
            Error::invalid(format!("{name} already exists, and was left as it is."))
        }
        _ => Error::invalid(format!("Cannot write {name}: {error}.")),
    })?;
    let option = if config == Path::new("understudy.toml") {
        String::new()
    } else {
        format!(" --config {name}")
    };
    println!(
        "Wrote {name}. Describe your app in it, then:
"
    );
    for command in NEXT_STEPS {
        println!("    understudy{option} {command}");
    }
    Ok(())
}

/// The policy without the template's scope, if nobody has touched that. It describes no real app.
pub fn without_example_scope(policy: &str) -> String {
    let example = TEMPLATE.split("\n\n").find(|it| it.contains(".scopes."));
    // Its header has the app's id, which may have been changed.
    let keys = example
        .and_then(|it| it.split_once("\"]\n"))
        .map(|(_, keys)| keys);
    let found = keys.and_then(|keys| policy.split_once(&format!("\n{keys}\n\n")));
    match found.and_then(|(before, after)| Some((before.rsplit_once('\n')?.0, after))) {
        Some((before, after)) => format!("{before}\n\n{after}"),
        None => policy.to_owned(),
    }
}
