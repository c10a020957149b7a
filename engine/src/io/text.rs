//! Text as people save it: UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark.

use std::borrow::Cow;
use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The UTF-16 encoding of a file that starts with these bytes, if it has one.
pub(crate) fn utf16_of(start: &[u8]) -> Option<&'static Encoding> {
    match (Encoding::for_bom(start), start) {
        (Some((encoding, _)), _) => (encoding != UTF_8).then_some(encoding),
        (None, [1..=255, 0, 1..=255, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, 0, 1..=255, ..]) => Some(UTF_16BE),
        _ => None,
    }
}

/// Bytes as UTF-8 where they are that, else as Windows-1252, in which any byte has a meaning.
pub(crate) fn utf8_or_windows(bytes: &[u8]) -> Cow<'_, str> {
    let mixed = |_| {
        let parts = bytes
            .utf8_chunks()
            .map(|part| [part.valid().into(), WINDOWS_1252.decode_without_bom_handling(part.invalid()).0]);
        Cow::Owned(parts.flatten().collect::<String>())
    };
    str::from_utf8(bytes).map_or_else(mixed, Cow::Borrowed)
}

/// Whether bytes that are not UTF-8 are unlikely to be Windows-1252 either. Western words seldom have four accents in a row.
pub(crate) fn is_other_code_page(bytes: &[u8]) -> bool {
    bytes.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii())) && str::from_utf8(bytes).is_err()
}

/// The text of a file that is held whole, such as a script or a model. One past `most_mib` is refused.
pub fn read_whole(input: impl Read, most_mib: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    if input.take((most_mib << 20) + 1).read_to_end(&mut bytes)? as u64 > most_mib << 20 {
        return Err(io::Error::other(format!("it is larger than the size limit of {most_mib} MiB for such a file")));
    }
    Ok(decode(&bytes))
}

/// A whole file as text, without its byte-order mark.
pub(crate) fn decode(bytes: &[u8]) -> String {
    match utf16_of(bytes) {
        Some(encoding) => encoding.decode_with_bom_removal(bytes).0.into_owned(),
        None => utf8_or_windows(without_bom(bytes)).into_owned(),
    }
}

/// A value from a file, made short and printable for a message.
pub(crate) fn shown(value: &[u8]) -> String {
    const MOST_CHARACTERS: usize = 120;
    let value = utf8_or_windows(value);
    let printable = value.chars().map(|character| if character.is_control() { ' ' } else { character });
    let ellipsis = value.chars().nth(MOST_CHARACTERS).map(|_| '…');
    printable.take(MOST_CHARACTERS).chain(ellipsis).collect()
}

/// UTF-8 without its byte-order mark.
pub(crate) fn without_bom(text: &[u8]) -> &[u8] {
    text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text)
}
