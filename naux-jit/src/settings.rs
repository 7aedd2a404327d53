//! How the JIT is to work.

use std::fmt;

use crate::{InjectedFault, Pass};

/// The calls or loop iterations that make code hot, unless a user says otherwise. By then the vm
/// has spent about as long on it as the baseline tier takes to compile it.
pub const DEFAULT_THRESHOLD: u32 = 4000;

/// A way to compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// Quickly, with little inlining and few passes.
    Baseline,
    /// With the whole inlining budget, every pass, and Cranelift.
    Optimizing,
}

impl fmt::Display for Tier {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Baseline => "baseline",
            Self::Optimizing => "optimizing",
        })
    }
}

/// How the JIT is to work.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The calls or loop iterations that make code hot. At 1, whatever runs twice is compiled.
    pub threshold: u32,
    /// Whether the JIT weighs costs and benefits. Without, the threshold alone decides.
    pub is_adaptive: bool,
    /// The one tier to use, if not both.
    pub only_tier: Option<Tier>,
    /// Whether the program goes on while another thread optimises. Without, every run is the same.
    pub in_background: bool,
    /// If set, the report has each unit's SSA after this pass, its Cranelift IR and its machine code.
    pub listed_pass: Option<Pass>,
    /// Whether to name compiled code for `perf`, in `/tmp/perf-PID.map`.
    pub writes_perf_map: bool,
    pub(crate) injected_fault: Option<InjectedFault>,
    disabled_passes: u16,
}

impl Settings {
    /// Switches a pass off, unless the code would be wrong without it.
    pub fn disable(&mut self, pass: Pass) {
        self.disabled_passes |= u16::from(pass.is_optional()) << pass as u16;
    }

    /// For tests only: has the JIT make this fault.
    ///
    /// # Safety
    /// Wrong code can break memory. Only programs on which this fault cannot may be run.
    #[allow(unsafe_code)]
    pub unsafe fn inject(&mut self, fault: Option<InjectedFault>) {
        self.injected_fault = fault;
    }

    pub(crate) fn is_enabled(&self, pass: Pass) -> bool {
        self.disabled_passes >> pass as u16 & 1 == 0
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threshold: DEFAULT_THRESHOLD,
            is_adaptive: true,
            only_tier: None,
            in_background: true,
            listed_pass: None,
            writes_perf_map: false,
            injected_fault: None,
            disabled_passes: 0,
        }
    }
}
