//! The one module that names oxidd, whose manager holds the nodes of every guard.

use ksafe_core::{Error, ErrorKind, Limit, Result, address_space};
use oxidd::bdd::{BDDFunction, BDDManagerRef};
use oxidd::{BooleanFunction, ManagerRef};
use oxidd_core::util::Own;
use oxidd_core::{DiagramRules, Edge, Manager};

use super::{Bdd, Node};

/// Hides the manager's type and its lifetimes from the rest of the crate.
pub(super) trait Store {
    /// `None` when the manager is full.
    fn make(&mut self, node: Node) -> Option<Bdd>;
}

/// Holds one reference to every node until the job ends. So nothing is ever collected, and a node's
/// number is a handle that can be copied and cached freely.
struct Pinned<'m, M: Manager> {
    manager: &'m M,
    edges: Vec<Own<M::Edge>>,
}

impl<M: Manager> Store for Pinned<'_, M> {
    fn make(&mut self, node: Node) -> Option<Bdd> {
        let child = |bdd: Bdd| self.manager.clone_edge(self.edges[bdd.index()].borrowed());
        let children = [child(node.high), child(node.low)];
        let edge =
            M::Rules::reduce(self.manager, node.var, children).then_insert(self.manager, node.var).ok()?;
        let id = edge.raw().node_id();
        // With one thread and no collection, the index manager numbers its nodes consecutively.
        if id == self.edges.len() {
            self.edges.push(edge);
        } else {
            self.manager.drop_edge(edge);
        }
        (id < self.edges.len()).then_some(Bdd(id as u32))
    }
}

impl<M: Manager> Drop for Pinned<'_, M> {
    fn drop(&mut self) {
        // The manager is about to go as a whole; releasing the nodes one by one would be wasted.
        for edge in self.edges.drain(..) {
            edge.into_raw();
        }
    }
}

/// oxidd's own operations recurse once for each variable.
pub const STACK_BYTES_PER_VARIABLE: usize = 1024;

/// An oxidd manager with one worker, or an error where oxidd would abort for lack of address space.
pub fn new_manager(nodes: usize, cache: usize) -> Result<BDDManagerRef> {
    const STACK_VARIABLE: &str = "OXIDD_STACK_SIZE";
    if let Some(available) = address_space() {
        let stack: u64 =
            std::env::var(STACK_VARIABLE).ok().and_then(|bytes| bytes.parse().ok()).unwrap_or(1 << 30);
        // Up to three managers are alive at once.
        if 3 * (stack + 16 * nodes as u64 + 20 * cache as u64) > available {
            let message = format!(
                "ulimit leaves too little address space for the BDD manager; \
                 lower the limit on nodes, or set {STACK_VARIABLE}=1000000 to shrink its stack"
            );
            return Err(Error::new(ErrorKind::Limit(Limit::Memory), message));
        }
    }
    Ok(oxidd::bdd::new_manager(nodes, cache, 1))
}

/// Runs `job` on a fresh manager, which ends with it.
pub(super) fn with_store<T>(
    vars: u32,
    capacity: usize,
    job: impl FnOnce(&mut dyn Store) -> Result<T>,
) -> Result<T> {
    let manager = new_manager(capacity, 1)?;
    manager.with_manager_exclusive(|manager| manager.add_vars(vars));
    manager.with_manager_shared(|manager| {
        let edges = vec![BDDFunction::f_edge(manager), BDDFunction::t_edge(manager)];
        let mut store = Pinned { manager, edges };
        if !store.edges.iter().map(|edge| edge.raw().node_id()).eq(0..2) {
            return Err(Error::unsupported(
                "ksafe needs oxidd's index manager, but `manager-pointer` is enabled",
            ));
        }
        job(&mut store)
    })
}
