//! Formulas of any size.

pub fn all(parts: impl IntoIterator<Item = String>) -> String {
    format!("({})", parts.into_iter().collect::<Vec<_>>().join(" & "))
}

pub fn noninterference(bits: usize) -> String {
    format!("forall x, y. o{{0..{0}}}_x = o{{0..{0}}}_y W i{{0..{0}}}_x != i{{0..{0}}}_y", bits - 1)
}

pub fn wires(order: impl IntoIterator<Item = usize>) -> String {
    format!(
        "forall x, y. G{}",
        all(order.into_iter().map(|j| format!("((i{j}_x <-> i{j}_y) -> (o{j}_x <-> o{j}_y))")))
    )
}

pub fn lanes(count: usize) -> String {
    format!(
        "forall x, y. {}",
        all((0..count).map(|j| format!("((o{j}_x <-> o{j}_y) W !(i{j}_x <-> i{j}_y))")))
    )
}

pub fn history(steps: usize) -> String {
    format!("forall x, y. G((a_x & !a_y) -> X[{steps}] (b_x -> b_y))")
}

/// Among `outputs + 1` traces with equal inputs, two have equal outputs.
pub fn quantitative(outputs: usize) -> String {
    let inputs = (1..=outputs).map(|j| format!("G(i_x0 <-> i_x{j})"));
    let differences = (0..=outputs).flat_map(|a| (0..a).map(move |b| format!("F(o_x{a} xor o_x{b})")));
    let prefix: String = (0..=outputs).map(|j| format!("forall x{j}. ")).collect();
    format!("{prefix}!{}", all(inputs.chain(differences)))
}
