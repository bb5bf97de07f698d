//! Writing a file so that it is either whole or as it was.

use std::io::Write;
use std::path::Path;

use crate::support::{Error, Result, job};

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        // Through a link, the file it points to is replaced, and not the link.
        let target = std::fs::canonicalize(path).unwrap_or_else(|_| path.into());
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
