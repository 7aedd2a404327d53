//! Builds a function's code anew, an instruction at a time, and keeps the jumps right.

use crate::{Function, IrInstr, Pos};

/// The new code of one function. The order of the old instructions stays, so a forward jump stays
/// forward and a backward one backward.
pub(super) struct Rewriter {
    code: Vec<IrInstr>,
    positions: Vec<Pos>,
    /// Where each old instruction's replacement starts.
    new_index: Vec<usize>,
    /// The new jumps whose targets are new indices already.
    local_jumps: Vec<usize>,
    last_label: usize,
    position: Pos,
}

impl Rewriter {
    /// What is pushed before the first [`Self::begin`] is a prologue, which no jump reaches.
    pub fn new(old: &Function) -> Self {
        Self {
            code: Vec::with_capacity(old.code.len()),
            positions: Vec::with_capacity(old.code.len()),
            new_index: Vec::with_capacity(old.code.len()),
            local_jumps: Vec::new(),
            last_label: 0,
            position: old.positions[0],
        }
    }

    /// Starts the replacement of the old instruction at `index`. Those skipped are dropped.
    pub fn begin(&mut self, index: usize, position: Pos) {
        self.new_index.resize(index + 1, self.code.len());
        self.position = position;
    }

    /// The index that the next instruction gets.
    pub fn next_index(&self) -> usize {
        self.code.len()
    }

    /// Adds an instruction whose target, if any, is an old index.
    #[inline(never)]
    pub fn push(&mut self, instr: IrInstr) {
        self.code.push(instr);
        self.positions.push(self.position);
    }

    /// Adds a jump whose target is a new index.
    pub fn push_local_jump(&mut self, jump: IrInstr) {
        self.local_jumps.push(self.code.len());
        self.push(jump);
    }

    /// Says that a jump may land on the next instruction, so that what stands before it stays.
    pub fn label(&mut self) {
        self.last_label = self.code.len();
    }

    /// Takes back the last instruction if it is wanted and no jump lands behind it.
    pub fn retract_if(&mut self, wanted: impl FnOnce(&IrInstr) -> bool) -> bool {
        let found = self.code[self.last_label..].last().is_some_and(wanted);
        if found {
            self.code.pop();
            self.positions.pop();
        }
        found
    }

    /// Drops the top value: by not computing it if that has no effect, else by a `Pop`.
    pub fn discard(&mut self) {
        use IrInstr::*;

        while self.retract_if(|last| matches!(last, Not)) {}
        let only_pushes = |last: &IrInstr| {
            last.as_number().is_some()
                || matches!(
                    last,
                    ConstBool(_) | ConstText(_) | PushNull | Dup | HasLocal(_) | HasCell(_)
                )
        };
        if !self.retract_if(only_pushes) {
            self.push(Pop);
        }
    }

    /// Puts the new code into `function`.
    pub fn finish(mut self, function: &mut Function) {
        let mut local_jumps = self.local_jumps.into_iter().peekable();
        for (index, instr) in self.code.iter_mut().enumerate() {
            if let Some(target) = instr.target_mut()
                && local_jumps.next_if_eq(&index).is_none()
            {
                *target = self.new_index[*target];
            }
        }
        function.code = self.code;
        function.positions = self.positions;
    }
}
