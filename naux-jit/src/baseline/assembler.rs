//! x86-64 instructions with labels, and moves between any two places. Cranelift's assembler encodes them.

use std::fmt::{self, Write};

use cranelift_assembler_x64::gpr::enc::{RAX, RSP};
use cranelift_assembler_x64::{
    Amode, AmodeOffset, AmodeOffsetPlusKnownOffset, Registers, Simm32, inst,
};
use smallvec::SmallVec;

/// It breaks the cycles of a parallel move.
const MOVE_SCRATCH: Place = Place::Xmm(15);

pub(super) struct Physical;

impl Registers for Physical {
    type ReadGpr = u8;
    type ReadWriteGpr = u8;
    type WriteGpr = u8;
    type ReadXmm = u8;
    type ReadWriteXmm = u8;
    type WriteXmm = u8;
}

/// Emits the instruction with this name in [`cranelift_assembler_x64::inst`].
macro_rules! x64 {
    ($assembler:expr, $name:ident($($operand:expr),*)) => {{
        use cranelift_assembler_x64::inst;
        let instruction = inst::$name::<$crate::baseline::assembler::Physical>::new($($operand),*);
        instruction.encode(&mut $assembler.code);
        $assembler.list(format_args!("  {instruction}"));
    }};
}
pub(super) use x64;

/// Where a word is, or what it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Gpr(u8),
    Xmm(u8),
    /// At this offset in the frame.
    Stack(i32),
    Constant(i64),
    /// The address of this offset in the frame.
    FrameAddress(i32),
}

impl Place {
    pub fn immediate(self) -> Option<i32> {
        match self {
            Self::Constant(constant) => constant.try_into().ok(),
            _ => None,
        }
    }
}

/// Each with a destination and a source.
pub(super) type Moves = SmallVec<[(Place, Place); 8]>;

