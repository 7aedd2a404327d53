//! The JIT of an engine, or its absence in a build without the feature `jit`.

#[cfg(not(feature = "jit"))]
pub(crate) use absent::{Jit, Report, Setup};
#[cfg(feature = "jit")]
pub(crate) use present::{Jit, Report, Setup};

#[cfg(feature = "jit")]
mod present {
    use std::rc::Rc;

    pub use naux_jit::Report;
    use naux_jit::Settings;
    use naux_vm::vm::tier::Tier;

    #[derive(Debug, Default)]
    pub struct Setup {
        pub settings: Settings,
        in_background: Option<bool>,
    }

    impl Setup {
        pub fn set_in_background(&mut self, in_background: bool) {
            self.in_background = Some(in_background);
        }

        pub fn set_threshold(&mut self, threshold: u32) {
            (self.settings.threshold, self.settings.is_adaptive) = (threshold.max(1), false);
            self.in_background.get_or_insert(false);
        }

        pub fn start(mut self) -> Option<Jit> {
            self.settings.in_background =
                self.in_background.unwrap_or(true) && self.settings.listed_pass.is_none();
            Some(Jit(naux_jit::Jit::new(self.settings)))
        }
    }

    pub struct Jit(Rc<naux_jit::Jit>);

    impl Jit {
        pub fn tier(&self) -> Rc<dyn Tier> {
            self.0.clone()
        }

        pub fn report(&self) -> Report {
            self.0.report()
        }
    }
}

#[cfg(not(feature = "jit"))]
mod absent {
    use std::fmt;
    use std::rc::Rc;

    use naux_vm::vm::tier::Tier;

    #[derive(Debug, Default)]
    pub struct Setup {}

    impl Setup {
        pub fn set_in_background(&mut self, _: bool) {}

        pub fn set_threshold(&mut self, _: u32) {}

        pub fn start(self) -> Option<Jit> {
            None
        }
    }

    pub enum Jit {}

    impl Jit {
        pub fn tier(&self) -> Rc<dyn Tier> {
            match *self {}
        }

        pub fn report(&self) -> Report {
            match *self {}
        }
    }

    #[derive(Clone, Debug, Default)]
    pub struct Report {
        pub units: [(); 0],
        pub forgotten: usize,
    }

    impl fmt::Display for Report {
        fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            writeln!(out, "jit: this build of naux has none")
        }
    }
}
