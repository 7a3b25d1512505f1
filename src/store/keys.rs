//! Signing keys. They live in files, so that write access to the database cannot forge a signature.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use crate::{Error, Result};

#[derive(Clone, Debug)]
pub struct Keys {
    folder: PathBuf,
}

impl Keys {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let path = self.folder.join(name);
        match fs::read(&path) {
            Ok(key) => require_private(&path).map(|()| Some(key)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(failed(&path, &error)),
        }
    }

    /// Fails if any key is open to other users, whether or not it is needed yet.
    pub fn require_all_private(&self) -> Result<()> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut keys = files.map(|file| file.path()).filter(|path| {
            path.extension()
                .is_some_and(|it| it == "pem" || it == "key")
        });
        keys.try_for_each(|key| require_private(&key))
    }

    /// If two instances make the key at once, both end up with the one that was written first.
    pub fn read_or_make(
        &self,
        name: &str,
        make: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<Vec<u8>> {
        if let Some(key) = self.read(name)? {
            return Ok(key);
        }
        let path = self.folder.join(name);
        match self.write_new(&path, &make()?) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                Err(failed(&path, &error))
            }
            _ => fs::read(&path).map_err(|error| failed(&path, &error)),
        }
    }

    fn write_new(&self, path: &Path, key: &[u8]) -> io::Result<()> {
        let mut folder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(&self.folder)?;
        // A temporary file is readable by its owner alone, and appears whole or not at all.
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        file.write_all(key)?;
        file.as_file().sync_all()?;
        file.persist_noclobber(path)?;
        Ok(())
    }
}

fn failed(path: &Path, error: &io::Error) -> Error {
    Error::fault(format!("cannot use the key {}: {error}", path.display()))
}

#[cfg(unix)]
fn require_private(path: &Path) -> Result<()> {
    use std::os::unix::fs::PermissionsExt;
    if fs::metadata(path)?.permissions().mode() & 0o077 == 0 {
        return Ok(());
    }
    let path = path.display();
    Err(Error::fault(format!(
        "the key {path} is open to other users. Run: chmod 600 {path}"
    )))
}

#[cfg(not(unix))]
fn require_private(_: &Path) -> Result<()> {
    Ok(())
}
