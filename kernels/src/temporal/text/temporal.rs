//! The text of temporal values.

use std::fmt::Write;

use super::spans::read_time;
use super::{Literal, Parse, Scanner, ShowSrid, Style, write_list};
use crate::Result;
use crate::temporal::{Base, Checked, Form, Frame, Interp, Subtype, Temporal, TemporalBuf, Time, time};

impl<B: Base + Literal> Literal for Temporal<'_, B> {
    fn write(&self, out: &mut String, style: Style) {
        let Form { subtype, interp, frame } = self.form;
        let unusual_step = B::CONTINUOUS && interp == Interp::Step;
        let shows_srid = match style.srid {
            ShowSrid::Never => false,
            ShowSrid::UnlessDefault => frame != Frame::new(0, frame.geodetic),
            ShowSrid::Always => frame.srid != 0,
        };
        if shows_srid {
            let _ = write!(out, "SRID={}{}", frame.srid, if unusual_step { ',' } else { ';' });
        }
        if unusual_step {
            out.push_str("Interp=Step;");
        }
        let continuous = interp != Interp::Discrete;
        let braced = subtype == Subtype::SequenceSet || (subtype == Subtype::Sequence && !continuous);
        out.extend(braced.then_some('{'));
        write_list(out, self.sequences(), |out, sequence| {
            out.extend(continuous.then_some(if sequence.lower_inc { '[' } else { '(' }));
            write_list(out, sequence.instants(), |out, (at, value)| {
                value.write(out, style);
                out.push('@');
                time::write(out, at, ' ');
            });
            out.extend(continuous.then_some(if sequence.upper_inc { ']' } else { ')' }));
        });
        out.extend(braced.then_some('}'));
    }
}

impl<B: Base + Parse> Parse for TemporalBuf<B> {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.srid_prefix()?;
        let mut interp = Interp::default_for::<B>();
        if scanner.eat("Interp=") {
            let known = |name: &str| Interp::parse(name).ok().filter(|&interp| interp != Interp::Discrete);
            interp = scanner.word("Step or Linear", |c| matches!(c, ';' | ','), known)?;
            scanner.either(";", ",")?;
            scanner.srid_prefix()?;
        }
        let braced = scanner.eat("{");
        let continuous = scanner.rest().starts_with(['[', '(']);
        let (subtype, sequences) = match (braced, continuous) {
            (false, false) => (Subtype::Instant, vec![(vec![read_instant(scanner)?], true, true)]),
            (true, false) => (Subtype::Sequence, vec![(scanner.list(read_instant)?, true, true)]),
            (false, true) => (Subtype::Sequence, vec![read_sequence(scanner)?]),
            (true, true) => (Subtype::SequenceSet, scanner.list(read_sequence)?),
        };
        if braced {
            scanner.expect("}")?;
        }
        let frame = Frame::new(scanner.frame.srid, scanner.frame.geodetic);
        let mut value = Checked::new(if continuous { interp } else { Interp::Discrete }, frame, true)?;
        for (instants, lower_inc, upper_inc) in sequences {
            value.sequence(instants, lower_inc, upper_inc)?;
        }
        value.finish(subtype)
    }
}

fn read_instant<B: Parse>(scanner: &mut Scanner) -> Result<(Time, B)> {
    let value = B::read(scanner)?;
    scanner.expect("@")?;
    Ok((read_time(scanner)?, value))
}

/// The instants of a sequence, and whether it includes its start and its end.
type Written<B> = (Vec<(Time, B)>, bool, bool);

fn read_sequence<B: Parse>(scanner: &mut Scanner) -> Result<Written<B>> {
    let lower_inc = scanner.either("[", "(")?;
    let instants = scanner.list(read_instant)?;
    Ok((instants, lower_inc, scanner.either("]", ")")?))
}
