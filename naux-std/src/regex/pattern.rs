//! A compiled pattern.

use std::cell::RefCell;

use naux_ext::{BYTES_PER_STEP, Fault, Heap, Result, Runtime};
use naux_ir::suggest::excerpt;
use regex_automata::nfa::thompson::{self, NFA};
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};
use regex_syntax::hir::Hir;
use smallvec::{SmallVec, smallvec};

use super::long_search::LongSearch;

/// The start and end of each group that is wanted, the whole match first.
pub(super) type Slots = SmallVec<[Option<NonMaxUsize>; 24]>;

/// The crate's own search cannot be interrupted, and at worst visits each state for each byte. It
/// gets no more visits than this, which take about a tenth of a second.
const MOST_VISITS: usize = 1 << 23;
/// Carrying so many slots along costs about as much as a visit.
const SLOTS_PER_VISIT: usize = 16;
const LARGEST_AUTOMATON: usize = 10 << 20;
const LARGEST_LAZY_DFA: usize = 2 << 20;
/// The compiler recurses.
const DEEPEST_NESTING: u32 = 100;
/// What the syntax tree takes: for each byte, for each escape such as `\w`, and at most.
const TREE_BYTES: (usize, usize, usize) = (256, 8 << 10, 64 << 20);

pub(super) struct Pattern {
    regex: meta::Regex,
    cache: RefCell<meta::Cache>,
    /// For each byte that is searched.
    most_visits: usize,
    long_search: RefCell<LongSearch>,
    /// The name and number of each named group.
    pub names: Vec<(String, usize)>,
    pub compiled_bytes: usize,
}

fn too_large(source: &str) -> Fault {
    Fault::value(format!("the pattern {:?} is too large", excerpt(source)))
}

fn parse(heap: &Heap, source: &str) -> Result<Hir> {
    let (per_byte, per_escape, most) = TREE_BYTES;
    if source.len() > most / per_byte {
        return Err(too_large(source));
    }
    let bytes = source.len() * per_byte + source.matches('\\').count() * per_escape;
    heap.check_room(Some(bytes).filter(|&bytes| bytes <= most).ok_or_else(|| too_large(source))?)?;
    regex_syntax::ParserBuilder::new().nest_limit(DEEPEST_NESTING).build().parse(source).map_err(
        |error| {
            let (problem, offset) = match &error {
                regex_syntax::Error::Parse(error) => {
                    (error.kind().to_string(), error.span().start.offset)
                }
                regex_syntax::Error::Translate(error) => {
                    (error.kind().to_string(), error.span().start.offset)
                }
                other => (other.to_string(), 0),
            };
            let (before, rest) = source.split_at(source.floor_char_boundary(offset));
            let position = before.chars().count();
            Fault::value(format!(
                "bad pattern `{}`: {problem}, at position {position}: `{}`",
                excerpt(source),
                excerpt(rest)
            ))
        },
    )
}

impl Pattern {
    pub fn new(heap: &Heap, source: &str) -> Result<Self> {
        heap.meter().check()?;
        let hir = parse(heap, source)?;
        // A pattern has several of each, which together must stay well within the limit.
        let [automaton, lazy_dfa] =
            [LARGEST_AUTOMATON.min(heap.limit() / 8), LARGEST_LAZY_DFA.min(heap.limit() / 32)];
        let limited = thompson::Config::new().nfa_size_limit(Some(automaton));
        let nfa = NFA::compiler()
            .configure(limited)
            .build_from_hir(&hir)
            .map_err(|_| too_large(source))?;
        let (states, slots) = (nfa.states().len(), nfa.group_info().slot_len());
        // A search may keep two sets of slots for each state.
        let slot_bytes = 2 * states * slots * size_of::<usize>();
        if slot_bytes > 4 * automaton {
            return Err(too_large(source));
        }
        let config = meta::Config::new()
            .nfa_size_limit(Some(automaton))
            .onepass_size_limit(Some(lazy_dfa))
            .hybrid_cache_capacity(lazy_dfa);
        let regex = meta::Builder::new()
            .configure(config)
            .build_from_hir(&hir)
            .map_err(|_| too_large(source))?;
        let names = nfa
            .group_info()
            .all_names()
            .filter_map(|(_, group, name)| Some((name?.into(), group)))
            .collect();
        Ok(Self {
            compiled_bytes: regex.memory_usage() + nfa.memory_usage(),
            cache: regex.create_cache().into(),
            regex,
            most_visits: states * (1 + slots / SLOTS_PER_VISIT),
            long_search: LongSearch::new(nfa, hir, lazy_dfa).into(),
            names,
        })
    }

    /// All that it takes by now.
    pub fn bytes(&self) -> usize {
        self.compiled_bytes + self.cache.borrow().memory_usage() + self.long_search.borrow().bytes()
    }

    /// With the whole match.
    pub fn group_count(&self) -> usize {
        self.regex.captures_len()
    }

    pub fn slots(&self, with_groups: bool) -> Slots {
        smallvec![None; 2 * if with_groups { self.group_count() } else { 1 }]
    }

    /// Fills `slots` for the first match that starts at or after `from`, if there is one.
    pub fn find(
        &self,
        runtime: &Runtime,
        text: &str,
        from: usize,
        slots: &mut Slots,
    ) -> Result<bool> {
        let mut input = Input::new(text).range(from..);
        let is_short =
            |input: &Input| input.get_span().len().saturating_mul(self.most_visits) <= MOST_VISITS;
        if !is_short(&input) {
            let mut long_search = self.long_search.borrow_mut();
            if !long_search.narrow(&runtime.meter, &mut input)? {
                return Ok(false);
            }
            if input.get_anchored().is_anchored() && slots.len() == 2 {
                slots.copy_from_slice(&[input.start(), input.end()].map(NonMaxUsize::new));
                return Ok(true);
            }
            if !is_short(&input) {
                return long_search.simulate(&runtime.meter, &input, slots);
            }
        }
        let is_found =
            self.regex.search_slots_with(&mut self.cache.borrow_mut(), &input, slots).is_some();
        let end = slots[1].filter(|_| is_found).map_or(input.end(), |end| end.get());
        runtime.meter.steps(1 + (end - input.start()) / BYTES_PER_STEP)?;
        Ok(is_found)
    }
}
