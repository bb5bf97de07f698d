//! The methods of `docs/methods.md`, and the trace of those that have run.
//!
//! A method calls [`Method::note`] as it starts. The interpreter marks a call's result with the trace of that call.
//! A distribution keeps the trace in which it was made, and notes it again at each question, so that a cached one
//! tells as much as a new one. Work that fails leaves no trace.

use std::cell::Cell;
use std::ops::{BitOr, BitOrAssign};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How far an answer can be trusted, from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Exact,
    Proved,
    Estimated,
    Simulated,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Proved => "proved",
            Self::Estimated => "estimated",
            Self::Simulated => "simulated",
        }
    }
}

macro_rules! methods {
    ($($kind:ident { $($method:ident: $name:literal,)* })*) => {
        #[derive(Clone, Copy)]
        pub enum Method { $($($method,)*)* }

        const METHODS: &[(Method, &str, Kind)] = &[$($((Method::$method, $name, Kind::$kind),)*)*];
    };
}

methods! {
    Exact {
        KeltonLaw: "Kelton-Law recursion",
        Reflection: "Reflection principle",
        BackwardTable: "Backward table",
        Conditioning: "Conditioning",
        PhaseSweep: "Phase sweep",
        DiscreteRecursion: "Discrete recursion",
        Bracketing: "Bracketing",
        PollaczekKhinchine: "Pollaczek-Khinchine",
        ErlangSums: "Erlang sums",
        ProductForm: "Product form",
        TransformSeries: "Transform series",
        TransientFormula: "Transient formula",
        DeterministicQueue: "Deterministic queue",
        ExactElimination: "Exact elimination",
        TandemSweep: "Tandem sweep",
        InterpretedRules: "Interpreted rules",
    }
    Proved {
        Intervals: "Interval arithmetic",
        GammaSeries: "Gamma series",
        ServiceChain: "Service chain",
        ArrivalsPerService: "Arrivals per service",
        CrommelinRoots: "Crommelin's roots",
        DiscreteConvolution: "Discrete convolution",
        ForwardBackward: "Forward-backward",
        PoissonConvolution: "Poisson convolution",
        StageUniformization: "Stage uniformization",
        AveragedWait: "Averaged wait",
        Epochs: "Epochs",
        WindowUniformization: "Window uniformization",
        StationUniformization: "Station uniformization",
        StaffingSearch: "Staffing search",
        AppointmentStages: "Appointment stages",
        CoxianUniformization: "Coxian uniformization",
        SparseUniformization: "Sparse uniformization",
        BoundedSolution: "Bounded linear solution",
        TandemFloats: "Tandem sweep in floats",
        CyclicElimination: "Elimination with cycles",
        MatrixAnalytic: "Matrix-analytic",
        Settling: "Settling",
        Squaring: "Squaring",
        ChebyshevSeries: "Chebyshev series",
        ExponentialDecay: "Exponential decay",
        ReflectedWalk: "Reflected walk",
    }
    Estimated {
        Lattice: "Lattice",
        AppointmentLattice: "Appointment lattice",
        ScheduleSearch: "Schedule search",
        SubmodularSearch: "Submodular search",
        Quadrature: "Quadrature",
        TabulatedSum: "Tabulated sum",
        GradedQuadrature: "Graded quadrature",
        ContourIntegral: "Contour integral",
        BackwardEuler: "Backward Euler",
        MatrixGeometric: "Matrix-geometric",
        RepeatedDay: "Repeated day",
        SampledRates: "Sampled rates",
        Truncation: "Truncation",
        AssumedSettling: "Assumed settling",
        FitSearch: "Fit search",
        Widening: "Widening",
    }
    Simulated {
        MonteCarlo: "Monte Carlo",
    }
}

const _: () = assert!(METHODS.len() <= u64::BITS as usize, "a set of methods has a bit for each");

impl Method {
    /// Records that it runs.
    pub fn note(self) {
        Methods::from(self).note();
    }
}

/// A set of methods.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Methods(u64);

impl Methods {
    pub const NONE: Self = Self(0);

