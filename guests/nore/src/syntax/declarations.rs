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
        let rest: fn(&mut Self) -> Checked<DeclarationKind> = match keyword {
            "import" if is_public => {
                return Err(self.diagnostics.report(start, "P057", "an import cannot be `pub`"));
            }
            "import" => Self::import,
            "native" if !is_public => Self::native,
            "func" => Self::function,
            "value" => |this| this.record(RecordKind::Value),
            "struct" => |this| this.record(RecordKind::Struct),
            "table" => |this| this.record(RecordKind::Table),
            "enum" => Self::variants,
            "val" => |this| this.binding(false).map(DeclarationKind::Global),
            "mut" => |this| this.binding(true).map(DeclarationKind::Global),
            _ if is_public => {
                return Err(self.missing("P056", "a function, type or variable after `pub`"));
            }
            _ => return Err(self.missing("P016", "a declaration")),
        };
        if self.advance().is("native") {
            self.expect("func")?;
        }
        Ok(Declaration { is_public, name: self.word()?, kind: rest(self)? })
    }

    fn import(&mut self) -> Checked<DeclarationKind> {
        let Kind::String(bytes) = self.peek().kind.clone() else {
            return Err(self.missing("P101", "a path in quotes"));
        };
        let path = Word { text: String::from_utf8_lossy(&bytes).into(), pos: self.advance().pos };
        Ok(DeclarationKind::Import { path, module: 0 })
    }

    fn signature(&mut self) -> Checked<(Vec<Parameter>, TypeName)> {
        self.expect("(")?;
        let parameters = self.list(")", false, |this| {
            Ok(Parameter { mode: this.mode()?, name: this.word()?, ty: this.annotation()? })
        })?;
        Ok((parameters, self.annotation()?))
    }

    pub(super) fn mode(&mut self) -> Checked<Mode> {
        if self.eat("mut") {
            return self.expect("ref").map(|_| Mode::MutRef);
        }
        Ok(if self.eat("ref") { Mode::Ref } else { Mode::Value })
    }

    fn function(&mut self) -> Checked<DeclarationKind> {
        let (parameters, result) = self.signature()?;
        self.expect("=")?;
        Ok(DeclarationKind::Function { parameters, result, body: Some(self.block()?) })
    }

    fn native(&mut self) -> Checked<DeclarationKind> {
        let (parameters, result) = self.signature()?;
        if self.peek().is("=") {
            let pos = self.peek().pos;
            return Err(self.diagnostics.report(pos, "P060", "a native function has no body"));
        }
        Ok(DeclarationKind::Function { parameters, result, body: None })
    }

    /// One or more members in braces.
    fn members<T>(
        &mut self,
        may_trail: bool,
        rest: impl Fn(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<(Word, T)>> {
        self.expect("{")?;
        if self.peek().is("}") {
            return Err(self.missing("P101", "a name"));
        }
        self.list("}", may_trail, |this| Ok((this.word()?, rest(this)?)))
    }

    fn record(&mut self, kind: RecordKind) -> Checked<DeclarationKind> {
        Ok(DeclarationKind::Record(kind, self.members(false, Self::annotation)?))
    }

    fn variants(&mut self) -> Checked<DeclarationKind> {
        let payload = |this: &mut Self| this.in_parentheses_if_any(Self::type_name);
        Ok(DeclarationKind::Enum(self.members(true, payload)?))
    }

    pub(super) fn in_parentheses_if_any<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<Option<T>> {
        if !self.eat("(") {
            return Ok(None);
        }
        let inner = parse(self)?;
        self.expect(")").map(|_| Some(inner))
    }

    pub(super) fn binding(&mut self, is_mutable: bool) -> Checked<Binding> {
        let ty = (is_mutable || !self.peek().is("=")).then(|| self.annotation()).transpose()?;
        self.expect("=")?;
        Ok(Binding { is_mutable, ty, value: self.expression()? })
    }

    fn annotation(&mut self) -> Checked<TypeName> {
        if !self.eat(":") {
            return Err(self.missing("P014", "`:` and a type"));
        }
        self.type_name()
    }

    fn type_name(&mut self) -> Checked<TypeName> {
        let pos = self.peek().pos;
        let kind = if let Some(builtin) = self.builtin_type() {
            TypeKind::Builtin(builtin)
        } else if self.eat("[") {
            let item = Box::new(self.nested(Self::type_name)?);
            let len = self.eat(";").then(|| self.array_length()).transpose()?;
            self.expect("]")?;
            match len {
                Some(len) => TypeKind::Array(item, len),
                None => TypeKind::Slice(item),
            }
        } else if self.peek().kind == Kind::Name {
            TypeKind::Path(self.path()?)
        } else {
            return Err(self.missing("P015", "a type"));
        };
        Ok(TypeName { kind, pos })
    }

    pub(super) fn builtin_type(&mut self) -> Option<Type> {
        let token = self.peek();
        let builtin = Type::builtin(token.text).filter(|_| token.kind == Kind::Fixed)?;
        self.advance();
        Some(builtin)
    }

    fn array_length(&mut self) -> Checked<i64> {
        let token = self.peek();
        if token.kind != Kind::Digits || token.text.bytes().all(|digit| digit == b'0') {
            return Err(self.missing("P101", "a length above zero, in digits"));
        }
        self.integer("")
    }
}
