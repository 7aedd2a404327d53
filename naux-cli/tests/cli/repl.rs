use crate::support::*;

#[test]
fn values_are_shown_as_literals_without_prompts() {
    for args in [&[][..], &["repl"]] {
        feed(args, "$x = 2\n\n$x * 1.5\n\"a\"\nnull\n[1,\n 2]\r\n!say \"a\"")
            .prints("3.0\n\"a\"\n[1, 2]\na\n");
    }
}

#[test]
fn functions_persist_and_their_callers_see_a_new_definition() {
    let input = "~ fn f($n)\n^ $n + 1\n~ end\n~ fn sum()\n$s = 0\n~ loop 3000\n$s = f($s)\n~ end\n^ $s\n~ end\n\
                 sum()\n~ fn f($n)\n^ $n + 2\n~ end\nsum()\n~ fn f()\n^ 0\n~ end\nf()\nsum()\n";
    for engine in ENGINES {
        feed(&["repl", "--engine", engine], input).ends(0, "3000\n6000\n0\n", &["error[call]"]);
    }
}

#[test]
fn an_error_leaves_the_state_usable() {
    let input = "$total = 1\n$totl\n~ rite\n$total = 2\n1 / 0\n~ end\n)\n~ end\n$total\n";
    let errors = ["did you mean `$total`?", "error[math]", "<repl>:3:3", "error[syntax]"];
    for engine in ENGINES {
        feed(&["repl", "--engine", engine], input).ends(0, "2\n", &errors);
    }
}

#[test]
fn the_program_reads_the_lines_that_follow() {
    let input = "read_line()\nsome text\n!ask \"?\" -> $x\nyes\nread_int() + read_int()\n1 2\n$x\n";
    feed(&[], input).ends(0, "\"some text\"\n3\n\"yes\"\n", &[]);
}

#[test]
fn an_unfinished_entry_at_the_end_is_an_error() {
    feed(&[], "1\n~ if true\n!say 2\n").ends(1, "1\n", &["has no `~ end`", "<repl>:1:1"]);
    feed(&[], ":time [1,\n").ends(1, "", &["error[syntax]"]);
}

#[test]
fn help_quit_and_wrong_commands() {
    let help = feed(&[], ":help").output();
    assert_has(&help, &[":help", ":disasm NAME", ":time CODE", ":load FILE", ":quit"]);
    feed(&[], "1\n:quit\n2\n").prints("1\n");
    feed(&[], ":qiut\n:load\n1").ends(0, "1\n", &["did you mean `:quit`?", "`:load FILE`"]);
}

#[test]
fn disasm_shows_the_latest_definition() {
    let input = "~ fn one()\n^ 7\n~ end\n~ fn one()\n^ 1\n~ end\n:disasm one\n:disasm ome\n";
    let run = feed(&[], input);
    assert!(run.stdout.starts_with("fn one():\n  0000: ConstNum 1\n"), "{run:?}");
    assert_has(&run.stderr, &["did you mean `one`?"]);
}

#[test]
fn time_runs_a_line_or_a_block() {
    let output = feed(&[], ":time 6 * 7\n:time ~ loop 2\n!say 1\n~ end\n").output();
    let shape =
        output.lines().map(|line| match line.starts_with("time: ") && line.ends_with(" ms") {
            true => "time",
            false => line,
        });
    assert_eq!(shape.collect::<Vec<_>>(), ["42", "time", "1", "1", "time"]);
}

#[test]
fn load_runs_a_file_each_time_and_import_once() {
    let folder = Folder::new().with("my lib.nx", "$runs += 1\n~ fn twice($n)\n^ 2 * $n\n~ end");
    let input = "$runs = 0\nimport \"my lib.nx\"\nimport \"my lib.nx\"\n$runs\n\
                 :load my lib.nx\n:load \"my lib.nx\"\n:load gone.nx\ntwice($runs)";
    folder.feed(&[], input).ends(0, "1\n6\n", &["`gone.nx`: no such file"]);
    assert!(!folder.path(".local").exists(), "piped lines are no history");
}

#[test]
fn hot_code_is_compiled() {
    feed(&["repl", "--jit-stats"], HOT).ends(0, "2666466670000\n", &["\ncompiled loop in main"]);
}

#[test]
fn the_last_value_is_kept_until_the_user_takes_its_name() {
    feed(&[], "6 * 7\nnull\n$_ + 1\n$_\n$_ = \"mine\"\n5\n$_").prints("42\n43\n43\n5\n\"mine\"\n");
}

#[test]
fn help_exit_and_quit_do_what_people_mean() {
    for asking in [":help split", "help split", "help(split)"] {
        assert_has(
            &feed(&[], asking).output(),
            &["split(text, separator?, most_parts?)\n  The parts"],
        );
    }
    assert_has(&feed(&[], "help").output(), &[":disasm NAME"]);
    feed(&[], ":help splt").ends(0, "", &["did you mean `split`?"]);
    for leaving in ["exit", "quit", "exit()", "quit()"] {
        feed(&[], format!("1\n{leaving}\n2")).prints("1\n");
    }
    feed(&[], "$help = 3\nhelp\n~ fn quit()\n^ 4\n~ end\nquit()\nexit(5)").ends(5, "3\n4\n", &[]);
}

#[test]
fn a_long_value_is_cut() {
    let shown = feed(&[], "list_range(100000)\nlen($_)").output();
    assert!(
        shown.len() < 2100
            && shown.ends_with("more characters; `!say` shows a value whole)\n100000\n"),
        "{shown}"
    );
}

#[test]
fn functions_that_call_each_other_are_defined_in_one_block() {
    let both = "~ rite\n~ fn even($n)\n^ $n == 0 || odd($n - 1)\n~ end\n~ fn odd($n)\n^ $n != 0 && even($n - 1)\n~ end\n~ end";
    feed(&[], format!("{both}\neven(4)")).prints("true\n");
}
