//! Reads a listing.

use super::{Cursor, ENTRY_NAME, Mistake, VERSION, Version};
use crate::verify::verify;
use crate::{
    Arity, Error, ErrorKind, Function, IrInstr, Name, Place, Pos, Program, SourceFile, TypeDef,
};

/// Reads and verifies the listing `text`. Errors show `name` as its file.
///
/// # Errors
///
/// A `syntax` error for a listing that is malformed, cut short or of another major version, and
/// whatever [`verify`] finds.
pub fn assemble(name: &str, text: &str) -> Result<Program, Error> {
    let text =
        text.strip_prefix('\u{feff}').unwrap_or(text).replace("\r\n", "\n").replace('\r', "\n");
    let listing = SourceFile { name: name.into(), text: Some(text.as_str().into()) };
    let place = |line, column| Some(Place::new(listing.clone(), line, column));
    let error = |line, mistake: Mistake| {
        Error::new(ErrorKind::Syntax, mistake.message).at(place(line, mistake.column))
    };

    let numbered = (1..=u32::MAX).zip(text.split('\n').map(Cursor::new));
    let mut lines = numbered.filter(|(_, line)| !line.at_end()).peekable();
    let mut version = None;
    if let Some((first, line)) = lines.next_if(|(_, line)| line.peek_word() == "nxir") {
        version = Some(read_version(line).map_err(|mistake| error(first, mistake))?);
        // Checked first, since a cut may leave any other fault behind.
        if !lines.clone().any(|(_, line)| line.peek_word() == "end") {
            let last = lines.last().map_or(first, |(number, _)| number);
            let message = "the listing is cut short: its last line, `end`, is missing";
            return Err(Error::new(ErrorKind::Syntax, message).at(place(last, 1)));
        }
    }

    let mut assembler = Assembler::default();
    for (number, line) in lines {
        assembler.read_line(number, line).map_err(|mistake| match version {
            Some(version) if version.minor > VERSION.minor => error(number, mistake).with_help(
                format!("the listing has format {version}, and this naux knows {VERSION}"),
            ),
            _ => error(number, mistake),
        })?;
    }
    let program = assembler.finish(&listing).ok_or_else(|| {
        Error::new(ErrorKind::Syntax, "the listing has no entry, `fn main:`").at(place(1, 1))
    })?;
    verify(&program)?;
    Ok(program)
}

fn read_version(mut line: Cursor<'_>) -> Result<Version, Mistake> {
    line.eat_word("nxir");
    let start = line;
    let version = line.word("a format version such as `1.0`", |word| {
        let (major, minor) = word.split_once('.').unwrap_or((word, "0"));
        Some(Version { major: major.parse().ok()?, minor: minor.parse().ok()? })
    })?;
    if version.major != VERSION.major {
        let advice = if version.major > VERSION.major { "; it needs a newer naux" } else { "" };
        return Err(start.mistake(format!(
            "the listing has format version {version}, but this naux reads version {}.x{advice}",
            VERSION.major
        )));
    }
    line.expect_end()?;
    Ok(version)
}

#[derive(Default)]
struct Assembler {
    /// Each file's name and its lines of source.
    files: Vec<(Name, Vec<String>)>,
    functions: Vec<Function>,
    types: Vec<TypeDef>,
    /// The first `fn main:`.
    entry: Option<usize>,
    /// Whether a position refers to the listing itself, which then follows the other files.
    points_at_listing: bool,
    ended: bool,
}

impl Assembler {
    fn read_line(&mut self, number: u32, mut line: Cursor<'_>) -> Result<(), Mistake> {
        let start = line;
        if self.ended {
            return Err(start.mistake("nothing may follow `end`"));
        } else if line.eat_word("end") {
            self.ended = true;
        } else if line.eat_word("fn") {
            self.read_header(&mut line)?;
        } else if !self.functions.is_empty() {
            self.read_instruction(number, &mut line)?;
        } else if line.eat_word("type") {
            let name = line.name()?;
            let parent = line.eat_word("from").then(|| line.name()).transpose()?;
            self.types.push(TypeDef { name, parent });
        } else if line.eat_word("file") {
            let due = self.files.len();
            line.word(&format!("the file number {due}"), |word| {
                (word.parse() == Ok(due)).then_some(())
            })?;
            self.files.push((line.name()?, Vec::new()));
        } else if let Some((_, source)) = self.files.last_mut()
            && line.eat_word("source")
        {
            source.push(line.text()?);
        } else {
            return Err(line.expected("a function, such as `fn main:`"));
        }
        line.expect_end()
    }

    fn read_header(&mut self, line: &mut Cursor<'_>) -> Result<(), Mistake> {
        let mut function = Function { name: line.name()?, ..Function::default() };
        if line.eat('(') {
            function.params = line.items(')', Cursor::name)?;
            if line.eat_word("takes") {
                function.variadic = Some(line.word("a range such as `1..2` or `1..`", |word| {
                    let (min, max) = word.split_once("..")?;
                    let max = (!max.is_empty()).then(|| max.parse()).transpose().ok()?;
                    Some(Arity { min: min.parse().ok()?, max })
                })?);
            }
        } else if &*function.name == ENTRY_NAME {
            self.entry.get_or_insert(self.functions.len());
        }
        self.functions.push(function);
        line.expect(':')
    }

    fn read_instruction(&mut self, number: u32, line: &mut Cursor<'_>) -> Result<(), Mistake> {
        let current = self.functions.len() - 1;
        if line.peek_word().starts_with(|first: char| first.is_ascii_digit()) {
            let due = self.functions[current].code.len();
            line.word(&format!("the index {due:04}"), |word| {
                (word.parse() == Ok(due)).then_some(())
            })?;
            line.expect(':')?;
        }
        let start = *line;
        let mnemonic = line.word("an instruction", Some)?;
        let instr =
            IrInstr::read(mnemonic, line)?.ok_or_else(|| start.expected("an instruction"))?;
        let stated = if line.eat('@') { self.read_position(line)? } else { None };
        let position = stated.unwrap_or_else(|| {
            self.points_at_listing = true;
            Pos::point(self.files.len() as u32, number, start.column())
        });
        self.functions[current].code.push(instr);
        self.functions[current].positions.push(position);
        Ok(())
    }

    /// `None` if the listing names no files, so that a position cannot mean anything.
    fn read_position(&self, line: &mut Cursor<'_>) -> Result<Option<Pos>, Mistake> {
        const WHAT: &str = "a position, `file:line:column`";

        if line.eat_word("?") {
            return Ok(Some(Pos::default()));
        }
        let start = *line;
        let file = line.parse(WHAT)?;
        let mut next_part = || line.expect(':').and_then(|()| line.parse(WHAT));
        let position = Pos::point(file, next_part()?, next_part()?);
        match self.files.len() {
            0 => Ok(None),
            count if (file as usize) < count => Ok(Some(position)),
            _ => Err(start.mistake(format!("the listing has no file {file}"))),
        }
    }

    /// `None` without an entry.
    fn finish(mut self, listing: &SourceFile) -> Option<Program> {
        let is_main =
            |function: &Function| &*function.name == ENTRY_NAME && function.params.is_empty();
        let entry = self.entry.or_else(|| self.functions.iter().position(is_main))?;
        self.functions[..=entry].rotate_right(1);
        let files = self.files.into_iter().map(|(name, source)| SourceFile {
            name,
            text: (!source.is_empty()).then(|| source.join("\n").into()),
        });
        let files = files.chain(self.points_at_listing.then(|| listing.clone())).collect();
        Some(Program { functions: self.functions, types: self.types, files })
    }
}
