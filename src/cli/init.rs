//! `understudy init`.

use std::{fs::File, io::Write, path::Path};

use crate::{Error, Result};

const TEMPLATE: &str = include_str!("init.toml");
const NEXT_STEPS: &[&str] = &[
    "staff add you@example.com --name \"Your Name\" --role agent",
    "customers import customers.csv --app myapp",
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
