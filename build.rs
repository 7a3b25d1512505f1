//! Rebuilds the crate when a file that it embeds is added or changed.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    for folder in ["migrations", "public", "style"] {
        println!("cargo::rerun-if-changed={folder}");
    }
    // Only a checkout has a browser bundle; a packaged crate may not write beside its source.
    if Path::new("end2end").is_dir() && env::var_os("CARGO_FEATURE_SSR").is_some() {
        // Cargo takes a missing folder for a changed one, and would rebuild every time.
        fs::create_dir_all("target/site/pkg")?;
        println!("cargo::rerun-if-changed=target/site/pkg");
    }
    Ok(())
}
