{-# OPTIONS --safe #-}

-- Strong eventual consistency applied to the containers, in the story of Examples.Convergence.
module Examples.Containers where

open import Prelude
open import Data.Integer.Base using (+_)
open import Examples.Fork using (ann; bob; cat; joined)
open import Examples.Convergence using (module Story)
open import Lamport 3 using (_by_)
import Types.BoundedCounter
import Types.Counter 3 as Counter
import Types.ItemList
import Types.ItemList.Properties
import Types.Readings
import Types.RemoveWins
import Types.RemoveWinsMap
import Types.RingLog
import Types.Semidirect
open import Types.Semidirect.Instances 3 using (add-and-multiply)

module Removing where
  open Types.RemoveWins using (update; remove)
  open Types.RemoveWinsMap 3 _≟ℕ_ Counter.crdt Counter.well-behaved using (crdt; well-behaved)
  open Story crdt well-behaved ((0 , update (+ 1)) ∷ [])
    ((0 , update (+ 10)) ∷ (1 , update (+ 5)) ∷ []) ((0 , remove) ∷ (0 , update (+ 100)) ∷ [])
    using (Reads; cat-agrees; checked-authored)

  removal-beats-concurrent-update : Reads cat (0 , tt) (+ 100) × Reads cat (1 , tt) (+ 5)
  removal-beats-concurrent-update = let agrees = cat-agrees (checked-authored joined) in
    agrees (0 , tt) refl , agrees (1 , tt) refl

module Moving where
  open Types.ItemList using (insert; delete; move; update)
  open Story (Types.ItemList.crdt 3 Counter.crdt)
    (Types.ItemList.Properties.well-behaved 3 Counter.crdt Counter.well-behaved)
    (insert 0 ∷ insert 1 ∷ insert 2 ∷ [])
    (move 0 3 ∷ update 2 (+ 7) ∷ delete 1 ∷ []) (move 0 2 ∷ move 2 0 ∷ [])
    using (Reads; cat-agrees; checked-authored)

  -- Both move the first item, and Ann updates it. She deletes the third, which Bob moves.
  stands-once-with-its-update : Reads cat tt ((2 by ann , + 0) ∷ (1 by ann , + 7) ∷ [])
  stands-once-with-its-update = cat-agrees (checked-authored joined) tt refl

module Bounded where
  open Types.BoundedCounter 3 (5 ∷ 1 ∷ 0 ∷ []) using (crdt; well-behaved; spend; earn; give; affords?)
  open Story crdt well-behaved (give bob 2 ∷ []) (spend 3 ∷ []) (earn 1 ∷ spend 4 ∷ [])
    using (Reads; cat-agrees; checked-authored)

  both-spend-all-they-have : Reads cat tt 0
  both-spend-all-they-have = cat-agrees (checked-authored joined) tt refl

module AddThenMultiply where
  open Types.Semidirect.Product 3 add-and-multiply using (crdt; well-behaved)
  open Story crdt well-behaved (inj₁ (+ 1) ∷ inj₂ (+ 2) ∷ []) (inj₂ (+ 10) ∷ []) (inj₁ (+ 3) ∷ [])
    using (Reads; cat-agrees; checked-authored)

  concurrent-addition-comes-first : Reads cat tt (+ 50)
  concurrent-addition-comes-first = cat-agrees (checked-authored joined) tt refl

module Reporting where
  open Types.Readings 3 ℕ using (crdt; well-behaved)
  open Story crdt well-behaved ((99 , 1) ∷ []) ((2 , 10) ∷ []) ((2 , 20) ∷ [])
    using (Reads; cat-agrees; checked-authored)

  later-report-replaces-greater-round : Reads cat ann (just (2 , 10)) × Reads cat bob (just (2 , 20))
  later-report-replaces-greater-round = let agrees = cat-agrees (checked-authored joined) in
    agrees ann refl , agrees bob refl

module Logging where
  open Types.RingLog 3 2 ℕ using (crdt; well-behaved)
  open Story crdt well-behaved (1 ∷ []) (10 ∷ 11 ∷ []) (20 ∷ [])
    using (Reads; cat-agrees; checked-authored)

  keeps-two-newest : Reads cat tt ((3 by ann , 11) ∷ (2 by bob , 20) ∷ [])
  keeps-two-newest = cat-agrees (checked-authored joined) tt refl
