//! The host's types, their data, and the update in plain Rust.

use std::ops::{Add, Mul};
use std::rc::Rc;

pub const COUNT: usize = 10_000;
pub const GRAVITY: Vec3 = Vec3 { x: 0.0, y: -9.81, z: 0.0 };
pub const TIME_STEP: f64 = 1.0 / 60.0;
const SEED: u64 = 42;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(Rc<str>);

#[derive(Clone, Copy, PartialEq)]
pub struct Vec3 {
    pub x: f64,
    pub y: f64,
    pub z: f64,
}

impl Vec3 {
    pub fn length(self) -> f64 {
        (self.x * self.x + self.y * self.y + self.z * self.z).sqrt()
    }
}

impl Add for Vec3 {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y, z: self.z + other.z }
    }
}

impl Mul<f64> for Vec3 {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor, z: self.z * factor }
    }
}

#[derive(Clone, PartialEq)]
pub struct Entity {
    pub position: Vec3,
    pub velocity: Vec3,
}

impl Entity {
    /// Mirrors the entity at the ground. A bounce never leaves less than a hop, or all would come
    /// to rest, and a peer that gets through more updates would be timed on more bounces.
    pub fn bounce(&mut self, restitution: f64) {
        const SLOWEST_HOP: f64 = 5.0;
        self.position.y = -self.position.y;
        self.velocity.y = (-self.velocity.y * restitution).max(SLOWEST_HOP);
    }
}

pub fn keys() -> Vec<Key> {
    let mut random = fastrand::Rng::with_seed(SEED);
    let mut key = || (0..random.usize(8..=23)).map(|_| random.digit(16)).collect::<String>();
    (0..COUNT).map(|_| Key(key().into())).collect()
}

pub fn entities() -> Vec<Entity> {
    let mut random = fastrand::Rng::with_seed(SEED);
    let mut vector = |least: f64, most: f64| {
        let [x, y, z] = std::array::from_fn(|_| least + (most - least) * random.f64());
        Vec3 { x, y, z }
    };
    (0..COUNT).map(|_| Entity { position: vector(0.0, 2.0), velocity: vector(-5.0, 5.0) }).collect()
}

/// What each script's `update` does.
pub fn update(entities: &mut [Entity], gravity: Vec3, dt: f64) -> f64 {
    let mut speeds = 0.0;
    for entity in entities {
        entity.velocity = entity.velocity + gravity * dt;
        entity.position = entity.position + entity.velocity * dt;
        if entity.position.y < 0.0 {
            entity.bounce(0.8);
        }
        speeds += entity.velocity.length();
    }
    speeds
}
