//! The text of a script, with the name that it goes by in messages.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::io::read::{decode, read_text};
use crate::support::{Error, Result, Source, job, limits, memory};
use crate::syntax::{self, Statement};

/// A script, or one statement of it.
#[derive(Clone)]
pub struct Script {
    source: Arc<Source>,
    directory: Option<PathBuf>,
    /// For one statement: all of them, and which it is.
    part: Option<(Arc<Vec<Statement>>, usize)>,
}

impl Script {
    /// `name` stands for it in error reports.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { source: Arc::new(Source { name: name.into(), text: text.into() }), directory: None, part: None }
    }

    /// Reads a file. The paths inside it are relative to it.
    pub fn open(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        let path = path.as_ref();
        let text = job::catch(|| read_text(path))?;
        Ok(Self { directory: path.parent().map(Path::to_owned), ..Self::new(path.display().to_string(), text) })
    }

    /// Reads a stream to its end, in any encoding that a file may have.
    pub fn read(name: &str, stream: impl Read) -> std::result::Result<Self, Error> {
        let mut bytes = Vec::new();
        let mut stream = stream.take(limits::FILE_BYTES.most as u64 + 1);
        stream.read_to_end(&mut bytes).map_err(|cause| Error::io(format_args!("read {name}"), &cause))?;
        limits::FILE_BYTES.check(bytes.len() as f64)?;
        Ok(Self::new(name, decode(&bytes, name)?))
    }

    /// Its statements, to be run one by one: cancelling one then keeps what those before it bound.
    pub fn statements(&self) -> std::result::Result<Vec<Self>, Error> {
        if self.part.is_some() {
            return Ok(vec![self.clone()]);
        }
        let all = Arc::new(job::catch(|| syntax::parse(&self.source))?);
        let part = |index| Ok(Self { part: Some((all.clone(), index)), ..self.clone() });
        memory::collect((0..all.len()).map(part), |_| self.directory.as_ref().map_or(0, PathBuf::capacity))
    }

    /// Whether it could still become a script if more lines followed.
    pub fn is_unfinished(&self) -> bool {
        syntax::is_unfinished(&self.source.text)
    }

    pub(super) fn directory(&self) -> Option<&Path> {
        self.directory.as_deref()
    }

    pub(super) fn with_statements(&self, run: impl FnOnce(Arc<Source>, &[Statement]) -> Result<()>) -> Result<()> {
        match &self.part {
            Some((all, index)) => run(self.source.clone(), &all[*index..=*index]),
            None => run(self.source.clone(), &syntax::parse(&self.source)?),
        }
    }
}
