//! The fast path: a record with no quote, searched 64 bytes at a time.

use multiversion::multiversion;
use wide::u8x16;

use super::Dialect;

/// Bytes looked at in one step. As many zero bytes must follow the text.
pub(super) const BLOCK: usize = 64;

/// What lies at the start of a text.
pub(super) enum Found {
    /// A record, with its length before the line end and its number of fields.
    Record { length: usize, fields: usize },
    /// A record that holds a quote.
    Quote,
    /// A record with no line end yet.
    Unfinished,
}

/// Finds the end of the first record, and writes where its first fields end. Later fields are only counted.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt", "x86_64+sse4.2+popcnt"))]
pub(super) fn split(padded: &[u8], dialect: Dialect, field_ends: &mut [u32]) -> Found {
    let (separator, line_end, quote) =
        (u8x16::splat(dialect.separator), u8x16::splat(dialect.line_end), u8x16::splat(b'"'));
    let mut fields = 0;
    for (index, block) in padded.as_chunks::<BLOCK>().0.iter().enumerate() {
        let (mut separators, mut stops) = (0_u64, 0_u64);
        for (lane, bytes) in block.as_chunks::<16>().0.iter().enumerate() {
            let bytes = u8x16::from_array(*bytes);
            separators |= u64::from(bytes.simd_eq(separator).to_bitmask()) << (16 * lane);
            stops |= u64::from((bytes.simd_eq(line_end) | bytes.simd_eq(quote)).to_bitmask()) << (16 * lane);
        }
        separators &= stops.wrapping_sub(1) & !stops;
        let start = index * BLOCK;
        while separators != 0 && fields < field_ends.len() {
            field_ends[fields] = start as u32 + separators.trailing_zeros();
            fields += 1;
            separators &= separators - 1;
        }
        fields += separators.count_ones() as usize;
        if stops != 0 {
            let length = start + stops.trailing_zeros() as usize;
            if padded[length] == b'"' {
                return Found::Quote;
            }
            if let Some(end) = field_ends.get_mut(fields) {
                *end = length as u32;
            }
            return Found::Record { length, fields: fields + 1 };
        }
    }
    Found::Unfinished
}
