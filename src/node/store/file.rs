//! Finding a store's file, and making one appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use redb::backends::FileBackend;

use super::StoreError;
use crate::replica::Identity;

pub(crate) fn open(path: &Path) -> Result<FileBackend, StoreError> {
    match File::options().read(true).write(true).open(path) {
        Ok(file) => Ok(FileBackend::new(file)),
        Err(error) if error.kind() == ErrorKind::NotFound => Err(StoreError::NotFound),
        Err(error) => Err(error.into()),
    }
}

/// Fills a file under another name first. So a crash leaves no half-made store, and an empty file is always damage.
pub(crate) fn create<R>(path: &Path, fill: impl FnOnce(FileBackend) -> Result<R, StoreError>) -> Result<R, StoreError> {
    if path.symlink_metadata().is_ok() {
        return Err(StoreError::Exists);
    }
    let mut draft = PathBuf::from(path);
    draft.set_file_name(std::format!(".causeproof-{:016x}.new", Identity::random().id().get()));
    let file = File::options().read(true).write(true).create_new(true).open(&draft)?;
    let made = fill(FileBackend::new(file)).and_then(|made| link(&draft, path).map(|()| made));
    // The draft is gone already if it had to be renamed.
    let _ = fs::remove_file(&draft);
    let made = made?;
    sync_directory(path)?;
    Ok(made)
}

/// Unlike a rename, a link never replaces a file that another process has just made.
fn link(draft: &Path, path: &Path) -> Result<(), StoreError> {
    match fs::hard_link(draft, path) {
        Ok(()) => Ok(()),
        Err(_) if path.symlink_metadata().is_ok() => Err(StoreError::Exists),
        // Some file systems, such as FAT, have no links.
        Err(_) => Ok(fs::rename(draft, path)?),
    }
}

/// A new name survives a power cut only once its directory is on disk. Only Unix has a call for that.
fn sync_directory(path: &Path) -> io::Result<()> {
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if cfg!(unix) { File::open(directory)?.sync_all() } else { Ok(()) }
}
