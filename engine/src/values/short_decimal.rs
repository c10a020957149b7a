//! The fast path for numbers such as `-57.717315`: eight digits at a time, with no branch on how many there are.

const EACH_BYTE: u64 = u64::MAX / 0xff;
const POWERS_OF_TEN: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// The value of a number with one to seven digits before its point, and one to eight after. Other texts give `None`.
#[inline(always)]
pub(crate) fn short_decimal(field: &[u8]) -> Option<f64> {
    let is_negative = field.first() == Some(&b'-');
    let text = &field[usize::from(is_negative)..];
    let (head, tail) = first_and_last_eight(text)?;
    // Digits have this bit, and a point does not.
    let point = (!head & (0x10 * EACH_BYTE)).trailing_zeros() as usize / 8;
    let decimals = text.len().wrapping_sub(point + 1);
    if !(1..=7).contains(&point) || !(1..=8).contains(&decimals) || text[point] != b'.' {
        return None;
    }
    let as_digits = |word: u64| word ^ (u64::from(b'0') * EACH_BYTE);
    let whole = as_digits(head) << (8 * (8 - point));
    let fraction = as_digits(tail) & (u64::MAX << (8 * (8 - decimals)));
    let over_nine = |digits: u64| (digits | digits.wrapping_add(0x76 * EACH_BYTE)) & (0x80 * EACH_BYTE);
    if over_nine(whole) | over_nine(fraction) != 0 {
        return None;
    }
    // Both integers are exact as doubles, so their quotient is correctly rounded.
    let scale = POWERS_OF_TEN[decimals];
    let magnitude = (value_of(whole) * scale + value_of(fraction)) as i64 as f64 / scale as i64 as f64;
    Some(if is_negative { -magnitude } else { magnitude })
}

/// The ends of a text as little-endian words, in which zeros stand for what lies beyond it.
#[inline(always)]
fn first_and_last_eight(text: &[u8]) -> Option<(u64, u64)> {
    if let (Some(head), Some(tail)) = (text.first_chunk(), text.last_chunk()) {
        return Some((u64::from_le_bytes(*head), u64::from_le_bytes(*tail)));
    }
    let whole = match (text, text.first_chunk(), text.last_chunk()) {
        (_, Some(head), Some(tail)) => {
            u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << (8 * (text.len() - 4))
        }
        (&[first, second, third], ..) => u32::from_le_bytes([first, second, third, 0]).into(),
        _ => return None,
    };
    Some((whole, whole << (8 * (8 - text.len()))))
}

/// Eight digits, the first in the lowest byte, joined into pairs, fours and one number.
#[inline(always)]
fn value_of(digits: u64) -> u64 {
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    (fours & 0xffff) * 10_000 + (fours >> 32)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn plain(text: &[u8]) -> Option<u64> {
        str::from_utf8(text).ok()?.parse().ok().map(f64::to_bits)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn short_decimals_agree_with_the_standard_library(text in "-?[0-9]{1,7}\\.[0-9]{1,8}") {
            prop_assert_eq!(short_decimal(text.as_bytes()).map(f64::to_bits), plain(text.as_bytes()));
        }

        #[test]
        fn any_other_text_is_declined_or_read_alike(
            text in "-?[0-9]{0,10}\\.?[0-9]{0,11}",
            place in 0..20_usize,
            stray in prop_oneof![any::<u8>(), prop::sample::select(&b"./:e-+, \0"[..])],
        ) {
            let mut text = text.into_bytes();
            if let Some(byte) = text.get_mut(place) {
                *byte = stray;
            }
            if let Some(value) = short_decimal(&text) {
                prop_assert_eq!(Some(value.to_bits()), plain(&text));
            }
        }
    }
}
