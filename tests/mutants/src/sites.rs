//! Where in a file a switch can choose between the original code and its mutants.

use std::ops::Range;

use anyhow::Result;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, ReturnType, Signature, Type};

use crate::list::{Genre, Source};

pub struct Site {
    pub shape: Shape,
    pub bytes: Range<usize>,
    /// Whether it is in a `const fn`, where the switch works only in calls at run time.
    pub is_const: bool,
    /// Indices into the file's mutants. The first is variant 1.
    pub mutants: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Body,
    /// The body of a function that returns `impl Iterator`.
    OpaqueBody,
    Expression,
    /// The pattern of an arm that may be deleted.
    Pattern,
    /// An `&&` of a `let` chain, which takes no other operator.
    LetChain,
}

/// Mutants in the value of a constant have no site.
pub fn sites(source: &Source) -> Result<Vec<Site>> {
    let mut finder = Finder { source, is_const: false, sites: Vec::new() };
    finder.visit_file(&syn::parse_file(&source.text)?);
    Ok(finder.sites)
}

struct Finder<'a> {
    source: &'a Source,
    is_const: bool,
    sites: Vec<Site>,
}

fn bytes(node: &impl Spanned) -> Range<usize> {
    node.span().byte_range()
}

fn has_let(expr: &Expr) -> bool {
    match expr {
        Expr::Binary(pair) => matches!(pair.op, BinOp::And(_)) && (has_let(&pair.left) || has_let(&pair.right)),
        other => matches!(other, Expr::Let(_)),
    }
}

/// Takes apart operators that no brackets separate.
fn flatten<'e>(expr: &'e Expr, operators: &mut Vec<usize>, operands: &mut Vec<&'e Expr>) {
    let Expr::Binary(pair) = expr else { return operands.push(expr) };
    flatten(&pair.left, operators, operands);
    operators.push(bytes(&pair.op).start);
    flatten(&pair.right, operators, operands);
}

impl Finder<'_> {
    /// Adds a site for the mutants of a genre that begin at one of `starts`.
    fn add(&mut self, shape: Shape, bytes: Range<usize>, genre: Genre, starts: &[usize]) {
        let all = self.source.mutants.iter().enumerate();
        let here = all.filter(|(_, mutant)| mutant.genre == genre && starts.contains(&mutant.bytes.start));
        let mutants: Vec<_> = here.map(|(index, _)| index).collect();
        if !mutants.is_empty() {
            self.sites.push(Site { shape, bytes, is_const: self.is_const, mutants });
        }
    }

    fn function(&mut self, signature: &Signature, block: &Block) {
        let (Some(first), Some(last)) = (block.stmts.first(), block.stmts.last()) else { return };
        let outer = std::mem::replace(&mut self.is_const, signature.constness.is_some());
        let shape = match &signature.output {
            ReturnType::Type(_, output) if matches!(**output, Type::ImplTrait(_)) => Shape::OpaqueBody,
            _ => Shape::Body,
        };
        let start = bytes(first).start;
        self.add(shape, start..bytes(last).end, Genre::FnValue, &[start]);
        self.visit_block(block);
        self.is_const = outer;
    }
}

impl<'ast> Visit<'ast> for Finder<'_> {
    fn visit_item_fn(&mut self, item: &'ast syn::ItemFn) {
        self.function(&item.sig, &item.block);
    }

    fn visit_impl_item_fn(&mut self, item: &'ast syn::ImplItemFn) {
        self.function(&item.sig, &item.block);
    }

    fn visit_trait_item_fn(&mut self, item: &'ast syn::TraitItemFn) {
        if let Some(block) = &item.default {
            self.function(&item.sig, block);
        }
    }

    fn visit_item_const(&mut self, _: &'ast syn::ItemConst) {}

    fn visit_impl_item_const(&mut self, _: &'ast syn::ImplItemConst) {}

    fn visit_expr_const(&mut self, _: &'ast syn::ExprConst) {}

    fn visit_arm(&mut self, arm: &'ast syn::Arm) {
        self.add(Shape::Pattern, bytes(&arm.pat), Genre::MatchArm, &[bytes(arm).start]);
        if let Some((_, guard)) = &arm.guard {
            self.add(Shape::Expression, bytes(guard), Genre::MatchArmGuard, &[bytes(guard).start]);
        }
        visit::visit_arm(self, arm);
    }

    fn visit_expr(&mut self, expr: &'ast Expr) {
        match expr {
            Expr::Binary(pair) if has_let(expr) => {
                self.add(Shape::LetChain, bytes(expr), Genre::BinaryOperator, &[bytes(&pair.op).start]);
            }
            // A new operator may bind differently, so the site is the whole chain.
            Expr::Binary(_) => {
                let (mut operators, mut operands) = (Vec::new(), Vec::new());
                flatten(expr, &mut operators, &mut operands);
                self.add(Shape::Expression, bytes(expr), Genre::BinaryOperator, &operators);
                return operands.into_iter().for_each(|operand| self.visit_expr(operand));
            }
            Expr::Unary(unary) => {
                self.add(Shape::Expression, bytes(expr), Genre::UnaryOperator, &[bytes(&unary.op).start]);
            }
            Expr::Struct(literal) => {
                let fields: Vec<_> = literal.fields.iter().map(|field| bytes(field).start).collect();
                self.add(Shape::Expression, bytes(expr), Genre::StructField, &fields);
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}
