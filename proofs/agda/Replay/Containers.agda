{-# OPTIONS --safe #-}

-- The remove-wins map, the list of CRDTs, the bounded counter and the semidirect products, with the
-- reads that their transcripts record.
module Replay.Containers where

open import Prelude
open import Data.Bool.Base using (_∨_)
open import Data.List.Base using (any; drop; head; null)
open import Data.Maybe.Base using (fromMaybe)
open import Data.Nat.Base using (_*_; _∸_; _<ᵇ_; _≡ᵇ_; _≤ᵇ_)
open import Data.Vec.Base using (sum; tabulate; toList)
open import Replay using (toFin)
open import Replay.Show
import Clock
import Crdt
import Lamport
import Replay.OpBased as OpBased
import Types.BoundedCounter
import Types.Counter
import Types.ItemList
import Types.Product
import Types.RemoveWins
import Types.RemoveWinsMap
import Types.Restricted
import Types.Rga
import Types.Rga.Late
import Types.Semidirect
import Types.Semidirect.Instances

open Crdt.Crdt using (eval; Op; State)

-- Its keys are 0 and 1, and its values are lists. A list starts late if its key may have been removed.
-- In a fixed map that is so after any removal, and otherwise after that of a key at least as great.
module MapOfLists (is-fixed : Bool) (n : ℕ) where
  open Types.Rga n ℕ public using (insert; delete)
  private
    module L = Types.Rga n ℕ
    module Late = Types.Rga.Late n ℕ
    open Clock n using (known; sender)
    Inner = Types.RemoveWinsMap.crdt n _≟ℕ_ Late.crdt Late.well-behaved

    -- The library's step is 2²⁴. Any that no list outgrows gives the same order.
    step : ℕ
    step = 128

    floor : Late.Floor
    floor st (L.sequence t xs) =
      if ((t ≡ᵇ 0) ∨ (step <ᵇ t)) ∧ not (any is-own xs) then suc (sum (known st)) * step else 0
      where
      is-own : L.Element → Bool
      is-own x = toℕ (Lamport.Moment.replica (L.name x)) ≡ᵇ toℕ (sender st)

    is-refill : ℕ → State Inner → Bool
    is-refill k s = any (λ j → (is-fixed ∨ (k ≤ᵇ j)) ∧ not (null (proj₁ (s j)))) (0 ∷ 1 ∷ [])

    translate : ℕ × Maybe L.Edit → State Inner → Maybe (Op Inner)
    translate (k , nothing) _ = just (k , Types.RemoveWins.remove)
    translate (k , just o) s =
      just (k , Types.RemoveWins.update ((if is-refill k s then floor else λ _ _ → 0) , o))

    C = Types.Restricted.crdt n Inner translate (eval Inner) (Crdt.Crdt.eval-cong Inner)

    -- The model's list keeps its tombstones, so it has an element exactly when an update counts.
    entry : ℕ → L.Sequence → List (ℕ × List ℕ)
    entry _ (L.sequence _ []) = []
    entry k s = (k , eval L.crdt tt s) ∷ []

  at : ℕ → L.Edit → Op C
  at k o = k , just o

  without : ℕ → Op C
  without k = k , nothing

  open OpBased n C
    (λ s → showList (showPair showNat showNats) (entry 0 (proj₂ (s 0)) ++ entry 1 (proj₂ (s 1)))) public

module RemoveWinsMap = MapOfLists false
module FixedRemoveWinsMap = MapOfLists true

module ItemList n where
  open Types.ItemList n (Types.Counter.crdt n) public using (insert; delete; move; update)
  private
    C = Types.ItemList.crdt n (Types.Counter.crdt n)

    showMoment : Lamport.Moment n → String
    showMoment (t Lamport.by r) = showPair showNat showNat (t , toℕ r)

  open OpBased n C (showList (showPair showMoment showInteger) ∘ eval C tt) public

-- A counter for each of two bounds, given the first members' rights. The other members have none.
module BoundedCounter (lower upper : List ℕ) (members : ℕ) where
  private
    n : ℕ
    n = suc (members ∸ 1)

    allowance : List ℕ → Vec ℕ n
    allowance rights = tabulate λ q → fromMaybe 0 (head (drop (toℕ q) rights))

    module Lower = Types.BoundedCounter n (allowance lower)
    module Upper = Types.BoundedCounter n (allowance upper)

    side : ℕ → Vec ℕ n → String
    side distance rights = showPair showNat showNats (distance , toList rights)

  open Lower public using () renaming (spend to spend-lower; earn to earn-lower)
  open Upper public using () renaming (spend to spend-upper; earn to earn-upper)

  give-lower : ℕ → ℕ → Lower.Step
  give-lower = Lower.give ∘ fromMaybe zero ∘ toFin

  give-upper : ℕ → ℕ → Upper.Step
  give-upper = Upper.give ∘ fromMaybe zero ∘ toFin

  open OpBased n (Types.Product.crdt n Lower.crdt Upper.crdt)
    (showPair (λ s → side (eval Lower.crdt tt s) s) λ s → side (eval Upper.crdt tt s) s) public

module AddAndMultiply n where
  private C = Types.Semidirect.Product.crdt n (Types.Semidirect.Instances.add-and-multiply n)
  open OpBased n C (showInteger ∘ eval C tt) public

module AddAndReset n where
  private C = Types.Semidirect.Product.crdt n (Types.Semidirect.Instances.add-and-reset n)
  open OpBased n C (showInteger ∘ eval C tt) public
