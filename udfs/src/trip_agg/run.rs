//! The layout of a run of observations, as it waits in memory, spills and is shuffled.
//!
//! A run is rows of little-endian words: a time, then coordinates. Most receivers report whole seconds and at most seven
//! decimals, which fit in words of half the size. Such a narrow run ends in one spare byte, so its odd length marks it.

/// An observation: the bits of its time, then of its `WORDS - 1` coordinates.
pub(super) type Row<const WORDS: usize> = [u64; WORDS];

/// The bytes of a wide word.
pub(super) const WIDE: usize = 8;
/// The bytes of a narrow word.
pub(super) const NARROW: usize = 4;

const MICROS_A_SECOND: u64 = 1_000_000;
const STEPS_A_UNIT: f64 = 1e7;

#[derive(Clone, Copy)]
pub(super) enum Run<'a, const WORDS: usize> {
    Wide(&'a [[[u8; WIDE]; WORDS]]),
    Narrow(&'a [[[u8; NARROW]; WORDS]]),
}

impl<'a, const WORDS: usize> Run<'a, WORDS> {
    pub fn of(bytes: &'a [u8]) -> Self {
        match bytes.len() % 2 {
            0 => Self::Wide(bytes.as_chunks().0.as_chunks().0),
            _ => Self::Narrow(bytes.as_chunks().0.as_chunks().0),
        }
    }

    /// The length in bytes of a run of so many rows, in words of `word_bytes`.
    pub fn bytes_for(rows: usize, word_bytes: usize) -> usize {
        rows * WORDS * word_bytes + usize::from(word_bytes == NARROW && rows > 0)
    }

    pub fn len(self) -> usize {
        match self {
            Self::Wide(rows) => rows.len(),
            Self::Narrow(rows) => rows.len(),
        }
    }

    #[inline(always)]
    pub fn row(self, index: usize) -> Row<WORDS> {
        match self {
            Self::Wide(rows) => rows[index].map(u64::from_le_bytes),
            Self::Narrow(rows) => std::array::from_fn(|word| widen(word, rows[index][word])),
        }
    }

    pub fn rows(self) -> impl Iterator<Item = Row<WORDS>> {
        (0..self.len()).map(move |index| self.row(index))
    }
}

/// The nearest narrow form of a row's `word`th word. It may stand for the word only if [`widen`] gives that back.
#[inline(always)]
pub(super) fn narrow(word: usize, bits: u64) -> [u8; NARROW] {
    // Adding this leaves the nearest integer in the low bits, which vectorises where `round` would be a call.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let count = match word {
        0 => bits / MICROS_A_SECOND,
        _ => (f64::from_bits(bits) * STEPS_A_UNIT + ROUNDER).to_bits(),
    };
    (count as u32).to_le_bytes()
}

#[inline(always)]
pub(super) fn widen(word: usize, count: [u8; NARROW]) -> u64 {
    match word {
        0 => u64::from(u32::from_le_bytes(count)) * MICROS_A_SECOND,
        _ => (f64::from(i32::from_le_bytes(count)) / STEPS_A_UNIT).to_bits(),
    }
}
