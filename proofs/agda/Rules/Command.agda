{-# OPTIONS --safe #-}

open import Prelude

-- "At most one is in command", over a set of commanders. To add one is ordered. To remove one is
-- free, and has the precondition that it is in command.
module Rules.Command (n : ℕ) where

open import Data.List.Relation.Unary.All as All using (all?)
open import Bag using (_↭_; ↭-sym; Any-resp-↭)
open import Execution n
open import Rules.Order n
open import Types.OrSet n _≟ℕ_ as OrSet using (SetOp; add; remove; Entry; has?; spared?)
import Crdt.Run
import Rules
import Rules.ByLock
import Rules.ByLock.Properties
import Rules.Guarded
import Rules.Lock

AtMostOne : List Entry → Set
AtMostOne xs = ∀ {x y} → x ∈ xs → y ∈ xs → proj₁ x ≡ proj₁ y

at-most-one? : ∀ xs → Dec (AtMostOne xs)
at-most-one? xs = map′ (λ all {_} {_} i → All.lookup (All.lookup all i))
  (λ same → All.tabulate λ i → All.tabulate (same i))
  (all? (λ x → all? (λ y → proj₁ x ≟ℕ proj₁ y) xs) xs)

is-ordered : SetOp → Bool
is-ordered (add _) = true
is-ordered (remove _) = false

allows : SetOp → List Entry → Bool
allows (add _) _ = true
allows (remove v) xs = does (has? v xs)

module Guard = Rules.Guarded n OrSet.crdt at-most-one? is-ordered allows

private
  property4 : Crdt.Run.Property4 n OrSet.crdt
  property4 {e} {body} = Crdt.Run.WellBehaved.property4 OrSet.well-behaved {e} {body}

  respects : ∀ {xs ys} → xs ↭ ys → AtMostOne xs → AtMostOne ys
  respects p same i j = same (Any-resp-↭ (↭-sym p) i) (Any-resp-↭ (↭-sym p) j)

  removing-keeps : Guard.FreeKeptAnywhere
  removing-keeps {remove v} {st} _ refl refl same i j =
    same (proj₁ (∈-filter⁻ (spared? (remove v) st) i)) (proj₁ (∈-filter⁻ (spared? (remove v) st) j))

  removing-keeps-at-author : Guard.FreeKeptAtAuthor
  removing-keeps-at-author {o} {st} = Guard.anywhere⇒at-author (λ {o} {st} {s} → removing-keeps {o} {st} {s}) {o} {st}

free-kept-together : ∀ {e body} → Crdt.Run.Authored n Guard.crdt e body →
  Rules.FreeKeptTogether n Guard.crdt AtMostOne e body (Guard.Ordered body)
free-kept-together {e} = Guard.anywhere⇒together (λ {o} {st} {s} → removing-keeps {o} {st} {s}) {e}

-- With the order from any source, such as a schedule.
one-commands-in-order : ∀ {e body} → Crdt.Run.Authored n Guard.crdt e body →
  NeverConcurrent e (Guard.Ordered body) → Rules.HoldsEverywhere n Guard.crdt AtMostOne e body
one-commands-in-order {e} authored = Guard.guard-keeps-rule (λ {e} {body} → property4 {e} {body}) respects (λ ())
  (λ {o} {st} → removing-keeps-at-author {o} {st}) {e} authored (free-kept-together {e} authored)

module Locked (first : Fin n) where
  open Rules.ByLock n first OrSet.crdt at-most-one? is-ordered allows public hiding (module Guard)
  open Rules.ByLock.Properties n first OrSet.crdt (λ {e} {body} → property4 {e} {body})
    at-most-one? is-ordered allows public

  one-commands-by-lock : ∀ {e body} → Crdt.Run.Authored n crdt e body →
    Rules.Lock.Run.RecoversOnlyWhenSettled n first (lockBody body) e →
    Rules.HoldsEverywhere n crdt (AtMostOne ∘ contents) e body
  one-commands-by-lock {e} authored settled = lock-keeps-rule {e} authored settled respects (λ ())
    (λ {o} {st} → removing-keeps-at-author {o} {st}) (free-kept-together {e} (data-authored {e} authored))