pub(super) fn at(base: u8, offset: i32) -> Amode<u8> {
    let simm32 = AmodeOffsetPlusKnownOffset { simm32: AmodeOffset::new(offset), offset: None };
    Amode::ImmReg { base, simm32, trap: None }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(pub u32);

#[derive(Default)]
pub(super) struct Assembler {
    pub code: Vec<u8>,
    listing: Option<String>,
    offsets: Vec<u32>,
    /// The end of each jump or call, whose last four bytes are the distance to the label.
    jumps: Vec<(u32, Label)>,
}

/// Declares the condition codes in pairs of opposites, each with its jump, set and move.
macro_rules! flags {
    ($($yes:ident $j:ident $set:ident $mov:ident / $no:ident $nj:ident $nset:ident $nmov:ident;)+) => {
        /// A test of the processor's flags.
        #[derive(Clone, Copy)]
        pub(super) enum Flag { $($yes, $no),+ }

        impl Flag {
            pub fn negated(self) -> Self {
                match self { $(Self::$yes => Self::$no, Self::$no => Self::$yes),+ }
            }
        }

        flags!(@emit $($yes $j $set $mov $no $nj $nset $nmov)+);
    };
    (@emit $($flag:ident $jump:ident $set:ident $mov:ident)+) => {
        impl Assembler {
            pub fn jump_if(&mut self, flag: Flag, label: Label) {
                let name = match flag {
                    $(Flag::$flag => {
                        inst::$jump::new(Simm32::new(0)).encode(&mut self.code);
                        stringify!($jump)
                    })+
                };
                self.refer(name.trim_end_matches("_d32"), label);
            }

            pub fn set_if(&mut self, flag: Flag, to: u8) {
                match flag { $(Flag::$flag => x64!(self, $set(RAX))),+ }
                x64!(self, movzbq_rm(to, RAX));
            }

            pub fn move_if(&mut self, flag: Flag, to: u8, from: u8) {
                match flag { $(Flag::$flag => x64!(self, $mov(to, from))),+ }
            }
        }
    };
}

flags! {
    Equal je_d32 sete_m cmoveq_rm / NotEqual jne_d32 setne_m cmovneq_rm;
    Less jl_d32 setl_m cmovlq_rm / NotLess jge_d32 setge_m cmovgeq_rm;
    Greater jg_d32 setg_m cmovgq_rm / NotGreater jle_d32 setle_m cmovleq_rm;
    Below jb_d32 setb_m cmovbq_rm / NotBelow jae_d32 setae_m cmovaeq_rm;
    Above ja_d32 seta_m cmovaq_rm / NotAbove jbe_d32 setbe_m cmovbeq_rm;
    Overflow jo_d32 seto_m cmovoq_rm / NoOverflow jno_d32 setno_m cmovnoq_rm;
}

impl Assembler {
    /// The labels below `labels` exist from the start.
    pub fn new(labels: usize, keeps_listing: bool) -> Self {
        Self {
            listing: keeps_listing.then(String::new),
            offsets: vec![0; labels],
            ..Self::default()
        }
    }

    #[inline]
    pub fn list(&mut self, line: fmt::Arguments<'_>) {
        if let Some(listing) = &mut self.listing {
            writeln!(listing, "{line}").expect("a string takes any text");
        }
    }

    pub fn new_label(&mut self) -> Label {
        self.offsets.push(0);
        Label(self.offsets.len() as u32 - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.offsets[label.0 as usize] = self.code.len() as u32;
        self.list(format_args!("block{}:", label.0));
    }

    fn refer(&mut self, mnemonic: &str, label: Label) {
        self.jumps.push((self.code.len() as u32, label));
        self.list(format_args!("  {mnemonic} block{}", label.0));
    }

    pub fn jump(&mut self, label: Label) {
        inst::jmp_d32::new(Simm32::new(0)).encode(&mut self.code);
        self.refer("jmp", label);
    }

    pub fn call(&mut self, label: Label) {
        inst::callq_d::new(Simm32::new(0)).encode(&mut self.code);
        self.refer("call", label);
    }

    pub fn ret(&mut self) {
        inst::retq_zo::new().encode(&mut self.code);
        self.list(format_args!("  retq"));
    }

    /// The code and its listing.
    pub fn finish(mut self) -> (Vec<u8>, Option<String>) {
        for (end, label) in self.jumps {
            let distance = self.offsets[label.0 as usize].wrapping_sub(end);
            self.code[end as usize - 4..end as usize].copy_from_slice(&distance.to_le_bytes());
        }
        (self.code, self.listing)
    }

    /// Keeps the flags. Where no one instruction does it, it goes by way of `rax`.
    pub fn mov(&mut self, to: Place, from: Place) {
        use Place::*;
        match (to, from, from.immediate()) {
            _ if to == from => {}
            (Gpr(to), Gpr(from), _) => x64!(self, movq_rm(to, from)),
            (Gpr(to), Xmm(from), _) => x64!(self, movq_b(to, from)),
            (Gpr(to), Stack(from), _) => x64!(self, movq_rm(to, at(RSP, from))),
            (Gpr(to), FrameAddress(from), _) => x64!(self, leaq_rm(to, at(RSP, from))),
            (Gpr(to), _, Some(constant @ 0..)) => x64!(self, movl_oi(to, constant)),
            (Gpr(to), _, Some(constant)) => x64!(self, movq_mi_sxl(to, constant)),
            (Gpr(to), Constant(constant), _) => x64!(self, movabsq_oi(to, constant as u64)),
            (Xmm(to), Gpr(from), _) => x64!(self, movq_a(to, from)),
            (Xmm(to), Xmm(from), _) => x64!(self, movaps_a(to, from)),
            (Xmm(to), Stack(from), _) => x64!(self, movsd_a_m(to, at(RSP, from))),
            (Stack(to), Gpr(from), _) => x64!(self, movq_mr(at(RSP, to), from)),
            (Stack(to), Xmm(from), _) => x64!(self, movsd_c_m(at(RSP, to), from)),
            (Stack(to), _, Some(constant)) => x64!(self, movq_mi_sxl(at(RSP, to), constant)),
            (Xmm(_) | Stack(_), ..) => {
                self.mov(Gpr(RAX), from);
                self.mov(to, Gpr(RAX));
            }
            (Constant(_) | FrameAddress(_), ..) => unreachable!("a move goes to a variable"),
        }
    }

    /// Makes all the moves as if at once.
    pub fn mov_all(&mut self, mut moves: Moves) {
        moves.retain(|(to, from)| to != from);
        while let Some(&(_, blocking)) = moves.first() {
            let is_free = |&(to, _): &(Place, Place)| moves.iter().all(|&(_, from)| from != to);
            match moves.iter().position(is_free) {
                Some(index) => {
                    let (to, from) = moves.swap_remove(index);
                    self.mov(to, from);
                }
                // Only cycles are left.
                None => {
                    self.mov(MOVE_SCRATCH, blocking);
                    moves[0].1 = MOVE_SCRATCH;
                }
            }
        }
    }
}
