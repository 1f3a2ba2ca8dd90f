//! A model as BDDs: its conditions, and the states that follow a set of steps.
//!
//! The transition relation is the conjunction of `next = function` over all latches, and is never built
//! whole. An image conjoins its parts one by one, and quantifies a variable as soon as no later part reads
//! it. That is exact, because `exists v. (f & g)` is `(exists v. f) & g` where `g` does not read `v`.

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result, address_space};
use oxidd::bdd::{BDDFunction as Bdd, BDDManagerRef};
use oxidd::util::{AllocResult, OptBool};
use oxidd::{
    BooleanFunction, BooleanFunctionQuant, BooleanOperator, Function, FunctionSubst, Manager, ManagerRef,
    Subst, VarNo,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::aig::{Leaf, Lit, Node};
use crate::model::Model;

/// The parts of the transition relation are joined up to this many nodes.
const CLUSTER_NODES: usize = 1500;
/// Garbage is collected when the nodes have doubled, and are at least this many.
const COLLECT_FROM: usize = 1 << 20;

/// A *step* is a state together with the inputs.
pub(super) struct Transitions<'a> {
    diagrams: Diagrams<'a>,
    /// A latch's next value is the variable after its own.
    latches: Vec<VarNo>,
    inputs: Vec<VarNo>,
    /// The parts of the transition relation, each with the variables that no later part reads.
    clusters: Vec<(Bdd, Bdd)>,
    rename: Subst<Bdd>,
    constraint: Bdd,
    pub initial: Bdd,
    pub target: Bdd,
    pub watched: Vec<Bdd>,
}

/// An oxidd manager with one worker, or an error where oxidd would abort for lack of address space.
fn new_manager(nodes: usize, cache: usize) -> Result<BDDManagerRef> {
    const STACK_VARIABLE: &str = "OXIDD_STACK_SIZE";
    if let Some(available) = address_space() {
        let stack: u64 =
            std::env::var(STACK_VARIABLE).ok().and_then(|bytes| bytes.parse().ok()).unwrap_or(1 << 30);
        // A manager that has ended may keep its room for a moment.
        if 2 * (stack + 16 * nodes as u64 + 20 * cache as u64) > available {
            let message = format!(
                "ulimit leaves too little address space for the BDD manager; \
                 lower the limit on nodes, or set {STACK_VARIABLE}=1000000 to shrink its stack"
            );
            return Err(Error::new(ErrorKind::Limit(Limit::Memory), message));
        }
    }
    Ok(oxidd::bdd::new_manager(nodes, cache, 1))
}

struct Diagrams<'a> {
    manager: BDDManagerRef,
    limits: &'a Limits,
    collect_at: std::cell::Cell<usize>,
}

impl<'a> Diagrams<'a> {
    fn new(variables: VarNo, limits: &'a Limits) -> Result<Self> {
        // The bounded search has the other half of the memory.
        let nodes = (limits.get(Limit::Nodes) / 2).min(1 << 30) as usize;
        let cache = (variables as usize * 8192).clamp(1 << 12, 1 << 22).min(nodes / 4);
        let manager = new_manager(nodes, cache.max(1))?;
        manager.with_manager_exclusive(|manager| manager.add_vars(variables));
        Ok(Self { manager, limits, collect_at: COLLECT_FROM.min(nodes / 2).into() })
    }

    /// The result of an operation, unless the nodes or the time ran out.
    pub fn admit(&self, result: AllocResult<Bdd>) -> Result<Bdd> {
        self.limits.check()?;
        self.manager.with_manager_shared(|manager| {
            if manager.approx_num_inner_nodes() > self.collect_at.get() {
                manager.gc();
                self.collect_at.set(self.collect_at.get().max(2 * manager.num_inner_nodes()));
            }
        });
        result.map_err(|_| self.limits.exceeded(Limit::Nodes))
    }

    fn constant(&self, value: bool) -> Bdd {
        self.manager.with_manager_shared(|manager| if value { Bdd::t(manager) } else { Bdd::f(manager) })
    }

    fn literal(&self, variable: VarNo, value: bool) -> Result<Bdd> {
        self.admit(self.manager.with_manager_shared(|manager| match value {
            true => Bdd::var(manager, variable),
            false => Bdd::not_var(manager, variable),
        }))
    }

