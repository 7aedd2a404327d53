//! Text in a box, measured in the cells of a terminal.

use naux_ir::harmless;
use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// The cells that the two borders and their padding take.
const FRAME: usize = 4;
/// What a title needs beyond that: a space and a dash.
const TITLE_FRAME: usize = 2;
/// More than any line on a screen has, even with many combining characters.
const VISIBLE_BYTES: usize = 32 << 10;

/// A harmless start, such as a button's number, and a text of any length.
pub type Row<'a> = [&'a str; 2];

/// As much of `text` as one line could show.
pub fn visible_start(text: &str) -> &str {
    &text[..text.floor_char_boundary(VISIBLE_BYTES)]
}

/// The lines of a box at most `columns` wide. Control characters are replaced, so no text can leave it.
pub fn draw(title: &str, rows: &[Row], columns: usize) -> impl Iterator<Item = String> {
    let room = columns.saturating_sub(FRAME).max(2);
    let lines = rows.iter().flat_map(|&[start, text]| {
        std::iter::once(start).chain(std::iter::repeat("")).zip(text.split('\n'))
    });
    let lines = lines
        .flat_map(move |(start, line)| wrap(start, line.strip_suffix('\r').unwrap_or(line), room));
    let title = match title {
        "" => String::new(),
        _ => format!(" {} ", clip(&harmless(title), room.saturating_sub(TITLE_FRAME))),
    };
    let inner = lines.clone().map(|line| width(&line)).fold(width(&title), usize::max);
    let top = format!("┌─{title}{}─┐\n", "─".repeat(inner - width(&title)));
    let middle = lines.map(move |line| format!("│ {line}{} │\n", " ".repeat(inner - width(&line))));
    [top].into_iter().chain(middle).chain([format!("└─{}─┘\n", "─".repeat(inner))])
}

/// By grapheme, since terminals do not join letters into ligatures.
fn width(text: &str) -> usize {
    text.graphemes(true).map(UnicodeWidthStr::width).sum()
}

/// The length of the longest start of `text` that fits `room`.
fn fitting(text: &str, room: usize) -> usize {
    let mut used = 0;
    let overflows = |(_, grapheme): &(usize, &str)| {
        used += grapheme.width();
        used > room
    };
    text.grapheme_indices(true).find(overflows).map_or(text.len(), |(start, _)| start)
}

/// `text`, cut with an ellipsis if it is wider than `room`.
pub fn clip(text: &str, room: usize) -> String {
    match fitting(text, room) == text.len() {
        true => text.to_owned(),
        false => format!("{}…", &text[..fitting(text, room.saturating_sub(1))]),
    }
}

/// Breaks a line at spaces, or inside a word that is too long. It is made harmless bit by bit.
fn wrap(start: &str, mut unread: &str, room: usize) -> impl Iterator<Item = String> + Clone {
    let mut waiting = Some(start.to_owned());
    std::iter::from_fn(move || {
        let mut line = waiting.take()?;
        if line.len() < VISIBLE_BYTES {
            let piece = visible_start(unread);
            (line, unread) = (line + &harmless(piece), &unread[piece.len()..]);
        }
        let first = line.graphemes(true).next().map_or(0, str::len);
        let end = fitting(&line, room).max(first);
        if end == line.len() {
            waiting = (!unread.is_empty()).then(String::new);
            return Some(line);
        }
        let space = if line[end..].starts_with(' ') { Some(end) } else { line[..end].rfind(' ') };
        let (part, rest) = line.split_at(space.filter(|&at| at > 0).unwrap_or(end));
        waiting = Some(rest.strip_prefix(' ').unwrap_or(rest).to_owned());
        Some(part.to_owned())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_screen_wraps_rows_and_clips_the_title() {
        let rows = [["one ", "two three"], ["", "日本語のテキスト"]];
        let lines = [
            "┌─ a lo… ─┐",
            "│ one two │",
            "│ three   │",
            "│ 日本語  │",
            "│ のテキ  │",
            "│ スト    │",
            "└─────────┘\n",
        ];
        assert_eq!(draw("a long title", &rows, 11).collect::<String>(), lines.join("\n"));
        assert!(draw("title", &rows, 1).any(|line| line == "│ 語  │\n"));
    }

    #[test]
    fn a_long_line_wraps_evenly_across_its_pieces() {
        let line = "é\u{1}".repeat(2 * VISIBLE_BYTES);
        let parts: Vec<_> = wrap("", &line, 512).collect();
        assert!(parts == vec!["é\u{FFFD}".repeat(256); VISIBLE_BYTES / 128]);
    }
}
