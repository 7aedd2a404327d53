//! What a model does not take. It is guessed from the model's name, and learnt from its complaints.

use serde_json::Value as Json;

use super::chat::{Chat, Format};

#[derive(Clone, Copy, Default)]
pub(super) struct Quirks {
    /// The limit is `max_completion_tokens`, which OpenAI's reasoning models demand and other
    /// servers ignore or refuse.
    pub limits_completion: bool,
    /// The limit's name was changed once, and is not changed back.
    has_switched_limit: bool,
    pub has_fixed_temperature: bool,
}

impl Quirks {
    pub fn guess(model: &str, is_at_openai: bool) -> Self {
        let name = model.rsplit('/').next().unwrap_or(model).as_bytes();
        let reasons =
            matches!(name, [b'o', b'1'..=b'9', ..] | [b'g', b'p', b't', b'-', b'5'..=b'9', ..]);
        Self { limits_completion: is_at_openai || reasons, ..Self::default() }
    }

    /// Changes the part of the request `sent` that an error complains of, if there is another way to
    /// say it. Each change can be made only once, so the requests come to an end.
    pub fn adapt(&mut self, chat: &mut Chat, sent: &Json, error: &str) -> bool {
        let error = error.to_lowercase();
        let names = |field: &str| sent.get(field).is_some() && error.contains(field);
        let signs = [
            "unsupported",
            "not support",
            "unrecognized",
            "unknown param",
            "unknown field",
            "deprecated",
            "not permitted",
        ];
        let is_unsupported = signs.iter().any(|sign| error.contains(sign));
        let names_limit = names("max_tokens") || names("max_completion_tokens");
        let advises_other = !self.limits_completion && names_limit && error.contains("instead");
        let names_format = ["response_format", "json_schema"].iter().any(|it| error.contains(it));
        if !self.has_switched_limit && (names_limit && is_unsupported || advises_other) {
            (self.limits_completion, self.has_switched_limit) = (!self.limits_completion, true);
        } else if names("temperature") && is_unsupported && !names_format {
            self.has_fixed_temperature = true;
        } else {
            chat.format = match chat.format {
                Format::Strict { standard, .. } if names_format => Format::Loose(standard),
                Format::Loose(standard) if names_format => Format::Described(standard),
                _ => return false,
            };
        }
        true
    }
}