    /// Records that the work in hand rests on them.
    pub fn note(self) {
        TRACE.set(TRACE.get() | self);
    }

    pub fn contains(self, other: Self) -> bool {
        self | other == self
    }

    fn rows(self) -> impl Iterator<Item = &'static (Method, &'static str, Kind)> {
        METHODS.iter().filter(move |(method, ..)| self.contains((*method).into()))
    }

    pub fn named(name: &str) -> Option<Self> {
        METHODS.iter().find(|(_, own, _)| *own == name).map(|(method, ..)| Self::from(*method))
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.rows().map(|(_, name, _)| *name)
    }

    /// That of the weakest, which the table lists last.
    pub fn kind(self) -> Kind {
        self.0.checked_ilog2().map_or(Kind::Exact, |last| METHODS[last as usize].2)
    }

    /// Those that estimate or simulate. Only they put a decision, such as a comparison, in doubt.
    pub fn unproved(self) -> Self {
        if self.kind() < Kind::Estimated {
            return Self::NONE;
        }
        self.rows().filter(|(.., kind)| *kind >= Kind::Estimated).map(|(method, ..)| Self::from(*method)).collect()
    }
}

impl From<Method> for Methods {
    fn from(method: Method) -> Self {
        Self(1 << method as u32)
    }
}

impl BitOr for Methods {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Methods {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl FromIterator<Self> for Methods {
    fn from_iter<I: IntoIterator<Item = Self>>(sets: I) -> Self {
        sets.into_iter().fold(Self::NONE, Self::bitor)
    }
}

/// A set that grows, and that threads may share.
#[derive(Default)]
pub struct SharedMethods(AtomicU64);

impl SharedMethods {
    pub fn add(&self, methods: Methods) {
        self.0.fetch_or(methods.0, Relaxed);
    }

    pub fn get(&self) -> Methods {
        Methods(self.0.load(Relaxed))
    }
}

thread_local! {
    static TRACE: Cell<Methods> = const { Cell::new(Methods::NONE) };
}

/// What has been noted since the innermost [`trace`] began.
pub fn noted() -> Methods {
    TRACE.get()
}

pub(super) fn reset_to(methods: Methods) {
    TRACE.set(methods);
}

/// Runs `work`, and gives what it noted. The trace around it is left as it was.
pub fn trace<T>(work: impl FnOnce() -> T) -> (T, Methods) {
    let outer = TRACE.replace(Methods::NONE);
    let result = work();
    (result, TRACE.replace(outer))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::{Result, invalid, job};

    #[test]
    fn the_manual_lists_each_method_under_its_kind() {
        let sections = [
            ("Exact", Kind::Exact),
            ("In floats, with a proved bound", Kind::Proved),
            ("In floats, with an estimated error", Kind::Estimated),
            ("Simulated", Kind::Simulated),
        ];
        let mut listed = Vec::new();
        for section in include_str!("../../docs/methods.md").split("\n## ") {
            let Some((_, kind)) = sections.iter().find(|(heading, _)| section.lines().next() == Some(heading)) else {
                continue;
            };
            let names = section.lines().filter_map(|line| Some(line.strip_prefix("| ")?.split_once(" |")?.0));
            listed.extend(names.filter(|name| *name != "Name").map(|name| (name, *kind)));
        }
        assert_eq!(listed, METHODS.iter().map(|(_, name, kind)| (*name, *kind)).collect::<Vec<_>>());
        assert!(METHODS.is_sorted_by_key(|(.., kind)| *kind));
    }

    #[test]
    fn a_trace_gathers_parallel_work_and_leaves_out_what_failed() {
        let (_, methods) = trace(|| {
            let failed: Result<()> = job::catch(|| {
                Method::MonteCarlo.note();
                Err(invalid!("refused"))
            });
            assert!(failed.is_err());
            job::parallel(2, |index| {
                [Method::Reflection, Method::Lattice][index].note();
                Ok(())
            })
        });
        assert_eq!(methods.names().collect::<Vec<_>>(), ["Reflection principle", "Lattice"]);
        assert_eq!(methods.kind(), Kind::Estimated);
    }
}
