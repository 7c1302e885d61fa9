{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- The remove-wins map, over any keys and any well-behaved value.
module Types.RemoveWinsMap (n : ℕ) {Key : Set} (_≟_ : DecidableEquality Key) (Value : Crdt.Crdt n)
  (laws : Crdt.Run.WellBehaved n Value) where

open import Execution n using (Reachable)
import Types.RemoveWins
import Types.Keyed n _≟_ (Types.RemoveWins.crdt n Value) as Keyed
import Types.RemoveWins.Properties n Value laws as Cell
open Keyed public using (crdt; under)

well-behaved : Crdt.Run.WellBehaved n crdt
well-behaved = Keyed.well-behaved Cell.well-behaved

holds-updates-that-saw-every-removal : ∀ {e} body {H s} → Reachable e H →
  Crdt.Run.run n crdt body H ≡ just s →
  ∀ k → Crdt.Run.run n Value (Cell.counted (under k ∘ body) H) H ≡ just (proj₂ (s k))
holds-updates-that-saw-every-removal body {H} h ran k =
  Cell.holds-updates-that-saw-every-removal (under k ∘ body) h (Keyed.run-split k body H ran)
