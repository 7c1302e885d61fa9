{-# OPTIONS --safe #-}

open import Prelude
import Removable

-- The map of CRDTs, over any number of keys. It drops a vacant value, and starts again from the
-- initial one. It is removable itself, so maps nest to any depth.
module Types.Map (n : ℕ) (keys : ℕ) (Value : Removable.Removable n) where

open import Data.Maybe.Base using (fromMaybe)
open import Data.Vec.Base using (zipWith) renaming (map to mapVec)
open import Slots
open import Clock n
open Removable n
private module V = Removable.Removable Value

Key : Set
Key = Fin keys

data MapOp : Set where
  updating : Key → V.Op → MapOp
  removing : Key → MapOp

-- The library sends no key for the removal of an absent one. Here the key stays, for the ledger.
Change : Set
Change = Key × Event V.Delta V.Removal

valueOf : Maybe V.State → V.State
valueOf = fromMaybe V.initial

alter : Event V.Delta V.Removal → Stamp → Maybe V.State → Maybe V.State
alter (update d) st held = V.keep (V.act d st (valueOf held))
alter (removal (just r)) st held = held >>= V.keep ∘ V.remove r st
alter (removal nothing) _ held = held

planAt : MapOp → Stamp → Slots V.State keys → Change
planAt (updating k o) st s = k , update (V.plan o st (valueOf (lookup s k)))
planAt (removing k) _ s = k , removal (mapMaybe V.planRemoval (lookup s k))

removable : Removable
removable = record
  { State = Slots V.State keys ; Op = MapOp ; Delta = Change
  ; Removal = Slots V.Removal keys ; View = Slots V.View keys
  ; initial = replicate nothing
  ; plan = planAt
  ; act = λ (k , x) st → updateAt k (alter x st)
  ; planRemoval = mapVec (mapMaybe V.planRemoval)
  ; remove = λ removals st → zipWith (λ r → alter (removal r) st) removals
  ; vacant = allEmpty
  ; eval = mapVec (mapMaybe V.eval)
  }

open Removable.Removable removable public using (crdt)
