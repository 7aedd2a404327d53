//! The map of options that some builtins take last.

use naux_ext::ops::{self, expect_map};
use naux_ext::{Fault, Result, Tag, Value};
use naux_ir::suggest::did_you_mean;

/// The value of each option, in the order of `names`. One that is `null` counts as left out.
pub(crate) fn options<const N: usize>(
    map: Option<&Value>,
    names: [&str; N],
) -> Result<[Option<Value>; N]> {
    let mut values = [const { None }; N];
    for (key, value) in
        map.map(expect_map).transpose()?.map(|map| map.entries()).unwrap_or_default()
    {
        let given = key.value().as_str().unwrap_or_default();
        let Some(position) = names.iter().position(|&name| name == given) else {
            let help = did_you_mean("", given, names)
                .unwrap_or_else(|| format!("there are `{}`", names.join("`, `")));
            return Err(Fault::value(format!(
                "unknown option {}; {help}",
                ops::brief(key.value())
            )));
        };
        values[position] = Some(value).filter(|value| value.tag() != Tag::Null);
    }
    Ok(values)
}
