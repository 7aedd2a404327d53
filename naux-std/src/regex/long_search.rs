//! Searches that may take long, and so must look at the limits on their way.
//!
//! The `regex` crate has none of those, so these step through its automata: lazy DFAs find where a
//! match lies, and a Pike VM does what they cannot.

use std::mem;

use naux_ext::{BYTES_PER_STEP, Meter, Result};
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, NFA, State, WhichCaptures};
use regex_automata::util::primitives::{NonMaxUsize, StateID};
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::Hir;

type Slot = Option<NonMaxUsize>;

/// How many bytes a DFA reads between two looks at the limits.
const STRIDE: usize = 256;

pub(super) struct LongSearch {
    nfa: NFA,
    /// What the DFAs are made of when they are first needed, and the room for each.
    recipe: Option<(Hir, usize)>,
    /// Forward and in reverse.
    dfas: Option<Box<[(DFA, Cache); 2]>>,
}

/// What a DFA cannot decide, such as a `\b` beside a letter beyond ASCII.
struct GaveUp;

impl LongSearch {
    pub fn new(nfa: NFA, hir: Hir, capacity: usize) -> Self {
        Self { nfa, recipe: Some((hir, capacity)), dfas: None }
    }

    pub fn bytes(&self) -> usize {
        let each =
            |(dfa, cache): &(DFA, Cache)| dfa.get_nfa().memory_usage() + cache.memory_usage();
        self.dfas.as_ref().map_or(0, |dfas| dfas.iter().map(each).sum())
    }

    fn build(&self, hir: &Hir, capacity: usize) -> Option<Box<[(DFA, Cache); 2]>> {
        let reversed = thompson::Config::new().reverse(true).which_captures(WhichCaptures::None);
        let reversed = NFA::compiler().configure(reversed).build_from_hir(hir).ok()?;
        let dfa = |nfa: NFA, kind| {
            let config =
                DFA::config().match_kind(kind).unicode_word_boundary(true).cache_capacity(capacity);
            let dfa = DFA::builder().configure(config).build_from_nfa(nfa).ok()?;
            let cache = dfa.create_cache();
            Some((dfa, cache))
        };
        Some(Box::new([
            dfa(self.nfa.clone(), MatchKind::LeftmostFirst)?,
            dfa(reversed, MatchKind::All)?,
        ]))
    }

    /// False if there is no match. Else anchors `input` to the first one, if the DFAs can find it.
    pub fn narrow(&mut self, meter: &Meter, input: &mut Input) -> Result<bool> {
        if let Some((hir, capacity)) = self.recipe.take() {
            self.dfas = self.build(&hir, capacity);
        }
        let Some([forward, reverse]) = self.dfas.as_deref_mut() else { return Ok(true) };
        let end = match scan::<false>(meter, forward, input)? {
            Ok(Some(end)) => end,
            Ok(None) => return Ok(false),
            Err(GaveUp) => return Ok(true),
        };
        input.set_end(end);
        let anchored = input.clone().anchored(Anchored::Yes);
        if let Ok(Some(start)) = scan::<true>(meter, reverse, &anchored)? {
            *input = anchored.range(start..end);
        }
        Ok(true)
    }

    /// Follows all threads of the NFA at once, in the order of their priority.
    pub fn simulate(&self, meter: &Meter, input: &Input, slots: &mut [Slot]) -> Result<bool> {
        let (nfa, text, mut is_found) = (&self.nfa, input.haystack(), false);
        let [mut current, mut next] = [0; 2].map(|_| Threads {
            nfa,
            text,
            seen: vec![usize::MAX; nfa.states().len()],
            states: Vec::new(),
            slots: Vec::new(),
            pending: Vec::new(),
        });
        meter.steps(nfa.states().len() / BYTES_PER_STEP)?;
        let mut own = vec![None; slots.len()];
        for at in input.start()..=input.end() {
            let mut visits = 1;
            if !is_found && (at == input.start() || !input.get_anchored().is_anchored()) {
                own.fill(None);
                visits += current.add(nfa.start_anchored(), at, &mut own);
            } else if current.states.is_empty() {
                break;
            }
            let byte = text[..input.end()].get(at).copied();
            for (&id, thread) in current.states.iter().zip(current.slots.chunks_mut(slots.len())) {
                let target = match nfa.state(id) {
                    State::Match { .. } => {
                        slots.copy_from_slice(thread);
                        is_found = true;
                        break;
                    }
                    State::ByteRange { trans } => {
                        byte.filter(|&byte| trans.matches_byte(byte)).map(|_| trans.next)
                    }
                    State::Sparse(sparse) => byte.and_then(|byte| sparse.matches_byte(byte)),
                    State::Dense(dense) => byte.and_then(|byte| dense.matches_byte(byte)),
                    _ => None,
                };
                visits += target.map_or(0, |target| next.add(target, at + 1, thread));
            }
            meter.steps(visits)?;
            current.states.clear();
            current.slots.clear();
            mem::swap(&mut current, &mut next);
        }
        Ok(is_found)
    }
}

