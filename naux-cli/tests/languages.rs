//! NAUX and two guests in one engine.

#[path = "../../tests/support/engines.rs"]
mod engines;

use naux::Source;
use serde_json::json;

#[test]
fn guests_leave_the_functions_and_handlers_of_naux_alone() {
    let nore = "func twice(n: i64): i64 = { n * 2 }\nfunc main(): void = { assert twice(4) == 8 }";
    let throw = json!([{"op": "PUSH", "arg": "from the guest"}, {"op": "THROW"}]);
    let functions = ["main", "twice"].map(|name| json!({"name": name, "instructions": throw}));
    let concerto = json!({"version": "0.1.0", "functions": functions}).to_string();
    let concerto = naux_concerto::Program::load(Source::new("a.conc-ir", concerto)).unwrap();
    for engine in engines::each_engine(|builder| builder) {
        engine
            .eval("~ fn twice($x)\n~ try\n^ $x * 2\n~ catch $e\n^ $e.kind\n~ end\n~ end")
            .unwrap();
        let nore = naux_nore::Program::compile(&engine, nore).unwrap();
        for _ in 0..3 {
            let error = concerto.run(&engine, Default::default()).unwrap_err();
            assert!(error.message().contains("from the guest"), "{error}");
            nore.run(&engine).unwrap();
            assert_eq!(
                engine.eval("[twice(21), twice(null)]").unwrap().to_string(),
                "List [42, type]"
            );
        }
    }
}
