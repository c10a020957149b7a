//! Finds the boxes that overlap a box: Guttman, "R-trees: a dynamic index structure for spatial searching" (1984).

use std::ops::ControlFlow;
use std::sync::OnceLock;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::Bounds;

/// An R-tree over boxes of space and time, any side of which may be infinite.
///
/// ```
/// # use wakeline_kernels::proximity::{Bounds, BoxIndex};
/// let index = BoxIndex::new(vec![(7, Bounds::space((0.0, 0.0), (2.0, 2.0)))]);
/// let meets = |x| index.search(&Bounds::space((x, 1.0), (9.0, 9.0)), |_| std::ops::ControlFlow::Break(())).is_break();
/// assert_eq!([2.0, 2.1].map(meets), [true, false]);
/// ```
#[derive(Debug)]
pub struct BoxIndex {
    boxes: Vec<(u32, Bounds)>,
    /// The axis that each of the tree's dimensions stands for.
    axes: [usize; 3],
    tree: RTree<GeomWithData<Rectangle<[f64; 3]>, u32>>,
    directory: OnceLock<Option<Directory>>,
}

impl BoxIndex {
    /// Indexes boxes, each with the number by which it is reported.
    pub fn new(mut boxes: Vec<(u32, Bounds)>) -> Self {
        boxes.retain(|(_, bounds)| !bounds.is_empty());
        // The tree splits every dimension in turn, so an axis on which all boxes agree is replaced by a useful one.
        let side = |at: usize, axis: usize| (boxes[at].1.min[axis], boxes[at].1.max[axis]);
        let useful: Vec<usize> =
            (0..3).filter(|&axis| (1..boxes.len()).any(|at| side(at, axis) != side(0, axis))).collect();
        let axes = std::array::from_fn(|dimension| useful.iter().copied().cycle().nth(dimension).unwrap_or(0));
        let leaves =
            boxes.iter().zip(0..).map(|((_, bounds), at)| GeomWithData::new(envelope(bounds, axes).into(), at));
        Self { tree: RTree::bulk_load(leaves.collect()), axes, boxes, directory: OnceLock::new() }
    }

    /// Visits the number of each box that overlaps `query`, until told to stop.
    #[inline]
    pub fn search(&self, query: &Bounds, mut visit: impl FnMut(u32) -> ControlFlow<()>) -> ControlFlow<()> {
        let mut test = |at: u32| match &self.boxes[at as usize] {
            (number, bounds) if bounds.overlaps(query) => visit(*number),
            _ => ControlFlow::Continue(()),
        };
        if query.min[..2] == query.max[..2]
            && let Some(directory) = self.directory.get_or_init(|| Directory::new(&self.boxes))
            && let Some(few) = directory.few_at(query.min[0], query.min[1])
        {
            return few.iter().copied().try_for_each(test);
        }
        if query.is_empty() {
            return ControlFlow::Continue(());
        }
        self.tree.locate_in_envelope_intersecting_int(&envelope(query, self.axes), |leaf| test(leaf.data))
    }
}

fn envelope(bounds: &Bounds, axes: [usize; 3]) -> AABB<[f64; 3]> {
    let finite = |corner: [f64; 3]| axes.map(|axis| corner[axis].clamp(-1e100, 1e100));
    AABB::from_corners(finite(bounds.min), finite(bounds.max))
}

/// A grid that lists the boxes over each cell. It answers for a point several times faster than the tree.
#[derive(Debug)]
struct Directory {
    extent: Bounds,
    cells_per_unit: [f64; 2],
    side: usize,
    starts: Vec<u32>,
    entries: Vec<u32>,
}

impl Directory {
    /// Gives up on boxes that are endless, or that overlap so much that the lists would outweigh the tree.
    fn new(boxes: &[(u32, Bounds)]) -> Option<Self> {
        let extent = boxes.iter().map(|(_, bounds)| *bounds).reduce(|a, b| a.hull(&b))?;
        let side = (4 * boxes.len().isqrt()).min(512);
        let cells_per_unit = [0, 1].map(|axis| side as f64 / (extent.max[axis] - extent.min[axis]));
        if !cells_per_unit.iter().all(|cells| cells.is_normal()) {
            return None;
        }
        let mut directory = Self { extent, cells_per_unit, side, starts: vec![0; side * side + 1], entries: vec![] };
        let mut listed = Vec::new();
        for ((_, bounds), at) in boxes.iter().zip(0u32..) {
            let [columns, rows] =
                [0, 1].map(|axis| directory.step(bounds.min[axis], axis)..=directory.step(bounds.max[axis], axis));
            listed.extend(rows.flat_map(|row| columns.clone().map(move |column| ((row * side + column) as u32, at))));
            if listed.len() > 4 * (side * side + boxes.len()) {
                return None;
            }
        }
        listed.sort_unstable();
        listed.iter().for_each(|(cell, _)| directory.starts[*cell as usize + 1] += 1);
        (0..side * side).for_each(|cell| directory.starts[cell + 1] += directory.starts[cell]);
        directory.entries = listed.into_iter().map(|(_, at)| at).collect();
        Some(directory)
    }

    #[inline]
    fn step(&self, coordinate: f64, axis: usize) -> usize {
        (((coordinate - self.extent.min[axis]) * self.cells_per_unit[axis]) as u32 as usize).min(self.side - 1)
    }

    /// The boxes that may hold a point, unless there are so many that the tree is faster.
    #[inline]
    fn few_at(&self, x: f64, y: f64) -> Option<&[u32]> {
        let cell = self.step(y, 1) * self.side + self.step(x, 0);
        let listed = &self.entries[self.starts[cell] as usize..self.starts[cell + 1] as usize];
        (listed.len() <= 32).then_some(listed)
    }
}
