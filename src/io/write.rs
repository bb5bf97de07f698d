//! Writing a file so that it is either whole or as it was.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::support::{Error, Result, job};

/// Where a path leads, through any links, whether or not a file is there yet.
fn destination(path: &Path) -> std::io::Result<PathBuf> {
    // As many as Linux follows.
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match std::fs::read_link(&path) {
            Ok(target) => path = path.parent().unwrap_or(Path::new("")).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(std::io::Error::other("its links go round in a circle"))
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        // Through a link, the file it points to is replaced, and not the link.
        let target = destination(path)?;
        let directory = target.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        let existing = std::fs::metadata(&target).ok();
        if existing.as_ref().is_some_and(|old| !old.is_file() || old.permissions().readonly()) {
            return Err(std::io::Error::other("it is read-only, or not a plain file"));
        }
        let create = |name: &Path| std::fs::File::create_new(name);
        let mut draft = tempfile::Builder::new().prefix(".sojourn-").make_in(directory, create)?;
        if let Some(old) = existing {
            draft.as_file().set_permissions(old.permissions())?;
        }
        for chunk in bytes.chunks(1 << 20) {
            job::checkpoint();
            draft.as_file_mut().write_all(chunk)?;
        }
        draft.as_file().sync_all()?;
        draft.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| Error::io(format_args!("write {}", path.display()), &cause))
}
