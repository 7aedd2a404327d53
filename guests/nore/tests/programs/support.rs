use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use naux::{Engine, EngineBuilder, EngineKind, Host};
use naux_nore::Program;

pub const KINDS: [EngineKind; 3] = [EngineKind::Interp, EngineKind::Vm, EngineKind::Jit];

const PRELUDE: &str = r#"import io "std/io.nore"
func say(n: i64): void = { io.print_i64(n) io.print(ref " ") }
"#;

/// It takes only text, and grants nothing else but arguments.
struct Screen(Rc<RefCell<String>>);

impl Host for Screen {
    fn write(&mut self, text: &str) -> io::Result<()> {
        *self.0.borrow_mut() += text;
        Ok(())
    }

    fn args(&mut self) -> io::Result<Vec<String>> {
        Ok(vec!["one".into(), String::new(), "é".into()])
    }
}

/// A program whose `main` has this body, with `io` and `say(n)`.
pub fn program(declarations: &str, body: &str) -> String {
    format!("{PRELUDE}{declarations}\nfunc main(): void = {{\n{body}\n}}")
}

/// The output, and then the code of the error, or else its message.
pub fn run_on(builder: EngineBuilder, program: &Program) -> (String, Engine) {
    let screen = Rc::new(RefCell::default());
    let engine = builder.host(Screen(Rc::clone(&screen))).build();
    let ending = program.run(&engine).err().map(|error| {
        assert!(error.place().is_some() || error.message().contains("memory"), "{error}");
        error.code().unwrap_or(error.message()).to_owned()
    });
    ((screen.take() + &ending.unwrap_or_default()).trim_end().into(), engine)
}

/// What [`run_on`] gives, on which all engines must agree, or the code of the first compile error.
#[track_caller]
pub fn outcome_with(source: &str, limits: impl Fn(EngineBuilder) -> EngineBuilder) -> String {
    let program = match Program::compile(&Engine::new(), source) {
        Ok(program) => program,
        Err(errors) => return errors.errors()[0].code().unwrap().into(),
    };
    let [interp, vm, jit] = KINDS.map(|kind| {
        let builder = limits(Engine::builder().kind(kind).jit_threshold(1));
        let (screen, engine) = run_on(builder, &program);
        assert_eq!(engine.clear_and_count_leaks(), 0);
        screen
    });
    assert_eq!([&vm, &jit], [&interp; 2], "{source}");
    jit
}

#[track_caller]
pub fn outcome(source: &str) -> String {
    outcome_with(source, |defaults| defaults)
}

/// Each row is a body and its outcome. It runs three times, so that it is compiled.
#[track_caller]
pub fn check(declarations: &str, rows: &[(&str, &str)]) {
    let is_wrong = |&(body, wanted): &(&str, &str)| {
        let declarations = format!("{declarations}\nfunc row(): void = {{\n{body}\n}}");
        let got = outcome(&program(&declarations, r#"for i in 0..3 { row() io.print(ref "; ") }"#));
        let is_right =
            got == wanted || got.replace(" ;", ";") == format!("{wanted}; ").repeat(3).trim_end();
        (!is_right).then(|| format!("{body}\n  wanted {wanted}\n  got {got}"))
    };
    let wrong: Vec<_> = rows.iter().filter_map(is_wrong).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

pub fn inject(jit: &mut naux_jit::Settings, fault: Option<naux_jit::InjectedFault>) {
    #[allow(unsafe_code)]
    // SAFETY: the faults change only numbers and traces, and each access keeps its own check.
    unsafe {
        jit.inject(fault)
    };
}
