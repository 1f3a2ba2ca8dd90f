//! Random paths through a diagram.

use fastrand::Rng;

use crate::dice::pick;
use crate::learn::diagram::{Diagram, NodeId};

/// For each node of a diagram, the last edges of its shortest paths.
pub(super) struct Paths(Vec<Vec<(NodeId, bool)>>);

impl Paths {
    pub fn new(diagram: &Diagram) -> Self {
        let mut entries = vec![Vec::new(); diagram.nodes.len()];
        let mut depths = vec![usize::MAX; entries.len()];
        depths[0] = 0;
        let mut todo = std::collections::VecDeque::from([0]);
        while let Some(node) = todo.pop_front() {
            for bit in [false, true].into_iter().filter(|_| !diagram.is_violation(node)) {
                let (next, depth) = (diagram.next(node, bit), depths[node as usize] + 1);
                if depths[next as usize] == usize::MAX {
                    depths[next as usize] = depth;
                    todo.push_back(next);
                }
                if depths[next as usize] == depth {
                    entries[next as usize].push((node, bit));
                }
            }
        }
        Self(entries)
    }

    /// The bits of a random shortest path to a random node, and one more.
    pub fn draw(&self, rng: &mut Rng) -> Vec<bool> {
        let (mut node, mut bits) =
            (rng.u32(..NodeId::try_from(self.0.len()).unwrap_or(NodeId::MAX)), vec![rng.bool()]);
        while let Some(&(earlier, bit)) = pick(rng, &self.0[node as usize]) {
            bits.push(bit);
            node = earlier;
        }
        bits.reverse();
        bits
    }
}
