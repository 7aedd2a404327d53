//! What scripts cannot show of maps: shapes, their budgets, interning, and tables against a model.

#[path = "support/runtime.rs"]
mod runtime;

use std::collections::HashSet;
use std::ptr;

use naux::{Engine, EngineKind};
use naux_vm::value::{Key, Map, Shape};
use naux_vm::{Heap, Value};
use runtime::runtime_of;

fn vm() -> Engine {
    Engine::builder().kind(EngineKind::Vm).build()
}

fn map(value: &Value) -> &Map {
    value.as_map().unwrap()
}

fn literals(heap: &Heap, prefix: &str, count: usize) -> Vec<Key> {
    (0..count).map(|number| heap.literal(&format!("{prefix}{number}")).unwrap()).collect()
}

/// The value of `$m` after `code`.
fn after(engine: &Engine, code: &str) -> Value {
    engine.eval(code).unwrap();
    runtime_of(engine).names().variable("m").unwrap()
}

#[test]
fn a_shape_finds_keys_that_all_start_at_its_last_slot() {
    let engine = vm();
    let heap = runtime_of(&engine).heap();
    let names = (0..).flat_map(|number| [format!("k{number}"), format!("a long key {number}")]);
    let colliding = names.filter(|name| Shape::slot_of(&heap.key(name).unwrap()) == 127);
    let names: Vec<_> = colliding.take(Shape::MOST_KEYS + 1).collect();
    let keys: Vec<_> = names.iter().map(|name| heap.literal(name).unwrap()).collect();
    let shape = heap.shape_of(&keys[..Shape::MOST_KEYS]).unwrap();
    for (position, name) in names.iter().enumerate() {
        let expected = (position < Shape::MOST_KEYS).then_some(position);
        assert_eq!(shape.find(&keys[position]), expected);
        assert_eq!(shape.find(&heap.key(name).unwrap()), expected);
    }
    assert!(heap.shape_of(&keys).is_none());
    assert!(heap.shape_with(shape, &keys[Shape::MOST_KEYS]).is_none());
}

