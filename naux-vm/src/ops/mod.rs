//! The one meaning of each operation on values. All engines call these, or agree with them.

mod arguments;
mod display;
mod equality;
mod expect;
mod index;
mod iterate;
pub mod memory;
mod operators;
mod order;
#[cfg_attr(windows, path = "pages_windows.rs")]
mod pages;
mod search;
mod sorted;

pub(crate) use arguments::bind_variadic;
pub use arguments::listed_parameters;
pub use display::{brief, display, display_borrowed, repr, to_text};
pub use equality::position_in;
pub use equality::{equal, texts_equal};
pub use expect::{
    expect_byte, expect_list, expect_map, expect_number, expect_text, expect_whole, list_length,
    position,
};
pub use index::{contains, get_field, get_index, len, make_map, push, set_field, set_index};
pub use index::{out_of_range, with_key};
pub use iterate::{each_next, each_start, loop_start, range_next, range_start};
pub use operators::{arithmetic, arithmetic_in_place, bitwise, compare, concat, is_true, negate};
pub use order::text_order;
pub use order::{number_order, sort_order, unordered};
pub use search::{find_part, for_each_piece};
pub use sorted::{Sorted, SortedKind};
