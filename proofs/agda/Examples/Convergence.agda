{-# OPTIONS --safe #-}

-- Strong eventual consistency applied to each data type. In each case Ann's read is evaluated, and
-- Cat's, who applied the concurrent messages in the other order, follows from the theorem.
module Examples.Convergence where

open import Prelude
open import Data.Integer.Base using (+_; -_)
open import Execution 3
open import Execution.Properties 3 using (held-reachable)
open import Crdt.Total 3 using (operations)
open import Examples.Fork
import Convergence
import Crdt
import Crdt.Run
import Examples.Script
import Types.Counter 3 as Counter
import Types.LwwRegister 3 ℕ as LwwRegister
import Types.MvRegister 3 _≟ℕ_ as MvRegister
import Types.OrSet 3 _≟ℕ_ as OrSet
import Types.LwwMap 3 ℕ as LwwMap
import Types.Map
import Types.Map.Properties
import Types.NestedCounter
import Types.NestedCounter.Properties
import Types.Rga 3 ℕ as Rga
import Types.Rga.Properties 3 ℕ as RgaProperties
import Types.Product 3 Counter.crdt OrSet.crdt as Product
import Types.Rga.Order 3 ℕ as RgaOrder
open import Lamport 3 using (_by_; by-replica)
open OrSet using (add; remove)
open Rga using (insert; delete)

module Story (C : Crdt.Crdt 3) (laws : Crdt.Run.WellBehaved 3 C)
  (first fromAnn fromBob : List (Crdt.Crdt.Op C)) where

  open Crdt.Crdt C
  open Crdt.Run 3 C
  open Examples.Script 3 C (λ { ann → first ∷ fromAnn ∷ [] ; bob → fromBob ∷ [] ; cat → [] }) public

  Reads : Fin 3 → Query → View → Set
  Reads r q v = mapMaybe (eval q) (run body (held joined r)) ≡ just v

  cat-agrees : Authored joined body → ∀ q {v} → Reads ann q v → Reads cat q v
  cat-agrees authored q = trans (sym (Consistent.reads-agree
    (Convergence.strong-eventual-consistency 3 C (WellBehaved.property4 laws) {joined} authored)
    ann cat counts-show-same-messages q))

module Counting where
  open Story Counter.crdt Counter.well-behaved (+ 1 ∷ []) (+ 5 ∷ + 3 ∷ []) (- (+ 2) ∷ [])

  sums-everything : Reads cat tt (+ 7)
  sums-everything = cat-agrees (checked-authored joined) tt refl

module LastWriter where
  open Story LwwRegister.crdt LwwRegister.well-behaved (1 ∷ []) (2 ∷ []) (3 ∷ [])

  greater-replica-wins-tie : Reads cat tt (just 3)
  greater-replica-wins-tie = cat-agrees (checked-authored joined) tt refl

module MultiValue where
  open Story MvRegister.crdt MvRegister.well-behaved (1 ∷ []) (2 ∷ []) (3 ∷ [])

  keeps-concurrent-writes : Reads cat 1 false × Reads cat 2 true × Reads cat 3 true
  keeps-concurrent-writes = let agrees = cat-agrees (checked-authored joined) in
    agrees 1 refl , agrees 2 refl , agrees 3 refl

module ObservedRemove where
  open Story OrSet.crdt OrSet.well-behaved
    (add 1 ∷ add 2 ∷ []) (remove 1 ∷ remove 2 ∷ []) (add 1 ∷ [])

  concurrent-add-wins : Reads cat 1 true × Reads cat 2 false
  concurrent-add-wins = let agrees = cat-agrees (checked-authored joined) in
    agrees 1 refl , agrees 2 refl

  some-add-of-1-is-unseen :
    ∃ λ x → OrSet.Survives (_≡ remove 1) 1 x (operations body (held joined cat))
  some-add-of-1-is-unseen =
    to (OrSet.present⇔add-unseen-by-removes body (held-reachable joined cat) 1) refl

module Keyed where
  open Story LwwMap.crdt LwwMap.well-behaved
    ((0 , just 1) ∷ []) ((1 , just 2) ∷ (0 , nothing) ∷ []) ((0 , just 3) ∷ [])

  later-removal-wins : Reads cat 0 nothing
  later-removal-wins = cat-agrees (checked-authored joined) 0 refl

module Nested where
  open Types.Map 3 1 (Types.NestedCounter.removable 3) using (crdt; updating; removing)
  open Story crdt
    (Types.Map.Properties.well-behaved 3 1 _ (Types.NestedCounter.Properties.accounted 3))
    (updating zero (+ 1) ∷ []) (updating zero (+ 10) ∷ []) (removing zero ∷ [])

  removal-takes-what-it-saw : Reads cat tt (just (+ 10) ∷ [])
  removal-takes-what-it-saw = cat-agrees (checked-authored joined) tt refl

module Paired where
  open Story Product.crdt (Product.well-behaved Counter.well-behaved OrSet.well-behaved)
    (inj₂ (add 1) ∷ []) (inj₁ (+ 4) ∷ inj₂ (remove 1) ∷ []) (inj₂ (add 1) ∷ inj₁ (+ 2) ∷ [])

  both-sides-converge : Reads cat (inj₁ tt) (inj₁ (+ 6)) × Reads cat (inj₂ 1) (inj₂ true)
  both-sides-converge = let agrees = cat-agrees (checked-authored joined) in
    agrees (inj₁ tt) refl , agrees (inj₂ 1) refl

module Editing where
  open Story Rga.crdt RgaProperties.well-behaved
    (insert 0 1 ∷ insert 1 2 ∷ []) (insert 1 3 ∷ delete 0 ∷ []) (insert 1 4 ∷ insert 2 5 ∷ [])
  open Crdt.Run 3 Rga.crdt using (run)

  greater-id-comes-first : Reads cat tt (4 ∷ 5 ∷ 3 ∷ 2 ∷ [])
  greater-id-comes-first = cat-agrees (checked-authored joined) tt refl

  -- Ann's 3 and Bob's 4 both hang from the element 1, at time 3.
  siblings-in-order : ∃ λ s → run body (held joined cat) ≡ just s
    × RgaOrder.Before (3 by bob) (3 by ann) (Rga.elements s)
  siblings-in-order = _ , refl ,
    RgaOrder.greater-sibling-comes-first body (held joined cat) (just (1 by ann)) refl
      (here (refl , _ , here refl)) (there (here (refl , _ , here refl))) (by-replica refl (s≤s z≤n))
