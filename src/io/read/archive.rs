//! A file's bytes, out of any `.gz` or `.zip` around them.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

use super::delimited::count;
use super::sheet::check_rows;
use crate::io::print::extension;
use crate::support::{Error, Result, invalid, limits};

pub const ZIP: &[u8] = b"PK\x03\x04";
const GZIP: &[u8] = b"\x1f\x8b";

pub const STREAMING_HELP: &str = "Select reads a file with separators of any size, and keeps only the rows that match";

/// Hands `consume` the contents, and the extension of the file that holds them.
pub fn with_contents<T>(path: &Path, consume: impl FnOnce(&mut dyn BufRead, &str) -> Result<T>) -> Result<T> {
    let name = path.display().to_string();
    let failed = |cause| unreadable(&name, &cause);
    let mut file = BufReader::with_capacity(1 << 16, std::fs::File::open(path).map_err(failed)?);
    let start = file.fill_buf().map_err(failed)?;
    if start.starts_with(GZIP) {
        let mut unpacked = BufReader::new(Gzip(Some(GzDecoder::new(file))));
        return consume(&mut unpacked, &extension(&path.with_extension("")));
    }
    if !start.starts_with(ZIP) {
        return consume(&mut file, &extension(path));
    }
    let bytes = read_rest(&mut file, Vec::new(), &name)?;
    let damaged = |cause| invalid!("cannot read {name} as a workbook or a .zip file: {cause}");
    let mut archive = zip::ZipArchive::new(Cursor::new(&bytes)).map_err(damaged)?;
    if ["[Content_Types].xml", "xl/workbook.xml", "mimetype"].iter().any(|part| archive.index_for_name(part).is_some())
    {
        return consume(&mut &bytes[..], &extension(path));
    }
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(damaged)?;
        let own = String::from_utf8_lossy(member.name_raw()).into_owned();
        if !is_packing(&own) {
            members.push((index, own));
        }
    }
    let [(index, member)] = &members[..] else {
        return Err(invalid!("{name} holds {} files, and only a .zip of one is read", members.len()).help("unpack it"));
    };
    consume(&mut BufReader::new(archive.by_index(*index).map_err(damaged)?), &extension(Path::new(member)))
}

/// The members of a gzip file in turn, without the zeros that pad it to a whole block. `None` is its end.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|byte| **byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// A folder, a hidden file, or the notes that come with a download.
fn is_packing(member: &str) -> bool {
    let own = member.rsplit('/').next().unwrap_or_default().to_lowercase();
    own.is_empty() || own.starts_with('.') || own.starts_with("readme")
}

pub fn unreadable(name: &str, cause: &std::io::Error) -> Error {
    Error::io(format_args!("read {name}"), cause)
}

/// `bytes`, and all that follows them.
pub fn read_rest(contents: &mut dyn BufRead, mut bytes: Vec<u8>, name: &str) -> Result<Vec<u8>> {
    let most = limits::FILE_BYTES.most as u64 + 1;
    contents.take(most).read_to_end(&mut bytes).map_err(|cause| unreadable(name, &cause))?;
    check_size(&bytes)?;
    Ok(bytes)
}

pub fn check_size(bytes: &[u8]) -> Result<()> {
    limits::FILE_BYTES.check(bytes.len() as f64).map_err(|error| error.help(STREAMING_HELP))
}

/// Refuses too many lines, or one whose cells would fill the memory. The text starts in line `first` of its file.
pub fn check_lines(text: &str, name: &str, first: usize) -> Result<()> {
    // Empty lines do not count, and leaving them out takes longer.
    if check_rows(count(text.as_bytes(), b'\n')).is_err() {
        check_rows(text.as_bytes().array_windows().filter(|[a, b]| *a != b'\n' && *b == b'\n').count())?;
    }
    check_long_lines(text, name, first, |line| {
        limits::LINE_BYTES.check(line.len() as f64)?;
        b",;\t|& ".iter().try_for_each(|separator| limits::LINE_CELLS.check(count(line, *separator) as f64))
    })
}

/// JSON is often saved as one line, however many rows it has, so only its values count.
pub fn check_json_lines(text: &str, name: &str) -> Result<()> {
    check_long_lines(text, name, 1, |line| limits::LINE_VALUES.check(count(line, b',') as f64))
}

fn check_long_lines(text: &str, name: &str, first: usize, check: impl Fn(&[u8]) -> Result<()>) -> Result<()> {
    let is_long = |text: &str| text.len() as f64 > limits::LINE_CELLS.most;
    if !is_long(text) {
        return Ok(());
    }
    text.lines().zip(first..).filter(|(line, _)| is_long(line)).try_for_each(|(line, number)| {
        check(line.as_bytes()).map_err(|error| error.help(format!("this is line {number} of {name}")))
    })
}
