//! Rewrites a file so that it holds all its mutants, each behind the switch.

use std::ops::Range;

use crate::list::Source;
use crate::sites::{Shape, Site};

/// The rewritten file, and which mutants each stretch of added text stands for.
pub struct Schemata {
    pub text: String,
    added: Vec<(Range<usize>, Vec<usize>)>,
}

/// Text to add, with the mutants that it stands for.
type Pieces = Vec<(String, Vec<usize>)>;

/// The number by which the switch knows a site.
pub fn site_id(file: usize, site: usize) -> u32 {
    assert!(site < 1 << 10, "a file has too many sites");
    (file << 10 | site) as u32
}

impl Schemata {
    pub fn new(source: &Source, file: usize, sites: &[Site], included: impl Fn(usize) -> bool) -> Self {
        let original = &source.text;
        // Sites come outermost first. At one place inner sites close first, and then outer sites open first.
        let mut insertions = Vec::new();
        for (index, site) in sites.iter().enumerate() {
            let variants: Vec<_> = (1..).zip(site.mutants.iter().copied()).filter(|(_, at)| included(*at)).collect();
            if variants.is_empty() {
                continue;
            }
            let (before, after) = surround(source, site, site_id(file, index), &variants);
            insertions.push(((site.bytes.start, true, index), before));
            insertions.push(((site.bytes.end, false, sites.len() - index), after));
        }
        insertions.sort_by_key(|(place, _)| *place);

        let (mut text, mut added, mut copied) = (String::new(), Vec::new(), 0);
        for ((at, ..), pieces) in insertions {
            text += &original[copied..at];
            copied = at;
            for (piece, mutants) in pieces {
                added.push((text.len()..text.len() + piece.len(), mutants));
                text += &piece;
            }
        }
        Self { text: text + &original[copied..], added }
    }

    /// The line of the original file that a byte stands for.
    pub fn line(&self, byte: usize) -> usize {
        let breaks = |bytes: Range<usize>| self.text[bytes.start.min(byte)..bytes.end.min(byte)].matches('\n').count();
        1 + breaks(0..byte) - self.added.iter().map(|(bytes, _)| breaks(bytes.clone())).sum::<usize>()
    }

    /// The mutants to blame for an error that begins at a byte.
    pub fn blame(&self, byte: usize) -> &[usize] {
        self.added.iter().find(|(bytes, _)| bytes.contains(&byte)).map_or(&[], |(_, mutants)| mutants)
    }
}

/// What goes before and after a site. Only one mutant is ever on, so a mutant's code needs no switches of its own.
fn surround(source: &Source, site: &Site, id: u32, variants: &[(u32, usize)]) -> (Pieces, Pieces) {
    let switch = format!("::mutant_switch::{}({id})", if site.is_const { "variant_at_run_time" } else { "variant" });
    let shared = |text: String| vec![(text, variants.iter().map(|(_, at)| *at).collect())];
    let each = |write: &dyn Fn(u32, String) -> String| -> Pieces {
        let code = |at: usize| source.mutated(&site.bytes, &source.mutants[at]);
        variants.iter().map(|&(variant, at)| (write(variant, code(at)), vec![at])).collect()
    };
    match site.shape {
        Shape::Body => {
            let arms = each(&|variant, code| format!("{variant} => return {code},"));
            ([shared(format!("match {switch} {{")), arms, shared("_ => {} };".into())].concat(), Vec::new())
        }
        Shape::OpaqueBody => {
            let either = "::mutant_switch::Either";
            let layers = each(&|variant, code| {
                format!("if {switch} == {variant} {{ {either}::Mutant({code}) }} else {{ {either}::Original({{")
            });
            (layers, shared("}) }".repeat(variants.len())))
        }
        Shape::Expression => {
            let arms = each(&|variant, code| format!(", {variant} => {code}"));
            (shared(format!("(match {switch} {{ 0 => ")), [arms, shared(", _ => unreachable!() })".into())].concat())
        }
        Shape::Pattern => (Vec::new(), shared(format!(" if {switch} == 0"))),
        Shape::LetChain => unreachable!("its mutants do not parse"),
    }
}
