{-# OPTIONS --safe #-}

-- Ann types three elements while Bob inserts one. Bob takes her run with one check.
module Examples.Runs where

open import Prelude
open import Clock 2
open import Stability 2 using (silence)
open import Runs 2
open import Runs.Properties 2
open import Runs.Rga 2 ℕ
open import Types.Rga 2 ℕ
open import Types.Rga.Properties 2 ℕ using (well-behaved)
open import System 2 crdt
import Crdt.Run
open import Runs.System 2 crdt (Crdt.Run.WellBehaved.property4 well-behaved)

pattern ann = zero
pattern bob = suc zero

first : Stamp
first = stamped ann origin

typed : List Packet
typed = typing first nothing 1 (1 ∷ 2 ∷ 3 ∷ [])

written : ∃ Reached
written = _ ,
  wrote ann (insert 2 3 ∷ []) (wrote ann (insert 1 2 ∷ []) (wrote ann (insert 0 1 ∷ [])
    (wrote bob (insert 0 9 ∷ []) booted refl) refl) refl) refl

bobs : Node
bobs = nodeOf (proj₁ written) bob

taken : ∃ λ sys → applyUnchecked bob typed (proj₁ written) ≡ just sys × Reached sys
taken = run-is-reached bob typed (proj₂ written)
  (∷-⊆ (there (there (here refl))) (∷-⊆ (there (here refl)) (∷-⊆ (here refl) λ ())))
  (typing-is-run first nothing 1 (1 ∷ 2 ∷ 3 ∷ [])) refl

each-passes : AllPass 3 bob (applied bobs) silence (map header typed)
each-passes = first-passes⇒all-pass 3 bob (applied bobs) silence
  (typing-is-run first nothing 1 (1 ∷ 2 ∷ 3 ∷ [])) refl ≤-refl

block-follows-bobs : mapMaybe (read ∘ elements) (applyEach typed (state bobs)) ≡ just (9 ∷ 1 ∷ 2 ∷ 3 ∷ [])
block-follows-bobs = cong (mapMaybe (read ∘ elements))
  (typing≡block first nothing 1 1 (2 ∷ 3 ∷ []) (state bobs) tt ((λ ()) ∷ []))
