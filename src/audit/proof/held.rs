//! The checkpoint file: what was signed, kept where the database's writers cannot take it back.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use super::{Checkpoint, checkpoint::Purpose};
use crate::{Error, Result, policy::Policy};

/// Holds a few dozen lines, so the newest is among them however instances took turns.
const TAIL_BYTES: u64 = 8192;

/// By default it is named after the database, so that trying another database raises no alarm.
pub fn checkpoint_file(policy: &Policy) -> PathBuf {
    if let Some(file) = &policy.audit.checkpoint_file {
        return policy.folder.join(file);
    }
    // Only the last part of the address, which holds no password.
    let address = policy.server.database.split('?').next();
    let name = address.and_then(|address| address.rsplit(['/', '\\', '@']).next());
    let name = name.unwrap_or_default();
    let name = name.replace(|c: char| !c.is_alphanumeric() && !"._-".contains(c), "_");
    policy.server.keys.join(format!("{name}.checkpoints.jsonl"))
}

pub(crate) fn failed(path: &Path, error: &io::Error) -> Error {
    Error::fault(format!("cannot use {}: {error}", path.display()))
}

/// Creates the folder that `path` is in. It may be the key folder, so it is private.
pub(crate) fn make_folder(path: &Path) -> io::Result<()> {
    let mut folder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
    folder.recursive(true).create(path.parent().unwrap_or(path))
}

fn open(path: &Path) -> Result<Option<File>> {
    match File::open(path) {
        Ok(file) => Ok(Some(file)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(failed(path, &error)),
    }
}

/// A line torn by a crash or a full disk is passed over: the next checkpoint covers its events.
fn parse(line: &[u8]) -> Option<Checkpoint> {
    let checkpoint: Checkpoint = serde_json::from_slice(line).ok()?;
    (checkpoint.purpose == Purpose::Chain).then_some(checkpoint)
}

fn tail(file: &mut File) -> io::Result<Vec<u8>> {
    let from = file.metadata()?.len().saturating_sub(TAIL_BYTES);
    file.seek(SeekFrom::Start(from))?;
    let mut tail = Vec::new();
    file.read_to_end(&mut tail)?;
    Ok(tail)
}

pub(crate) fn newest(path: &Path) -> Result<Option<Checkpoint>> {
    let Some(mut file) = open(path)? else {
        return Ok(None);
    };
    let tail = tail(&mut file).map_err(|error| failed(path, &error))?;
    let checkpoints = tail.split(|&byte| byte == b'\n').filter_map(parse);
    Ok(checkpoints.max_by_key(|checkpoint| checkpoint.through))
}

/// The checkpoints that the file holds now. Those added later are left out.
pub(crate) fn all(path: &Path) -> Result<impl Iterator<Item = Result<Checkpoint>> + Send + use<>> {
    let lines = match open(path)? {
        Some(file) => {
            let length = file.metadata()?.len();
            Some(BufReader::new(file.take(length)).split(b'\n'))
        }
        None => None,
    };
    let path = path.to_owned();
    Ok(lines
        .into_iter()
        .flatten()
        .filter_map(move |line| match line {
            Ok(line) => parse(&line).map(Ok),
            Err(error) => Some(Err(failed(&path, &error))),
        }))
}

pub(crate) async fn append(path: PathBuf, checkpoint: &Checkpoint) -> Result<()> {
    let line = checkpoint.line();
    let append = move |path: &Path| {
        make_folder(path)?;
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.read(true).append(true).create(true).open(path)?;
        let torn = tail(&mut file)?.last().is_some_and(|&byte| byte != b'\n');
        // One write, so that lines from several instances do not mingle.
        file.write_all(format!("{}{line}\n", if torn { "\n" } else { "" }).as_bytes())?;
        file.sync_data()
    };
    let work = move || append(&path).map_err(|error| failed(&path, &error));
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Error::fault)?
}