#[test]
fn an_integer_is_not_the_text_with_its_payload() {
    let engine = vm();
    let record = after(&engine, r#"$m = {"": 1, a: 2}"#);
    for key in map(&record).shape().unwrap().keys() {
        let int = Key::new(&(key.value().bits() as i64).into()).unwrap();
        assert!(map(&record).contains(key) && !map(&record).contains(&int));
    }
}

#[test]
fn shapes_are_found_by_key_id_and_address() {
    let engine = vm();
    let heap = runtime_of(&engine).heap();
    let parent = heap.shape_of(&literals(heap, "parent", 2)).unwrap();
    for name in (0..40).map(|number| "k".repeat(number)) {
        let key = heap.key(&name).unwrap();
        assert!(parent.child(&key).is_none());
        let child = heap.shape_with(parent, &key).unwrap();
        assert!(child.keys()[2].value().is_identical(heap.literal(&name).unwrap().value()));
        assert!(ptr::eq(parent.child(&heap.key(&name).unwrap()).unwrap(), child));
        assert!(ptr::eq(heap.shape_by_id(child.id()).unwrap(), child));
        assert!(ptr::eq(heap.shape_at(ptr::from_ref(child) as usize).unwrap(), child));
        assert!(heap.shape_by_id(child.id() + 1).is_none());
    }
    assert!(heap.shape_at(0).is_none());
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn a_computed_key_keeps_a_record_only_if_it_is_spelled_out() {
    let engine = vm();
    engine.eval(r#"$names = ["ab", "a spelled key"]"#).unwrap();
    for (key, is_record) in [
        (r#"lower("AB")"#, true),
        (r#"lower("A SPELLED KEY")"#, true),
        (r#"lower("AC")"#, false),
        (r#"lower("ANOTHER LONG KEY")"#, false),
        ("1", false),
    ] {
        let value = after(&engine, &format!("$m = {{x: 1}}\n$m[{key}] = 2"));
        assert_eq!((map(&value).shape().is_some(), map(&value).len()), (is_record, 2), "{key}");
    }
}

#[test]
fn a_removal_gives_the_shape_of_the_other_keys() {
    let engine = vm();
    let expected = after(&engine, "$m = {a: 1, c: 3}");
    let removed = after(&engine, "$m = {a: 1, b: 2, c: 3}\nremove($m, \"b\")");
    assert_ne!(map(&removed).shape_address(), 0);
    assert_eq!(map(&removed).shape_address(), map(&expected).shape_address());
}

#[test]
fn computed_keys_cannot_use_up_the_shapes_of_literals_and_fields() {
    let engine = vm();
    let heap = runtime_of(&engine).heap();
    let keys = literals(heap, "k", 200);
    let mut tables = 0;
    for (first, second) in keys.iter().flat_map(|a| keys.iter().map(move |b| (a, b))) {
        let value = heap.map().unwrap();
        map(&value).insert(first, 1i64.into()).unwrap();
        map(&value).insert(second, 2i64.into()).unwrap();
        assert_eq!(map(&value).get(second).unwrap().as_int(), Some(2));
        tables += usize::from(map(&value).shape().is_none());
    }
    assert!((20_000..39_000).contains(&tables), "{tables}");
    let record = after(&engine, "$m = {p: 1, q: 2}\n$m.r = 3");
    assert!(map(&record).shape().is_some());
    let table = after(&engine, "remove($m, \"p\")");
    assert!(map(&table).shape().is_none());
    assert_eq!(engine.eval("repr($m)").unwrap().to(), Ok("{q: 2, r: 3}".to_owned()));
}

#[test]
fn ever_new_fields_make_a_bounded_number_of_shapes() {
    let engine = Engine::builder().max_memory(1 << 20).build();
    let heap = runtime_of(&engine).heap();
    for number in 0..30_000 {
        let name = format!("a field with the number {number}");
        let value = heap.map_from([(&*name, Value::NULL)]).unwrap();
        assert!(map(&value).contains(&heap.key(&name).unwrap()));
    }
    assert!((1000..5000).contains(&heap.shape_object_count()));
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn a_shape_learns_how_much_room_its_records_need() {
    let engine = vm();
    let capacity_after = |literal: &str, added: usize| {
        let fields: String = (0..added).map(|number| format!("$m.f{number} = 0\n")).collect();
        let code = format!("~ loop 30\n$m = {literal}\n{fields}~ end\n$m = {literal}");
        map(&after(&engine, &code)).shape().unwrap().inline_capacity()
    };
    assert_eq!(capacity_after("{a: 1, b: 2, c: 3}", 0), 3);
    assert_eq!(capacity_after("{a: 1, b: 2, c: 3}", 2), 5);
    assert_eq!(capacity_after("{a: 1}", 20), 9);
    assert_eq!(capacity_after("{}", 20), 4);
    let wide = "{a: 0, b: 0, c: 0, d: 0, e: 0, f: 0, g: 0, h: 0, i: 0, j: 0}";
    assert_eq!(capacity_after(wide, 20), Map::MOST_INLINE.min(18));
}

#[test]
fn equal_literals_are_one_object_that_never_changes() {
    let engine = vm();
    let heap = runtime_of(&engine).heap();
    for text in ["some text".to_owned(), "long".repeat(100)] {
        let mut only_holder = heap.literal(&text).unwrap().into_value();
        assert!(only_holder.is_identical(heap.literal(&text).unwrap().value()));
        let address = only_holder.bits();
        heap.append(&mut only_holder, "!").unwrap();
        assert_ne!(only_holder.bits(), address);
        assert_eq!(only_holder.as_str(), Some(&*format!("{text}!")));
        assert_eq!(heap.literal(&text).unwrap().value().as_str(), Some(&*text));
    }
    assert_eq!(heap.object_count(), 0);
}

#[test]
fn the_literals_of_finished_programs_are_freed() {
    let engine = Engine::builder().kind(EngineKind::Vm).max_memory(1 << 20).build();
    for number in 0..300 {
        let code = format!("$text = \"{number:020000}\"\nlen($text)");
        assert_eq!(engine.eval(code).unwrap().to(), Ok(20_000));
    }
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn maps_agree_with_a_list_of_entries() {
    let engine = vm();
    let heap = runtime_of(&engine).heap();
    let spelled = [literals(heap, "s", 20), literals(heap, "a long literal ", 20)].concat();
    for seed in 0..120 {
        let mut random = fastrand::Rng::with_seed(seed);
        let spread = [3, 12, 40, 400][seed as usize % 4];
        let kinds: Vec<_> = (0..random.usize(1..4)).map(|_| random.u8(..7)).collect();
        let (mut value, mut model) = (heap.map().unwrap(), Vec::<(Key, i64)>::new());
        for turn in 0..1200 {
            let number = random.i64(0..spread);
            let key = match kinds[random.usize(..kinds.len())] {
                0 | 1 => Key::new(&number.into()),
                2 => Key::new(&((number - 5) << 32).into()),
                3 => Key::new(&(number as f64 / 2.0).into()),
                4 => heap.key(&format!("k{number}")),
                5 => heap.key(&format!("a long literal {number}")),
                _ => Ok(spelled[number as usize % spelled.len()].clone()),
            };
            let key = key.unwrap();
            let position = model.iter().position(|(own, _)| *own == key);
            let expected = position.map(|position| model[position].1);
            assert_eq!(map(&value).get(&key).and_then(|found| found.as_int()), expected);
            // The map grows and drains by turns.
            if random.u8(..10) < if turn / 300 % 2 == 0 { 2 } else { 9 } {
                let removed = map(&value).remove(&key).unwrap();
                assert_eq!(removed.and_then(|removed| removed.as_int()), expected);
                model.retain(|(own, _)| *own != key);
            } else {
                map(&value).insert(&key, turn.into()).unwrap();
                match position {
                    Some(position) => model[position].1 = turn,
                    None => model.push((key, turn)),
                }
            }
            assert_eq!(map(&value).len(), model.len());
            if random.u8(..100) == 0 {
                value = map(&value).copy().unwrap();
                let entries = map(&value).entries().into_iter();
                let entries = entries.map(|(key, value)| (key, value.as_int().unwrap()));
                assert_eq!(entries.collect::<Vec<_>>(), model, "seed {seed}");
            }
        }
    }
    drop(spelled);
    assert_eq!(engine.clear_and_count_leaks(), 0);
}

#[test]
fn a_table_that_cannot_grow_stays_whole_and_gives_its_memory_back() {
    for step in [1, 1 << 20] {
        let engine = Engine::builder().max_memory(1 << 20).build();
        let heap = runtime_of(&engine).heap();
        let key = |number: i64| Key::new(&(number * step).into()).unwrap();
        let value = heap.map().unwrap();
        let added = (0..).take_while(|&n| map(&value).insert(&key(n), n.into()).is_ok()).count();
        assert!(added > 10_000 && map(&value).len() == added);
        let found = (0..=added as i64).filter_map(|n| map(&value).get(&key(n))?.as_int());
        assert_eq!(found.collect::<HashSet<_>>(), (0..added as i64).collect());
        drop(value);
        heap.collect();
        assert!(heap.used() < 1 << 17, "{} bytes are in use", heap.used());
    }
}
