//! A game loop: Rust types in a script, a cutscene that waits across frames, and a hot reload.

use naux::{Caller, Engine, Error, HostType, Operator, TypeBuilder, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
struct Vec3([f64; 3]);

impl HostType for Vec3 {
    const NAME: &'static str = "Vec3";

    fn define(builder: &mut TypeBuilder<Self>) {
        let add = |a: Self, b: Self| Self([0, 1, 2].map(|axis| a.0[axis] + b.0[axis]));
        builder
            .constructor(|x: f64, y: f64, z: f64| Self([x, y, z]))
            .getter("x", |vector| vector.0[0])
            .operator(Operator::Add, add)
            .operator(Operator::Multiply, |a: Self, by: f64| Self(a.0.map(|part| part * by)));
    }
}

struct Entity {
    position: Vec3,
    health: u32,
}

impl HostType for Entity {
    const NAME: &'static str = "Entity";

    fn define(builder: &mut TypeBuilder<Self>) {
        builder
            .field("position", |entity| entity.position, |entity, new| entity.position = new)
            .method("hurt", |entity: &mut Self, damage: u32| {
                entity.health = entity.health.saturating_sub(damage);
            });
    }
}

const RULES: &str = "
    $updates = 0

    ~ fn update($entity, $dt)
        ~ outer $updates
        $updates += 1
        $entity.position += Vec3(2, 0, 0) * $dt
        ~ if $entity.position.x > 4
            $entity->hurt(10)
        ~ end
    ~ end

    ~ fn cutscene($frames)
        ~ loop $frames
            next_frame()
        ~ end
        ^ $updates
    ~ end";

fn main() -> Result<(), Error> {
    let engine = Engine::builder().module("rules", RULES).max_work(100_000).build();
    engine.register_type::<Vec3>()?;
    engine.register_type::<Entity>()?;
    engine.register("next_frame", |caller: &Caller| caller.pause())?;
    engine.import("rules")?;

    let mut entities = [0.0, 3.0].map(|x| Entity { position: Vec3([x, 0.0, 0.0]), health: 100 });
    let update = engine.function("rules::update")?;
    let mut cutscene = engine.start::<u32>("rules::cutscene", (5,));
    for frame in 0.. {
        if let std::task::Poll::Ready(updates) = cutscene.resume() {
            println!("the cutscene ended in frame {frame}, after {} updates", updates.clone()?);
            assert_eq!((frame, updates?), (5, 10));
            break;
        }
        if frame == 3 {
            // `$updates` keeps its value, and `update` gets the new code.
            engine.set_module("rules", RULES.replace("Vec3(2, 0, 0)", "Vec3(0, 2, 0)"));
            engine.reload("rules")?;
        }
        for entity in &mut entities {
            engine.lend(entity, |entity: &Value| update.call::<()>((entity, 0.5)))?;
        }
        engine.step_collector();
    }

    let state = entities.map(|entity| (entity.position, entity.health));
    println!("{state:?}");
    assert_eq!(state, [(Vec3([3.0, 2.0, 0.0]), 100), (Vec3([6.0, 2.0, 0.0]), 60)]);
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
