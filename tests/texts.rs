//! Operations on texts against those of `str`, across the lengths at which a text changes form.

#[path = "support/runtime.rs"]
mod runtime;

use naux::Engine;
use naux_vm::{Value, ops};
use runtime::runtime_of;

const LETTERS: [&str; 10] = ["a", "a", "b", "B", " ", "\u{b}", "\0", "é", "\u{2003}", "😀"];

fn random_text(random: &mut fastrand::Rng) -> String {
    let letters = &LETTERS[..[3, 7, LETTERS.len()][random.usize(..3)]];
    let longest = [2, 4, 9, 40, 130][random.usize(..5)];
    (0..random.usize(..longest)).map(|_| letters[random.usize(..letters.len())]).collect()
}

fn texts(list: &Value) -> Vec<String> {
    list.as_list().unwrap().iter().map(|item| item.as_str().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_text(value: &Value, expected: &str) {
    assert_eq!((value.as_str(), ops::len(value)), (Some(expected), expected.chars().count()));
}

#[test]
fn appending_changes_no_other_holder() {
    let (engine, mut random) = (Engine::new(), fastrand::Rng::with_seed(1));
    let (runtime, heap) = (runtime_of(&engine), runtime_of(&engine).heap());
    for _ in 0..3000 {
        let (mut text, mut model, mut kept) = (Value::EMPTY_TEXT, String::new(), Vec::new());
        for _ in 0..8 {
            if random.u8(..4) == 0 {
                let int = 10_i64.pow(random.u32(..10)) * random.i64(-1..2) - random.i64(0..2);
                ops::concat(runtime.heap(), &mut text, &int.into()).unwrap();
                model += &int.to_string();
            } else {
                let piece = random_text(&mut random);
                ops::concat(runtime.heap(), &mut text, &heap.text(&piece).unwrap()).unwrap();
                model += &piece;
            }
            assert_text(&text, &model);
            // The literal has its hash, so a stale one in the text would make them differ.
            let literal = heap.literal(&model).unwrap();
            assert!(ops::texts_equal(&text, literal.value()));
            let record = heap.map_from([("key", Value::NULL)]).unwrap();
            assert!(!ops::contains(&text, &record).unwrap());
            if random.u8(..3) == 0 {
                kept.push((text.clone(), model.clone()));
            }
        }
        kept.iter().for_each(|(text, model)| assert_text(text, model));
    }
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn comparisons_and_builtins_agree_with_str() {
    let (engine, mut random) = (Engine::new(), fastrand::Rng::with_seed(2));
    let runtime = runtime_of(&engine);
    let text = |text: &str| runtime.heap().text(text).unwrap();
    let call = |name, args: &[&Value]| {
        let mut args: Vec<_> = args.iter().copied().cloned().collect();
        naux_std::find(name).unwrap().call(runtime, &mut args).unwrap()
    };
    for turn in 0..6000_usize {
        let [a, b, c] = [(); 3].map(|()| random_text(&mut random));
        let [left, right, third] = [&a, &b, &c].map(|own| text(own));
        assert_eq!(ops::text_order(&left, &right), a.cmp(&b));
        let (with_b, with_c) = (text(&format!("{a}{b}")), text(&format!("{a}{c}")));
        assert_eq!(ops::text_order(&with_b, &with_c), b.cmp(&c));
        assert_eq!(ops::texts_equal(&with_b, &with_c), b == c);
        assert_eq!(ops::contains(&right, &left).unwrap(), a.contains(&b));
        let position = a.find(&b).map_or(-1, |offset| a[..offset].chars().count() as i64);
        assert_eq!(call("find", &[&left, &right]).as_int(), Some(position));
        assert_eq!(ops::is_true(&call("starts_with", &[&left, &right])), a.starts_with(&b));
        assert_text(&call("trim", &[&left]), a.trim());
        assert_text(&call("upper", &[&left]), &a.to_uppercase());
        assert_text(&call("lower", &[&left]), &a.to_lowercase());
        assert_text(&call("repeat", &[&left, &(turn % 7).into()]), &a.repeat(turn % 7));
        let formatted = call("format", &[&text("{}é{}{{}}{}"), &left, &turn.into(), &right]);
        assert_text(&formatted, &format!("{a}é{turn}{{}}{b}"));

        let (words, mut model) = (call("split", &[&left]), Vec::from_iter(a.split_whitespace()));
        assert_eq!(texts(&words), model);
        assert_text(&call("join", &[&words, &right]), &model.join(&b));
        model.sort_unstable();
        assert_eq!(texts(&call("sort", &[&words])), model);
        if !b.is_empty() {
            assert_eq!(texts(&call("split", &[&left, &right])), Vec::from_iter(a.split(&b)));
            assert_text(&call("replace", &[&left, &right, &third]), &a.replace(&b, &c));
        }
    }
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn decimals_are_rounded_as_rust_rounds_them() {
    let (engine, mut random) = (Engine::new(), fastrand::Rng::with_seed(3));
    let (runtime, format) = (runtime_of(&engine), naux_std::find("format").unwrap());
    for _ in 0..60_000 {
        let size = match random.u8(..4) {
            // Many of these lie exactly between two results.
            0 => f64::from(random.u16(..2000)) / f64::from(1 << random.u8(..12)),
            1 => f64::from(random.u32(..)) / 1000.0,
            2 => random.f64() * 2_f64.powi(random.i32(-90..70)),
            _ => f64::from_bits(random.u64(..)),
        };
        let (float, decimals) = (if random.bool() { size } else { -size }, random.usize(..21));
        let pattern = runtime.heap().text(&format!("{{:.{decimals}}}")).unwrap();
        let shown = format.call(runtime, &mut [pattern, float.into()]).unwrap();
        assert_text(&shown, &format!("{float:.decimals$}"));
    }
}

#[test]
fn texts_with_a_shared_prefix_are_sorted_by_the_rest() {
    let (engine, mut random) = (Engine::new(), fastrand::Rng::with_seed(4));
    let (runtime, heap) = (runtime_of(&engine), runtime_of(&engine).heap());
    for count in (0..60).cycle().take(600) {
        let prefix = random_text(&mut random);
        let mut model: Vec<_> =
            (0..count).map(|_| prefix.clone() + &random_text(&mut random)).collect();
        let list = heap.try_list_from(model.iter().map(|text| heap.text(text))).unwrap();
        let sorted = naux_std::find("sort").unwrap().call(runtime, &mut [list]).unwrap();
        model.sort();
        assert_eq!(texts(&sorted), model);
    }
}
