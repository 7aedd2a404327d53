//! What is derived from the table of instructions.

/// The first operand, if the role makes it a target.
macro_rules! target {
    (Jump $target:ident) => {
        Some($target)
    };
    (Branch $target:ident) => {
        Some($target)
    };
    (Step $target:ident) => {
        Some($target)
    };
    (Plain $($operand:ident)*) => {
        None
    };
    (Named $operand:ident) => {
        None
    };
    (SlotForm $operand:ident) => {
        None
    };
    (End) => {
        None
    };
}

macro_rules! instructions {
    (
        $($(#[doc = $doc:literal])+ $name:ident $(($($operand:ident: $kind:ty),+))? [$pops:expr => $pushes:expr] $role:ident,)+
        @operators
        $(#[doc = $operator_doc:literal] $operator:ident = $meaning:expr,)+
    ) => {
        /// One instruction. Jump targets are indices into the function's code.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum IrInstr {
            $($(#[doc = $doc])+ $name $(($($kind),+))?,)+
            $(#[doc = $operator_doc] $operator,)+
        }

        /// An [`IrInstr`] as the engines match it. This enum is exhaustive, so an engine that has
        /// not been taught a new instruction does not compile.
        #[derive(Clone, Copy, Debug)]
        pub enum Instr<'a> {
            $($(#[doc = $doc])+ $name $(($(&'a $kind),+))?,)+
            /// Any of the operators.
            Operator(Operator),
        }

        impl IrInstr {
            /// How many instructions name a variable.
            pub(crate) const ON_VARIABLES: usize =
                0 $(+ matches!(Role::$role, Role::Named | Role::SlotForm) as usize)+;

            #[doc(hidden)]
            #[inline]
            pub fn view(&self) -> Instr<'_> {
                match self {
                    $(Self::$name $(($($operand),+))? => Instr::$name $(($($operand),+))?,)+
                    $(Self::$operator => Instr::Operator($meaning),)+
                }
            }

            /// The instruction's name in a listing.
            pub fn mnemonic(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => stringify!($name),)+
                    $(Self::$operator => stringify!($operator),)+
                }
            }

            pub(crate) fn role(&self) -> Role {
                match self {
                    $(Self::$name { .. } => Role::$role,)+
                    $(Self::$operator)|+ => Role::Plain,
                }
            }

            /// What the instruction does to the operand stack.
            #[allow(unused_variables)]
            pub fn stack_effect(&self) -> StackEffect {
                match self {
                    $(Self::$name $(($($operand),+))? => StackEffect { pops: $pops, pushes: $pushes },)+
                    $(Self::$operator)|+ => StackEffect { pops: 2, pushes: 1 },
                }
            }

            /// Where the instruction may jump; for `TryBegin`, its handler.
            #[allow(unused_variables)]
            pub fn target(&self) -> Option<usize> {
                let target: Option<&usize> = match self {
                    $(Self::$name $(($($operand),+))? => table::target!($role $($($operand)+)?),)+
                    $(Self::$operator)|+ => None,
                };
                target.copied()
            }

            /// [`Self::target`], to change it.
            #[allow(unused_variables)]
            pub fn target_mut(&mut self) -> Option<&mut usize> {
                match self {
                    $(Self::$name $(($($operand),+))? => table::target!($role $($($operand)+)?),)+
                    $(Self::$operator)|+ => None,
                }
            }

            /// Reads the operands of the instruction with this name; `None` if there is none.
            pub(crate) fn read(mnemonic: &str, line: &mut Cursor<'_>) -> Result<Option<Self>, Mistake> {
                Ok(Some(match mnemonic {
                    $(stringify!($name) => Self::$name $(($(<$kind>::read(stringify!($operand), line)?),+))?,)+
                    $(stringify!($operator) => Self::$operator,)+
                    _ => return Ok(None),
                }))
            }
        }

        /// The instruction as a listing spells it.
        impl fmt::Display for IrInstr {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str(self.mnemonic())?;
                match self {
                    $(Self::$name $(($($operand),+))? => {
                        $($(
                            out.write_str(" ")?;
                            $operand.write(stringify!($operand), out)?;
                        )+)?
                    })+
                    $(Self::$operator)|+ => {}
                }
                Ok(())
            }
        }
    };
}

pub(super) use {instructions, target};
