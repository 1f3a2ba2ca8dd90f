//! Snapshot tests that compare by meaning, on [insta](https://insta.rs). They need the feature `insta`.
//!
//! [`assert_policy_snapshot!`](crate::assert_policy_snapshot) stores a short formula, and passes exactly when
//! the property is still the stored one, however a later release would word it. `cargo insta review` works as
//! for any snapshot.

use std::sync::Arc;

#[doc(hidden)]
pub use insta;
use insta::{Comparator, Snapshot};
use ksafe_core::{Limits, Result};

use crate::spec::{Side, Spec};

/// An insta [`Comparator`] for texts that [`Spec::parse`] reads. Two match if they are the same property.
#[derive(Clone)]
pub struct ByMeaning {
    limits: Limits,
    report: Arc<dyn Fn(&str) + Send + Sync>,
}

impl ByMeaning {
    /// `report` is told how two snapshots differ, or why they could not be compared.
    pub fn new(report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { limits: Limits::default(), report: Arc::new(report) }
    }

    /// Compares under these limits, and not the default ones.
    #[must_use]
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// `None` if the two are the same property.
    fn account(&self, stored: &str, new: &str) -> Result<Option<String>> {
        let read = |text, name| {
            Spec::parse_with(text, &Default::default(), &self.limits).map_err(|error| error.in_file(name))
        };
        let difference =
            read(stored, "the stored snapshot")?.difference(&read(new, "the new value")?, &self.limits)?;
        let difference =
            difference.with_origin(Side::First, "the snapshot").with_origin(Side::Second, "the new policy");
        Ok((!difference.comparison().holds()).then(|| difference.to_string()))
    }
}

impl Comparator for ByMeaning {
    fn matches(&self, reference: &Snapshot, test: &Snapshot) -> bool {
        let [Some(stored), Some(new)] =
            [reference, test].map(|snapshot| snapshot.as_text().map(ToString::to_string))
        else {
            return false;
        };
        if stored == new {
            return true;
        }
        let failure = self
            .account(&stored, &new)
            .unwrap_or_else(|error| Some(format!("the policies could not be compared: {error}\n")));
        failure.inspect(|failure| (self.report)(failure)).is_none()
    }

    fn dyn_clone(&self) -> Box<dyn Comparator> {
        Box::new(self.clone())
    }
}

/// Pins the property of an [`Automaton`](crate::Automaton) or a [`Spec`], as
/// [`Spec::to_snapshot`] writes it. It needs the feature `insta`.
///
/// Like `insta::assert_snapshot!`, it takes a value, a name and a value, or a value and an inline `@"..."`.
/// If the property has changed, it prints the [`Difference`](crate::Difference) before insta fails the test.
///
/// ```
/// let policy = ksafe::compile("forall x, y. G(a_x -> a_y)")?;
/// ksafe::assert_policy_snapshot!(policy, @"forall p, q. G(a_p <-> a_q)");
/// # Ok::<(), ksafe::Error>(())
/// ```
///
/// # Panics
/// If the test fails, or the value cannot be written within the default limits.
#[macro_export]
macro_rules! assert_policy_snapshot {
    (@pin $policy:expr, $text:ident => $($arguments:tt)*) => {{
        let spec = $crate::Spec::from($policy.clone());
        let $text = spec.to_snapshot(&$crate::Limits::default()).expect("the policy cannot be written");
        let mut settings = $crate::snapshot::insta::Settings::clone_current();
        let by_meaning = $crate::snapshot::ByMeaning::new(|report| ::std::eprintln!("{report}"));
        settings.set_comparator(::std::boxed::Box::new(by_meaning));
        let _bound = settings.bind_to_scope();
        $crate::snapshot::insta::assert_snapshot!($($arguments)*);
    }};
    ($policy:expr, @$inline:literal $(,)?) => {
        $crate::assert_policy_snapshot!(@pin $policy, text => text, @$inline)
    };
    ($name:expr, $policy:expr $(,)?) => {
        $crate::assert_policy_snapshot!(@pin $policy, text => $name, text, ::std::stringify!($policy))
    };
    ($policy:expr $(,)?) => {
        $crate::assert_policy_snapshot!($crate::snapshot::insta::internals::AutoName, $policy)
    };
}
