//! BDD automata and their algorithms.