    fn cube(&self, literals: impl IntoIterator<Item = (VarNo, bool)>) -> Result<Bdd> {
        let mut literals: Vec<_> = literals.into_iter().collect();
        literals.sort_unstable();
        let above = |cube: Bdd, &(variable, value)| self.admit(self.literal(variable, value)?.and(&cube));
        literals.iter().rev().try_fold(self.constant(true), above)
    }
}

/// The functions of the roots. A gate's BDD is dropped as soon as its last user is built.
fn functions(
    model: &Model,
    roots: &[Lit],
    diagrams: &Diagrams<'_>,
    variable: impl Fn(Leaf) -> VarNo,
) -> Result<Vec<Bdd>> {
    let nodes = model.aig.nodes();
    let mut users = vec![0_usize; nodes.len()];
    roots.iter().for_each(|root| users[root.node()] += 1);
    for (index, node) in nodes.iter().enumerate().rev() {
        if let (Node::And(a, b), 1..) = (node, users[index]) {
            users[a.node()] += 1;
            users[b.node()] += 1;
        }
    }
    let unused = diagrams.constant(false);
    let mut built: Vec<Bdd> = Vec::with_capacity(nodes.len());
    for (index, node) in nodes.iter().enumerate() {
        let function = match *node {
            Node::Leaf(leaf) if users[index] > 0 => diagrams.literal(variable(leaf), true)?,
            Node::And(a, b) if users[index] > 0 => {
                let (left, right) = (&built[a.node()], &built[b.node()]);
                let gate = diagrams.admit(match (a.is_negated(), b.is_negated()) {
                    (false, false) => left.and(right),
                    (true, false) => left.imp_strict(right),
                    (false, true) => right.imp_strict(left),
                    (true, true) => left.nor(right),
                })?;
                for operand in [a.node(), b.node()] {
                    users[operand] -= 1;
                    if users[operand] == 0 {
                        built[operand] = unused.clone();
                    }
                }
                gate
            }
            _ => unused.clone(),
        };
        built.push(function);
    }
    let signed = |root: &Lit| match &built[root.node()] {
        function if root.is_negated() => diagrams.admit(function.not()),
        function => Ok(function.clone()),
    };
    roots.iter().map(signed).collect()
}

fn support(function: &Bdd) -> FxHashSet<VarNo> {
    let (mut todo, mut seen, mut variables) =
        (vec![function.clone()], FxHashSet::default(), FxHashSet::default());
    while let Some(function) = todo.pop() {
        if let Some((high, low)) = function.cofactors()
            && seen.insert(function.clone())
        {
            // Variables are never reordered, so a level is a variable.
            variables.insert(function.with_manager_shared(|manager, edge| manager.get_node(edge).level()));
            todo.extend([high, low]);
        }
    }
    variables
}

impl<'a> Transitions<'a> {
    pub fn new(model: &Model, limits: &'a Limits) -> Result<Self> {
        let aig = &model.aig;
        let (mut inputs, mut latches) = (vec![0; aig.inputs().len()], vec![0; aig.latches().len()]);
        let mut variables = 0;
        for leaf in model.leaves_as_met(true) {
            match leaf {
                Leaf::Input(index) => (inputs[index], variables) = (variables, variables + 1),
                Leaf::Latch(index) => (latches[index], variables) = (variables, variables + 2),
            }
        }
        let diagrams = Diagrams::new(variables, limits)?;
        let nexts = aig.latches().iter().map(|latch| latch.next);
        let roots: Vec<Lit> = [model.constraint, model.target]
            .into_iter()
            .chain(nexts)
            .chain(model.watched.iter().copied())
            .collect();
        let mut functions = functions(model, &roots, &diagrams, |leaf| match leaf {
            Leaf::Input(index) => inputs[index],
            Leaf::Latch(index) => latches[index],
        })?;
        let watched = functions.split_off(2 + latches.len());
        let mut nexts: Vec<(VarNo, Bdd)> = latches.iter().copied().zip(functions.split_off(2)).collect();
        nexts.sort_by_key(|&(latch, _)| std::cmp::Reverse(latch));

        let mut parts = vec![diagrams.constant(true)];
        for (latch, next) in nexts {
            let part = diagrams.admit(diagrams.literal(latch + 1, true)?.equiv(&next))?;
            let last = parts.len() - 1;
            if parts[last].node_count() + part.node_count() < CLUSTER_NODES {
                parts[last] = diagrams.admit(parts[last].and(&part))?;
            } else {
                parts.push(part);
            }
        }
        let clusters = schedule(parts, inputs.iter().chain(&latches).copied().collect(), &diagrams)?;
        let present =
            latches.iter().map(|&latch| diagrams.literal(latch, true)).collect::<Result<Vec<_>>>()?;
        Ok(Self {
            rename: Subst::new(latches.iter().map(|latch| latch + 1).collect(), present),
            initial: diagrams.cube(latches.iter().map(|&latch| (latch, false)))?,
            constraint: functions[0].clone(),
            target: functions[1].clone(),
            diagrams,
            latches,
            inputs,
            clusters,
            watched,
        })
    }

