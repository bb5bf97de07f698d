//! From bytes to text: the one place that deals with encodings and line endings.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::archive::{read_rest, with_contents};
use crate::support::{Result, invalid, memory};

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    with_contents(path, |contents, _| read_rest(contents, Vec::new(), &path.display().to_string()))
}

pub fn read_text(path: &Path) -> Result<String> {
    decode(&read_bytes(path)?, &path.display().to_string())
}

/// UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; anything else is read as Windows-1252, which leaves
/// digits and separators right in every legacy code page.
pub fn decode(bytes: &[u8], name: &str) -> Result<String> {
    // The text is copied up to three times on its way.
    memory::check_room(3 * bytes.len())?;
    let zeros = |parity| bytes.iter().take(400).skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    let many = bytes.len().min(400) / 4;
    let utf32 = |read: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().map(|unit| char::from_u32(read(*unit)).unwrap_or('\0')).collect::<String>()
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        _ => {
            let encoding = match Encoding::for_bom(bytes) {
                Some((encoding, _)) => encoding,
                None if zeros(1) > many => UTF_16LE,
                None if zeros(0) > many => UTF_16BE,
                None if std::str::from_utf8(bytes).is_ok() => UTF_8,
                None => WINDOWS_1252,
            };
            encoding.decode(bytes).0.into_owned()
        }
    };
    let text = text.trim_end_matches(['\0', '\x1a']);
    if text.contains('\0') {
        return Err(invalid!("{name} is not a text file"));
    }
    if !text.contains('\r') && !text.contains('\u{feff}') {
        return Ok(text.into());
    }
    Ok(text.replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n"))
}
