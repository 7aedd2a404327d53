//! Plugins from memory: each is a module, with a shared library and a module of Rust functions.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use naux::{Engine, Error, Function, Value};

const PLUGINS: [(&str, &str); 3] = [
    (
        "plugins/shout",
        r#"
        import "editor" as editor
        import "lib/words" for each_word

        ~ fn run($text)
            ^ each_word($text, upper)
        ~ end
        editor::add_command({name: "shout", run: run})"#,
    ),
    (
        "plugins/number",
        r#"
        import "editor" as editor

        $count = 0
        ~ fn run($text)
            ~ outer $count
            $count += 1
            ^ $count + ". " + $text
        ~ end
        editor::add_command({name: "number", run: run})"#,
    ),
    ("plugins/broken", "import \"editor\" as editor\neditor::add_command({name: \"x\", run: 1})"),
];

const WORDS: &str = r#"
    ~ fn each_word($text, $change)
        ^ $text->split(" ")->map($change)->join(" ")
    ~ end"#;

fn main() -> Result<(), Error> {
    let engine = Engine::builder()
        .module("lib/words", WORDS)
        .resolver(|name| {
            let found = PLUGINS.iter().find(|(own, _)| *own == name);
            Ok(found.map(|(_, source)| source.to_string()))
        })
        .max_work(1_000_000)
        .build();

    let commands: Rc<RefCell<BTreeMap<String, Function>>> = Rc::default();
    let added = commands.clone();
    engine.register("editor::add_command", move |command: Value| {
        let (name, run) = (command.get("name")?, command.get("run")?);
        added.borrow_mut().insert(name, run);
        Ok(())
    })?;

    for (name, _) in PLUGINS {
        if let Err(error) = engine.import(name) {
            println!("{name} is left out: {}", error.message());
        }
    }

    let commands = commands.take();
    let mut text = String::from("hello there");
    for (name, run) in &commands {
        text = run.call((text,))?;
        println!("{name}: {text}");
    }
    assert_eq!((commands.len(), text.as_str()), (2, "1. HELLO THERE"));
    assert_eq!(engine.get("plugins/number::count"), Ok(1));
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