/// Where the match ends, or in reverse where it starts. A DFA shows a match one byte late.
fn scan<const IN_REVERSE: bool>(
    meter: &Meter,
    (dfa, cache): &mut (DFA, Cache),
    input: &Input,
) -> Result<Result<Option<usize>, GaveUp>> {
    let start = if IN_REVERSE {
        dfa.start_state_reverse(cache, input)
    } else {
        dfa.start_state_forward(cache, input)
    };
    let Ok(mut state) = start else { return Ok(Err(GaveUp)) };
    let (text, mut found) = (input.haystack(), None);
    for distance in 0..=input.get_span().len() {
        if distance % STRIDE == 0 {
            meter.steps(STRIDE / BYTES_PER_STEP)?;
        }
        let at = if IN_REVERSE { input.end() - distance } else { input.start() + distance };
        let next = match text.get(at.wrapping_sub(IN_REVERSE.into())) {
            Some(&byte) => dfa.next_state(cache, state, byte),
            None => dfa.next_eoi_state(cache, state),
        };
        state = match next {
            Ok(next) if !next.is_tagged() => next,
            Ok(next) if next.is_dead() => break,
            Ok(next) if !next.is_quit() => {
                found = next.is_match().then_some(at).or(found);
                next
            }
            _ => return Ok(Err(GaveUp)),
        };
    }
    Ok(Ok(found))
}

/// The threads at one offset.
struct Threads<'a> {
    nfa: &'a NFA,
    text: &'a [u8],
    /// For each state, the last offset at which a thread came by.
    seen: Vec<usize>,
    /// The states that wait for a byte or have matched, and the slots of each.
    states: Vec<StateID>,
    slots: Vec<Slot>,
    pending: Vec<Task>,
}

enum Task {
    Visit(StateID),
    Restore(usize, Slot),
}

impl Threads<'_> {
    /// Adds the threads that `start` leads to without a byte, and tells how many states it has visited.
    fn add(&mut self, start: StateID, at: usize, slots: &mut [Slot]) -> usize {
        let mut visits = 0;
        self.pending.push(Task::Visit(start));
        while let Some(task) = self.pending.pop() {
            let id = match task {
                Task::Visit(id) if mem::replace(&mut self.seen[id.as_usize()], at) != at => id,
                Task::Visit(_) => continue,
                Task::Restore(slot, old) => {
                    slots[slot] = old;
                    continue;
                }
            };
            visits += 1;
            match self.nfa.state(id) {
                State::Union { alternates } => {
                    self.pending.extend(alternates.iter().rev().copied().map(Task::Visit))
                }
                &State::BinaryUnion { alt1, alt2 } => {
                    self.pending.extend([alt2, alt1].map(Task::Visit))
                }
                &State::Look { look, next } => self.pending.extend(
                    self.nfa
                        .look_matcher()
                        .matches(look, self.text, at)
                        .then_some(Task::Visit(next)),
                ),
                &State::Capture { next, slot, .. } => {
                    if let Some(own) = slots.get_mut(slot.as_usize()) {
                        self.pending.push(Task::Restore(
                            slot.as_usize(),
                            mem::replace(own, NonMaxUsize::new(at)),
                        ));
                    }
                    self.pending.push(Task::Visit(next));
                }
                _ => {
                    self.states.push(id);
                    self.slots.extend_from_slice(slots);
                }
            }
        }
        visits
    }
}

#[cfg(test)]
mod tests {
    use regex_automata::meta::Regex;

    use super::*;

    const ATOMS: [&str; 14] =
        ["a", "b", "é", ".", r"\w", r"\s", "[ab]", r"\b", r"\B", "^", "$", "(?m:^)", "", "ab"];

    fn pattern(rng: &mut fastrand::Rng, depth: usize) -> String {
        let mut inner = || pattern(&mut rng.fork(), depth.saturating_sub(1));
        let (left, right) = if depth == 0 { Default::default() } else { (inner(), inner()) };
        match rng.usize(..if depth == 0 { 1 } else { 6 }) {
            0 => ATOMS[rng.usize(..ATOMS.len())].into(),
            1 | 2 => left + &right,
            3 => format!("({left}|{right})"),
            _ => format!("({left}){}", ["*", "+", "?", "*?", "+?", "{2}", ""][rng.usize(..7)]),
        }
    }

    #[test]
    fn both_ways_find_what_the_crate_does() {
        let engine = naux::Engine::new();
        #[allow(unsafe_code)]
        // SAFETY: only its meter is used.
        let meter = &unsafe { engine.runtime() }.meter;
        let (mut rng, mut anchored) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..600 {
            let source = pattern(&mut rng, 4);
            let hir = regex_syntax::parse(&source).unwrap();
            let nfa = NFA::compiler().build_from_hir(&hir).unwrap();
            let regex = Regex::builder()
                .configure(Regex::config().utf8_empty(false))
                .build(&source)
                .unwrap();
            let mut search = LongSearch::new(nfa, hir, 1 << 20);
            for _ in 0..20 {
                let text: String = (0..rng.usize(..9))
                    .map(|_| rng.choice(['a', 'a', 'b', 'é', ' ', '\n']).unwrap())
                    .collect();
                let mut input = Input::new(&text).range(rng.usize(..=text.len())..);
                let mut slots = [0; 3].map(|_| vec![None; 2 * regex.captures_len()]);
                let [wanted, simulated, narrowed] = &mut slots;
                let wanted = regex.search_slots(&input, wanted).map(|_| wanted);
                let simulated =
                    search.simulate(meter, &input, simulated).unwrap().then_some(simulated);
                assert_eq!(simulated, wanted, "{source} in {text:?} at {input:?}");
                let is_found = search.narrow(meter, &mut input).unwrap()
                    && search.simulate(meter, &input, narrowed).unwrap();
                assert_eq!(is_found.then_some(narrowed), wanted, "{source} in {text:?}");
                if input.get_anchored().is_anchored() {
                    assert_eq!(
                        wanted.unwrap()[..2],
                        [input.start(), input.end()].map(NonMaxUsize::new)
                    );
                    anchored += 1;
                }
            }
        }
        assert!(anchored > 3000, "{anchored}");
    }
}
