{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- The value under one key of a remove-wins map, for any data type. An update counts only if it has
-- seen every removal, and a removal starts the value afresh.
module Types.RemoveWins (n : ℕ) (Value : Crdt.Crdt n) where

open import Data.List.Relation.Unary.All as All using (all?)
open import Clock n
open Crdt n using (Agree; agree)
private module V = Crdt.Crdt Value
private module Same = IsEquivalence V.≈-isEquivalence

data Change (A : Set) : Set where
  update : A → Change A
  remove : Change A

-- The messages that have removed the value, and the value.
Cell : Set
Cell = List Id × V.State

Live : Stamp → List Id → Set
Live st = All (Covers st)

live? : ∀ st removers → Dec (Live st removers)
live? st = all? (covers? st)

effect : Change V.Delta → Stamp → Cell → Maybe Cell
effect remove st (removers , _) = just (idOf st ∷ removers , V.initial)
effect (update d) st (removers , v) =
  if does (live? st removers) then mapMaybe (removers ,_) (V.effect d st v) else just (removers , v)

prepare : Change V.Op → Stamp → Cell → Maybe (Change V.Delta)
prepare remove _ _ = just remove
prepare (update o) st (_ , v) = mapMaybe update (V.prepare o st v)

_≈_ : Cell → Cell → Set
(xs , v) ≈ (ys , w) = SameSet xs ys × v V.≈ w

private
  effect-cong : ∀ d st {s t s′} → s ≈ t → effect d st s ≡ just s′ → Agree _≈_ (just s′) (effect d st t)
  effect-cong remove _ ((sub , sup) , _) refl =
    agree ((∷-⊆ (here refl) (there ∘ sub) , ∷-⊆ (here refl) (there ∘ sup)) , Same.refl)
  effect-cong (update d) st {xs , v} {ys , w} (same@(sub , sup) , p) eq with live? st xs | live? st ys
  ... | yes live | no dead = ⊥-elim (dead (All.tabulate (All.lookup live ∘ sup)))
  ... | no dead | yes live = ⊥-elim (dead (All.tabulate (All.lookup live ∘ sub)))
  ... | no _ | no _ with refl ← eq = agree (same , p)
  effect-cong (update d) st {xs , v} {ys , w} (same , p) eq | yes _ | yes _
    with _ , applied , refl ← mapMaybe-just⁻ (V.effect d st v) eq
    with V.effect d st w | V.effect-cong d st p applied
  ... | just _ | agree p′ = agree (same , p′)

crdt : Crdt.Crdt n
crdt = record
  { State = Cell ; Op = Change V.Op ; Delta = Change V.Delta ; Query = V.Query ; View = V.View
  ; _≈_ = _≈_ ; initial = [] , V.initial ; prepare = prepare ; effect = effect
  ; eval = λ q → V.eval q ∘ proj₂
  ; ≈-isEquivalence = record
      { refl = Ids.refl , Same.refl
      ; sym = λ (p , q) → Ids.sym p , Same.sym q
      ; trans = λ (p , q) (p′ , q′) → Ids.trans p p′ , Same.trans q q′ }
  ; effect-cong = effect-cong
  ; eval-cong = λ q → V.eval-cong q ∘ proj₂
  }
  where module Ids = IsEquivalence (SameSet-isEquivalence {Id})
