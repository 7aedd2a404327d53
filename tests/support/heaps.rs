//! Programs that fill a heap with `$n` maps, for measuring the cycle collector.
//!
//! Each calls `tick()` between allocations, which the host must register.

/// Ways to hold maps that stay alive, by name.
pub const LIVE_DATA: [(&str, &str); 6] = [
    (
        "list",
        "$live = []
        ~ each $i in 0..$n
            push($live, {id: $i, name: \"item\", weight: 0.5})
            tick()
        ~ end",
    ),
    (
        "table",
        "$live = {}
        ~ each $i in 0..$n
            $live[$i] = {id: $i, name: \"item\", weight: 0.5}
            tick()
        ~ end",
    ),
    (
        "tree",
        "~ fn grow($parent, $size)
            tick()
            $node = {up: $parent, left: null, right: null}
            $left = $size // 2
            $node.left = $left > 0 ? grow($node, $left) : null
            $node.right = $size - $left > 1 ? grow($node, $size - $left - 1) : null
            ^ $node
        ~ end
        $live = grow(null, $n)",
    ),
    (
        "chain",
        "$live = null
        ~ each $i in 0..$n
            $live = {id: $i, name: \"item\", next: $live}
            tick()
        ~ end",
    ),
    (
        "doubly linked",
        "$live = {id: 0, before: null, after: null}
        ~ each $i in 1..$n
            $live.after = {id: $i, before: $live, after: null}
            $live = $live.after
            tick()
        ~ end",
    ),
    // Its head keeps moving, so a major collection suspects all the rest.
    (
        "queue",
        "$live = {id: 0, name: \"item\", next: null}
        $last = $live
        ~ each $i in 0..$n * 5 // 4
            $last.next = {id: $i, name: \"item\", next: null}
            $last = $last.next
            $live = $i % 5 == 4 ? $live.next : $live
            tick()
        ~ end",
    ),
];

/// Pairs of maps that refer to each other, and are dropped at once.
pub const SHORT_LIVED_CYCLES: &str = "
    ~ each $i in 0..$n
        $pair = {id: $i, other: null}
        $pair.other = {id: $i, other: $pair}
        tick()
    ~ end";

/// The same, but each pair stays until 50,000 more have been made.
pub const LONG_LIVED_CYCLES: &str = "
    $recent = fill(50000, null)
    ~ each $i in 0..$n
        $pair = {id: $i, other: null}
        $pair.other = {id: $i, other: $pair}
        $recent[$i % 50000] = $pair
        tick()
    ~ end";
