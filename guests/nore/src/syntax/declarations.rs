//! What stands at the top level, and the names of types.

use super::Parser;
use super::ast::*;
use super::lexer::Kind;
use crate::diagnostics::Checked;
use crate::types::Type;

impl Parser<'_, '_> {
    pub(super) fn declaration(&mut self) -> Checked<Declaration> {
        let (start, is_public) = (self.peek().pos, self.eat("pub"));
        let keyword = if self.peek().kind == Kind::Fixed { self.peek().text } else { "" };
        // The code for a missing name, and what reads the rest.
        let (code, rest): (_, fn(&mut Self) -> Checked<DeclarationKind>) = match keyword {
            "import" if is_public => {
                return Err(self.diagnostics.report(start, "P057", "an import cannot be `pub`"));
            }
            "import" => ("P058", Self::import),
            "native" if !is_public => ("P017", Self::native),
            "func" => ("P017", Self::function),
            "value" => ("P024", |this| this.record(RecordKind::Value)),
            "struct" => ("P024", |this| this.record(RecordKind::Struct)),
            "table" => ("P024", |this| this.record(RecordKind::Table)),
            "enum" => ("P041", Self::variants),
            "val" => ("P003", |this| this.global(false)),
            "mut" => ("P003", |this| this.global(true)),
            _ if is_public => {
                return Err(self.missing("P056", "a function, type or variable after `pub`"));
            }
            _ => return Err(self.missing("P016", "a declaration")),
        };
        if self.advance().is("native") {
            self.expect("func", "P059")?;
        }
        Ok(Declaration { is_public, name: self.word(code)?, kind: rest(self)? })
    }

    fn import(&mut self) -> Checked<DeclarationKind> {
        let Kind::String(bytes) = self.peek().kind.clone() else {
            return Err(self.missing("P046", "a path in quotes"));
        };
        let path = Word { text: String::from_utf8_lossy(&bytes).into(), pos: self.advance().pos };
        Ok(DeclarationKind::Import { path, module: 0 })
    }

    fn signature(&mut self) -> Checked<(Vec<Parameter>, TypeName)> {
        self.expect("(", "P018")?;
        let parameters = self.list((")", "P019"), true, |this| {
            let (mode, name) = (this.mode("P036")?, this.word("P003")?);
            Ok(Parameter { mode, name, ty: this.annotation("P014", "P015")? })
        })?;
        Ok((parameters, self.annotation("P020", "P021")?))
    }

    /// A `mut` without `ref` is the error `code`.
    pub(super) fn mode(&mut self, code: &'static str) -> Checked<Mode> {
        if self.eat("mut") {
            return self.expect("ref", code).map(|_| Mode::MutRef);
        }
        Ok(if self.eat("ref") { Mode::Ref } else { Mode::Value })
    }

    fn function(&mut self) -> Checked<DeclarationKind> {
        let (parameters, result) = self.signature()?;
        self.expect("=", "P022")?;
        Ok(DeclarationKind::Function { parameters, result, body: Some(self.block("P023")?) })
    }

    fn native(&mut self) -> Checked<DeclarationKind> {
        let (parameters, result) = self.signature()?;
        if self.peek().is("=") {
            let pos = self.peek().pos;
            return Err(self.diagnostics.report(pos, "P060", "a native function has no body"));
        }
        Ok(DeclarationKind::Function { parameters, result, body: None })
    }

    fn record(&mut self, kind: RecordKind) -> Checked<DeclarationKind> {
        self.expect("{", "P025")?;
        let fields = self.list(("}", "P027"), true, |this| {
            let pos = this.peek().pos;
            if this.mode("P036")? != Mode::Value {
                return Err(this.diagnostics.report(pos, "S037", "a field cannot be a `ref`"));
            }
            Ok((this.word("P003")?, this.annotation("P014", "P015")?))
        })?;
        Ok(DeclarationKind::Record(kind, fields))
    }

    fn variants(&mut self) -> Checked<DeclarationKind> {
        self.expect("{", "P042")?;
        let variants = self.list(("}", "P043"), true, |this| {
            let name = this.word("P044")?;
            if !this.eat("(") {
                return Ok((name, None));
            }
            let payload = this.type_name("P048")?;
            this.expect(")", "P048").map(|_| (name, Some(payload)))
        })?;
        Ok(DeclarationKind::Enum(variants))
    }

    fn global(&mut self, is_mutable: bool) -> Checked<DeclarationKind> {
        self.mentions = Some(Vec::new());
        let binding = self.binding(is_mutable)?;
        Ok(DeclarationKind::Global(binding, self.mentions.take().unwrap_or_default()))
    }

    pub(super) fn binding(&mut self, is_mutable: bool) -> Checked<Binding> {
        let is_typed = is_mutable || self.peek().is(":");
        let ty = is_typed.then(|| self.annotation("P014", "P015")).transpose()?;
        self.expect("=", "P004")?;
        Ok(Binding { is_mutable, ty, value: self.expression()? })
    }

    fn annotation(&mut self, no_colon: &'static str, no_type: &'static str) -> Checked<TypeName> {
        if !self.eat(":") {
            return Err(self.missing(no_colon, "`:` and a type"));
        }
        self.type_name(no_type)
    }

    fn type_name(&mut self, code: &'static str) -> Checked<TypeName> {
        let pos = self.peek().pos;
        let kind = if let Some(builtin) = self.builtin_type() {
            TypeKind::Builtin(builtin)
        } else if self.eat("[") {
            self.sequence_type()?
        } else if self.peek().kind == Kind::Name {
            TypeKind::Path(self.path()?)
        } else {
            return Err(self.missing(code, "a type"));
        };
        Ok(TypeName { kind, pos, code })
    }

    /// What follows `[`.
    fn sequence_type(&mut self) -> Checked<TypeKind> {
        let item = Box::new(self.nested(|this| this.type_name("P031"))?);
        if self.eat("]") {
            return Ok(TypeKind::Slice(item));
        } else if !self.eat(";") {
            return Err(self.missing("P032", "`;` or `]`"));
        }
        let len = self.array_length()?;
        self.expect("]", "P034").map(|_| TypeKind::Array(item, len))
    }

    pub(super) fn builtin_type(&mut self) -> Option<Type> {
        let token = self.peek();
        let builtin = Type::builtin(token.text).filter(|_| token.kind == Kind::Fixed)?;
        self.advance();
        Some(builtin)
    }

    fn array_length(&mut self) -> Checked<i64> {
        let token = self.peek();
        if token.kind != Kind::Digits {
            return Err(self.missing("P033", "a length in digits"));
        } else if token.text.bytes().all(|digit| digit == b'0') {
            return Err(self.missing("S031", "a length above zero"));
        }
        self.integer("")
    }
}
