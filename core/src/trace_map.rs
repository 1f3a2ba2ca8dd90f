use crate::{Error, Result};

/// A function from the traces of one tuple to those of another. It need not be injective.
///
/// It acts on a guard by renaming proposition `p` on trace `i` to `p` on trace `images[i]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TraceMap {
    images: Vec<usize>,
    target_arity: usize,
}

impl TraceMap {
    /// The map that sends trace `i` to `images[i]`, in a tuple of `target_arity` traces.
    pub fn new(images: impl Into<Vec<usize>>, target_arity: usize) -> Result<Self> {
        let images = images.into();
        if images.is_empty() || images.iter().any(|&image| image >= target_arity) {
            return Err(Error::input(format!(
                "{images:?} is not a map into {target_arity} traces counted from 0"
            )));
        }
        Ok(Self { images, target_arity })
    }

    /// At most three maps on `arity` traces that compose to all the others: swap the first two,
    /// rotate all, and merge the second into the first.
    #[doc(hidden)]
    pub fn generators(arity: usize) -> Vec<Self> {
        let map = |image: &dyn Fn(usize) -> usize| Self {
            images: (0..arity).map(image).collect(),
            target_arity: arity,
        };
        let mut maps = Vec::new();
        if arity >= 2 {
            maps.push(map(&|i| if i < 2 { 1 - i } else { i }));
            maps.push(map(&|i| if i == 1 { 0 } else { i }));
        }
        if arity >= 3 {
            maps.push(map(&|i| (i + 1) % arity));
        }
        maps
    }

    /// Fails unless it maps exactly `arity` traces.
    #[doc(hidden)]
    pub fn fits(&self, arity: usize) -> Result<()> {
        match self.images.len() {
            mapped if mapped == arity => Ok(()),
            mapped => Err(Error::input(format!("the map is for {mapped} traces, but the arity is {arity}"))),
        }
    }

    /// The image of each trace.
    pub fn images(&self) -> &[usize] {
        &self.images
    }

    /// The number of traces in the tuple that it maps into.
    pub fn target_arity(&self) -> usize {
        self.target_arity
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_generators_compose_to_every_map() {
        for arity in 1..=4_usize {
            let mut todo = vec![(0..arity).collect::<Vec<_>>()];
            let mut seen = BTreeSet::from_iter(todo.clone());
            while let Some(map) = todo.pop() {
                for generator in TraceMap::generators(arity) {
                    let composed: Vec<usize> = map.iter().map(|&i| generator.images()[i]).collect();
                    if seen.insert(composed.clone()) {
                        todo.push(composed);
                    }
                }
            }
            assert_eq!(seen.len(), arity.pow(arity as u32));
        }
    }
}
