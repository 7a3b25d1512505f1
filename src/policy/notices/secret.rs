//! A value that may be kept out of the policy file, and is never printed.

use std::{
    fmt, fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "write the value in quotes, or { file = \"PATH\" }, or { env = \"NAME\" }"
)]
pub enum Secret {
    Inline(String),
    File { file: PathBuf },
    Env { env: String },
}

impl Secret {
    /// Read at each use, so that a changed file takes effect without a restart.
    pub fn read(&self, folder: &Path) -> Result<String, String> {
        let (value, place) = match self {
            Self::Inline(value) => return Ok(value.clone()),
            Self::File { file } => {
                let path = folder.join(file);
                let place = format!("the file {}", path.display());
                let text = fs::read_to_string(&path)
                    .map_err(|error| format!("{place} cannot be read: {error}"))?;
                (text, place)
            }
            Self::Env { env } => {
                let place = format!("the environment variable {env}");
                // The error would repeat a value that is not UTF-8.
                let text = std::env::var(env).map_err(|_| format!("{place} is not set"))?;
                (text, place)
            }
        };
        match value
            .trim_start_matches('\u{FEFF}')
            .trim_end_matches(['\r', '\n'])
        {
            "" => Err(format!("{place} is empty")),
            value => Ok(value.to_owned()),
        }
    }

    pub(super) fn is_inline(&self) -> bool {
        matches!(self, Self::Inline(_))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(secret)")
    }
}
