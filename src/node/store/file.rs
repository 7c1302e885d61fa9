//! Finding a store's file, and making one appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use redb::backends::FileBackend;

use super::StoreError;
use crate::replica::Identity;

/// A file under another name, until it is whole. So a crash leaves no half-made store, and an empty file is always
/// damage.
pub(crate) struct Draft {
    path: PathBuf,
    name: PathBuf,
    file: File,
}

pub(crate) fn open(path: &Path) -> Result<FileBackend, StoreError> {
    found(File::options().read(true).write(true).open(path)).map(FileBackend::new)
}

pub(super) fn open_to_read(path: &Path) -> Result<File, StoreError> {
    found(File::open(path))
}

pub(crate) fn create<R>(path: &Path, fill: impl FnOnce(FileBackend) -> Result<R, StoreError>) -> Result<R, StoreError> {
    Draft::new(path)?.fill(fill)
}

impl Draft {
    pub(crate) fn new(path: &Path) -> Result<Self, StoreError> {
        if path.symlink_metadata().is_ok() {
            return Err(StoreError::Exists);
        }
        let name = path.with_file_name(std::format!(".causeproof-{:016x}.new", Identity::random().id().get()));
        let file = File::options().read(true).write(true).create_new(true).open(&name)?;
        Ok(Self { path: path.into(), name, file })
    }

    pub(crate) fn fill<R>(self, fill: impl FnOnce(FileBackend) -> Result<R, StoreError>) -> Result<R, StoreError> {
        let made = fill(FileBackend::new(self.file.try_clone()?))?;
        let path = self.path.clone();
        link(&self.name, &path)?;
        drop(self);
        sync_directory(&path)?;
        Ok(made)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // It is gone already if it had to be renamed.
        let _ = fs::remove_file(&self.name);
    }
}

fn found(opened: io::Result<File>) -> Result<File, StoreError> {
    opened.map_err(|error| if error.kind() == ErrorKind::NotFound { StoreError::NotFound } else { error.into() })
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

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_draft_that_cannot_be_linked_is_renamed() {
        let directory = tempfile::tempdir().unwrap();
        let [draft, path] = ["draft", "path"].map(|name| directory.path().join(name));
        // A directory takes no hard link, like a file on FAT.
        fs::create_dir(&draft).unwrap();
        link(&draft, &path).unwrap();
        assert_eq!((draft.exists(), path.exists()), (false, true));
    }

    #[test]
    fn the_directory_that_is_synced_is_the_files_own() {
        let directory = tempfile::tempdir().unwrap();
        let paths = [directory.path().join("file"), "file".into(), directory.path().join("missing/file")];
        assert_eq!(paths.map(|path| sync_directory(&path).is_ok()), [true, true, false]);
    }
}
