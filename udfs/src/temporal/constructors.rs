//! The constructors of the temporal types. A cast to a type calls the function of its name.

use wakeline_kernels::geodesy;
use wakeline_kernels::temporal::construct::{Samples, constant, sequence_set, with_subtype};
use wakeline_kernels::temporal::lift::map;
use wakeline_kernels::temporal::{Base, Frame, Interp, Subtype, TemporalBuf, span};

use super::interp_or_default;
use crate::declare::{Catalog, Overload, Section, overloads};
use crate::types::wkb::Shape;
use crate::types::*;

const SECTION: Section = Section::Constructors;

/// Declares the constructors of one type. `$distance` measures the gaps of `…SeqSetGaps`, and `$a` and `$b` are the
/// values in the examples.
macro_rules! constructors {
    ($catalog:ident, $marker:ty, $what:literal, $a:literal, $b:literal, $distance:expr) => {{
        type T = $marker;
        type B = <T as TemporalType>::Base;
        type V = <T as TemporalType>::Scalar;
        let name = T::TYPE.name();
        let instants = format!("ARRAY[{name} '{}@2024-05-04 08:00', '{}@2024-05-04 10:00']", $a, $b);
        let sequence = format!("{name} '[{}@2024-05-04 08:00]'", $a);
        let sequences = format!("ARRAY[{sequence}, '[{}@2024-05-04 10:00]']", $b);

        let description = concat!("A ", $what, ", from its text form or from a value and a time.");
        $catalog
            .call(SECTION, name, description, &format!("'{}', timestamptz '2024-05-04 08:00'", $a))
            .with(overloads!(|text: T| -> T { text.to_buf() }))
            .with(overloads!(|value: V, time: Timestamp| -> T {
                let (value, frame) = located::<T>(value);
                TemporalBuf::instant(value.admit(frame.geodetic)?, time, frame.admit()?)
            }))
            .with(overloads!(|value: V, time: TstzSet| -> T {
                let (value, frame) = located::<T>(value);
                constant(value, frame, &span::of_times(time), Interp::Discrete, Subtype::Sequence)?
            }))
            .with(overloads!(|value: V, time: TstzSpan, interp: Optional<Text> = "NULL"| -> T {
                let (value, frame) = located::<T>(value);
                constant(value, frame, &[time], interp_or_default::<B>(interp)?, Subtype::Sequence)?
            }))
            .with(overloads!(|value: V, time: TstzSpanSet, interp: Optional<Text> = "NULL"| -> T {
                let (value, frame) = located::<T>(value);
                constant(value, frame, time, interp_or_default::<B>(interp)?, Subtype::SequenceSet)?
            }));
        let description = "A value of one instant, written as an instant.";
        $catalog
            .call(SECTION, &format!("{name}Inst"), description, &sequence)
            .with(overloads!(|value: T| -> T { with_subtype(&value, Subtype::Instant, None)? }));
        let description = "The sequence through instants that are in order of time, or a value written as a sequence.";
        $catalog
            .call(SECTION, &format!("{name}Seq"), description, &instants)
            .with(overloads!(
                |instants: LongList<T>, interp: Optional<Text> = "NULL",
                 lower_inc: Bool = true, upper_inc: Bool = true| -> T {
                    let interp = interp_or_default::<B>(interp)?;
                    Samples::new(instants)?.map(|samples| samples.sequence(interp, lower_inc, upper_inc)).transpose()?
                }
            ))
            .with(overloads!(|value: T, interp: Optional<Text> = "NULL"| -> T {
                with_subtype(&value, Subtype::Sequence, interp.map(Interp::parse).transpose()?)?
            }));
        let description = "The set of sequences that are in order of time, or a value written as a sequence set.";
        $catalog
            .call(SECTION, &format!("{name}SeqSet"), description, &sequences)
            .with(overloads!(|sequences: List<T>| -> T { sequence_set(&sequences)? }))
            .with(overloads!(|value: T, interp: Optional<Text> = "NULL"| -> T {
                with_subtype(&value, Subtype::SequenceSet, interp.map(Interp::parse).transpose()?)?
            }));
        let description = "The sequence set through instants, with a gap where two are over `maxt` or `maxdist` apart.";
        $catalog
            .call(SECTION, &format!("{name}SeqSetGaps"), description, &format!("{instants}, interval '1 hour'"))
            .with(overloads!(|instants: LongList<T>,
                              maxt: Optional<Interval> = "NULL",
                              maxdist: Optional<Float> = "NULL",
                              interp: Optional<Text> = "NULL"| -> T {
                let distance: fn(&B, &B) -> f64 = $distance;
                let too_far = |a: &B, b: &B| maxdist.is_some_and(|most| most > 0.0 && distance(a, b) > most);
                let interp = interp_or_default::<B>(interp)?;
                Samples::new(instants)?.map(|samples| samples.with_gaps(interp, maxt, too_far)).transpose()?
            }));
    }};
}

/// An argument as a value, and the frame that it names.
fn located<T: TemporalType>(scalar: <T::Scalar as Arg>::Item<'_>) -> (T::Base, Frame) {
    let (value, srid) = T::from_scalar(scalar);
    (value, Frame::new(srid, T::GEODETIC))
}

pub(super) fn declare(catalog: &mut Catalog) {
    constructors!(catalog, TBool, "temporal boolean", "true", "false", |_, _| 0.0);
    constructors!(catalog, TInt, "temporal integer", "1", "2", |a, b| a.abs_diff(*b) as f64);
    constructors!(catalog, TFloat, "temporal float", "1.5", "2.5", |a, b| (a - b).abs());
    constructors!(catalog, TText, "temporal text", "moored", "under way", |_, _| 0.0);
    constructors!(catalog, TGeomPoint, "point that moves in a plane", "POINT(0 0)", "POINT(3 4)", |a, b| {
        (a.x - b.x).hypot(a.y - b.y)
    });
    constructors!(catalog, TGeogPoint, "point that moves on the globe", "POINT(10 55)", "POINT(11 56)", |a, b| {
        geodesy::distance(a.x, a.y, b.x, b.y)
    });

    catalog
        .extend("tint")
        .with(overloads!(|value: TFloat| -> TInt { value.to_integers()? }))
        .with(overloads!(|value: TBool| -> TInt { map(&value, Frame::PLANE, i64::from) }));
    catalog
        .extend("tfloat")
        .with(overloads!(|value: TInt| -> TFloat { map(&value, Frame::PLANE, |value| value as f64) }));
    catalog
        .extend("tgeompoint")
        .with(overloads!(|trip: TGeogPoint| -> TGeomPoint { trip.in_frame(Frame::new(trip.form.frame.srid, false))? }));
    catalog.extend("tgeogpoint").with(overloads!(|trip: TGeomPoint| -> TGeogPoint {
        let frame = Frame::new(trip.form.frame.srid, true);
        trip.in_frame(frame)?
    }));
    let description = "A geometry from WKT, EWKT or WKB, or the area of a box.";
    catalog.function(SECTION, "geometry", description, "SELECT geometry 'SRID=4326;POINT(10 55)'").with([
        Overload::columnar(&[("text", Type::Geometry)], Type::Geometry, |arrays| {
            Geometry::decode(&arrays[0]).map(|_| arrays[0].clone())
        }),
    ]);
    let description = "A geometry whose SRID is 4326 unless it names another. Distances to a tgeogpoint are in metres.";
    catalog.function(SECTION, "geography", description, "SELECT geography 'POINT(10 55)'").with(overloads!(
        |text: Geometry| -> Geometry { Shape { srid: Frame::new(text.srid, true).srid, ..text.clone() } }
    ));
}
