{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt

-- What the library keeps under one key of a remove-wins map. A removal takes the place of those that
-- it has seen. A compaction forgets stable removals, and compacts the value. It may spare any of
-- them, as the library spares one in the whole map.
module Compaction.RemoveWins (n : ℕ) {Value : Crdt.Crdt n} (F : Compaction.Form.Form n Value) where

open import Data.Bool.Properties using () renaming (_≟_ to _≟Bool_)
open import Clock n
open import Types.RemoveWins n Value using (crdt; Change; update; remove; live?)
open Compaction.Form n
private module V = Form F

Cell : Set
Cell = List Id × V.Kept

afterRemoval : Stamp → List Id → List Id
afterRemoval st removers = idOf st ∷ filter (¬? ∘ covers? st) removers

act : Change (Crdt.Crdt.Delta Value) → Stamp → Cell → Cell
act remove st (removers , _) = afterRemoval st removers , V.empty
act (update d) st (removers , v) = removers , (if does (live? st removers) then V.act d st v else v)

plan : Change (Crdt.Crdt.Op Value) → Stamp → Cell → Maybe (Change (Crdt.Crdt.Delta Value))
plan remove _ _ = just remove
plan (update o) st (_ , v) = mapMaybe update (V.plan o st v)

Forgets : (stable : Id → Bool) (before after : List Id) → Set
Forgets stable xs ys = ys ⊆ xs × ∀ {i} → i ∈ xs → i ∈ ys ⊎ stable i ≡ true

without : (goes : Id → Bool) → List Id → List Id
without goes = filter λ i → ¬? (goes i ≟Bool true)

without-forgets : ∀ stable goes → (∀ i → goes i ≡ true → stable i ≡ true) → ∀ xs → Forgets stable xs (without goes xs)
without-forgets _ goes sound xs = proj₁ ∘ ∈-filter⁻ stays? {xs = xs} , λ {i} p → case goes i ≟Bool true of λ
  { (yes gone) → inj₂ (sound i gone) ; (no stays) → inj₁ (∈-filter⁺ stays? p stays) }
  where stays? = λ i → ¬? (goes i ≟Bool true)

form : Form crdt
form = record
  { Kept = Cell ; empty = [] , V.empty ; plan = plan ; act = act
  ; view = λ q → V.view q ∘ proj₂
  ; Drops = λ stable (xs , v) (ys , w) → Forgets stable xs ys × V.Drops stable v w
  }
