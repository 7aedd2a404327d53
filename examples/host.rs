//! A shop whose discount rules are a script: a host, a Rust function, and serde in both directions.

use std::io;

use naux::{Engine, Error, ErrorKind, Host, Serde, Source};
use serde::{Deserialize, Serialize};

const RULES: &str = r#"
~ fn quote($order)
    $total = sum(map($order.items, price_of))
    $discount = len($order.items) >= 3 ? $total // 10 : 0
    !log $order.customer + " saves " + $discount
    ^ {cents: $total - $discount, free_delivery: $total > 1000}
~ end
"#;

#[derive(Serialize)]
struct Order {
    customer: &'static str,
    items: Vec<&'static str>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Quote {
    cents: u32,
    free_delivery: bool,
}

/// Rules may log. All else stays denied.
struct Logger;

impl Host for Logger {
    fn log(&mut self, text: &str) -> io::Result<()> {
        println!("rules: {text}");
        Ok(())
    }
}

fn price_of(item: String) -> Result<u32, Error> {
    match item.as_str() {
        "tea" => Ok(300),
        "cake" => Ok(450),
        _ => Err(Error::new(ErrorKind::Value, format!("we do not sell {item}"))),
    }
}

fn main() -> Result<(), Error> {
    let engine = Engine::builder().host(Logger).build();
    engine.register("price_of", price_of)?;
    engine.eval(Source::new("rules.naux", RULES))?;

    let order = Order { customer: "table 4", items: vec!["tea", "tea", "cake"] };
    let Serde(quote): Serde<Quote> = engine.call("quote", (Serde(order),))?;
    println!("{quote:?}");
    assert_eq!(quote, Quote { cents: 945, free_delivery: true });

    let order = Order { customer: "table 5", items: vec!["soup"] };
    let refused = engine.call::<()>("quote", (Serde(order),));
    println!("{}", refused.expect_err("there is no soup"));
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
