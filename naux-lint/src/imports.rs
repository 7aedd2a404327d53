//! Files that a plain `import` has put into one scope, and that take each other's names.

use naux_ir::Pos;
use naux_ir::frontend::ast::ImportedNames;
use naux_ir::frontend::symbols::{DefinitionKind, Role, ScopeId};

use crate::Lint;

const AS_MODULE: &str = "import it with `as` or `for`, which keeps its names apart";

impl Lint<'_> {
    pub(crate) fn imports(&mut self) {
        let program = self.program;
        let mut imported_at = vec![None; program.files().len()];
        for import in program.analysis.modules.iter().flat_map(|module| &module.imports) {
            if let (Some(file), ImportedNames::Shared) = (import.module, &import.names) {
                imported_at[file] = Some(import.pos);
            }
        }
        let tree = ImportTree(imported_at);
        let top_level =
            program.symbols.definitions().filter(|(_, own)| own.scope == Some(ScopeId::TOP_LEVEL));
        for (id, definition) in top_level {
            let (name, uses) = (&definition.name, program.uses(id));
            if definition.kind == DefinitionKind::Variable {
                let writes = uses
                    .iter()
                    .filter(|own| own.role == Role::Write && own.scope == ScopeId::TOP_LEVEL);
                let mut firsts: Vec<_> = writes.map(|own| own.pos).collect();
                firsts.dedup_by_key(|pos| pos.file);
                firsts.sort_by_cached_key(|&pos| tree.running_order(pos));
                // An importer may set what its import has defined.
                if let Some(pair) =
                    firsts.windows(2).find(|pair| !tree.is_within(pair[0], pair[1].file))
                {
                    let file = &program.files()[pair[0].file as usize].name;
                    self.warn("import-clash", pair[1], format!("this replaces the `${name}` of `{file}`, as the two files share one scope"), AS_MODULE);
                    self.note(pair[0], "it was assigned here");
                }
            } else if let Some(declared) = definition.pos.filter(|_| naux_std::find(name).is_some())
            {
                let is_imported = |pos: Pos| tree.0[pos.file as usize].is_some();
                if let Some(unaware) = uses
                    .iter()
                    .find(|own| is_imported(own.pos) && !tree.is_within(declared, own.pos.file))
                {
                    let file = &program.files()[unaware.pos.file as usize].name;
                    let message =
                        format!("this function also replaces the builtin `{name}` in `{file}`");
                    self.warn(
                        "hidden-builtin",
                        declared,
                        message,
                        "rename it, or import that file with `as` or `for`",
                    );
                    self.note(unaware.pos, "this no longer means the builtin");
                }
            }
        }
    }
}

/// For each file, the plain `import` that runs it.
struct ImportTree(Vec<Option<Pos>>);

impl ImportTree {
    fn outward(&self, pos: Pos) -> impl Iterator<Item = Pos> {
        std::iter::successors(Some(pos), |pos| self.0[pos.file as usize])
    }

    /// Whether `pos` is in that file or in what it imports.
    fn is_within(&self, pos: Pos, file: u32) -> bool {
        self.outward(pos).any(|pos| pos.file == file)
    }

    fn running_order(&self, pos: Pos) -> Vec<u32> {
        let mut offsets: Vec<_> = self.outward(pos).map(|pos| pos.span.start).collect();
        offsets.reverse();
        offsets
    }
}