    pub fn admit(&self, result: AllocResult<Bdd>) -> Result<Bdd> {
        self.diagrams.admit(result)
    }

    /// Those of the steps that keep the constraint.
    pub fn allowed(&self, steps: &Bdd) -> Result<Bdd> {
        self.admit(steps.and(&self.constraint))
    }

    /// The states that the allowed ones of these steps lead to.
    pub fn image(&self, steps: &Bdd) -> Result<Bdd> {
        let apply = |so_far: Bdd, (part, done): &(Bdd, Bdd)| {
            self.admit(so_far.apply_exists(BooleanOperator::And, part, done))
        };
        self.admit(self.clusters.iter().try_fold(self.allowed(steps)?, apply)?.substitute(&self.rename))
    }

    /// Those of the steps that are allowed and lead to this state.
    pub fn leading_to(&self, steps: &Bdd, state: &[bool]) -> Result<Bdd> {
        let next =
            self.diagrams.cube(self.latches.iter().map(|latch| latch + 1).zip(state.iter().copied()))?;
        let narrow =
            |so_far: Bdd, (part, _): &(Bdd, Bdd)| self.admit(so_far.and(&self.admit(part.restrict(&next))?));
        self.clusters.iter().try_fold(self.allowed(steps)?, narrow)
    }

    /// The state and the inputs of one of the steps.
    pub fn pick(&self, steps: &Bdd) -> Option<(Vec<bool>, Vec<bool>)> {
        let cube = steps.pick_cube(|_, _, _| false)?;
        let values = |variables: &[VarNo]| {
            variables.iter().map(|&variable| cube[variable as usize] == OptBool::True).collect()
        };
        Some((values(&self.latches), values(&self.inputs)))
    }
}

/// Orders the parts so that variables can be quantified early: next comes the part with the most
/// variables that no other part still needs.
fn schedule(
    parts: Vec<Bdd>,
    mut quantified: FxHashSet<VarNo>,
    diagrams: &Diagrams<'_>,
) -> Result<Vec<(Bdd, Bdd)>> {
    let with_support = |part: Bdd| (support(&part).intersection(&quantified).copied().collect(), part);
    let mut waiting: Vec<(Vec<VarNo>, Bdd)> = parts.into_iter().map(with_support).collect();
    let mut readers: FxHashMap<VarNo, usize> = FxHashMap::default();
    waiting
        .iter()
        .flat_map(|(support, _)| support)
        .for_each(|&variable| *readers.entry(variable).or_default() += 1);
    quantified.retain(|variable| !readers.contains_key(variable));
    let mut clusters = vec![(
        diagrams.constant(true),
        diagrams.cube(quantified.into_iter().map(|variable| (variable, true)))?,
    )];
    while let Some(best) = (0..waiting.len()).max_by_key(|&index| {
        waiting[index].0.iter().map(|variable| 1024 / (readers[variable] * readers[variable])).sum::<usize>()
    }) {
        let (support, part) = waiting.remove(best);
        support.iter().for_each(|variable| *readers.entry(*variable).or_default() -= 1);
        let done = support.into_iter().filter(|variable| readers[variable] == 0);
        clusters.push((part, diagrams.cube(done.map(|variable| (variable, true)))?));
    }
    Ok(clusters)
}
