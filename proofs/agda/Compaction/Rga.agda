{-# OPTIONS --safe #-}

open import Prelude

-- How the library's lists drop tombstones. The element after a dropped one with a lesser key gets a
-- barrier bit, which makes its key the least of all. Here the key is the rank.
module Compaction.Rga (n : ℕ) (V : Set) where

open import Clock n
open import Lamport n
open import Types.Rga n V
open import Fixed.Rga.Sweep n V using (Gone; lesser; sweep)
open import Compaction n crdt

withBarrier : Element → Element
withBarrier y = record y { rank = 0 by replica (name y) }

-- `dropped` is the least key dropped since the last element that stayed.
afterDropped : Maybe Moment → Element → Element
afterDropped nothing y = y
afterDropped (just key) y = if does (key ≺? rank y) then withBarrier y else y

dropStable : (goes : Element → Bool) (dropped : Maybe Moment) → List Element → List Element
dropStable _ _ [] = []
dropStable goes dropped (y ∷ ys) =
  if goes y then dropStable goes (just (maybe′ (λ key → lesser key (rank y)) (rank y) dropped)) ys
  else afterDropped dropped y ∷ dropStable goes nothing ys

-- A growable list remembers the first deletion to arrive. A fixed one uses `mark`.
markFirst : Moment → Id → Element → Element
markFirst target i y =
  if does (name y ≟Moment target) then record y { deleter = just (maybe′ (λ j → j) i (deleter y)) }
  else y

Marking : Set
Marking = Moment → Id → Element → Element

editWith : Marking → Change → Stamp → List Element → List Element
editWith _ d@(inserted _ _ _) = edit d
editWith marking (deleted target) st = map (marking target (idOf st))

-- With barriers, any of the stable tombstones may stay: a growable list joins neighbouring ones under
-- the later of their deletions. The other way is that of Fixed.Rga, which hands ranks on.
compactor : Marking → Compactor
compactor marking = record
  { act = λ d st s → sequence (timeOf d ⊔ latest s) (editWith marking d st (elements s))
  ; Drops = λ P l l′ →
      (∃ λ goes → (∀ y → goes y ≡ true → Gone P y) ×
        l′ ≡ sequence (latest l) (dropStable goes nothing (elements l)))
      ⊎ l′ ≡ sequence (latest l) (sweep P (elements l))
  }
