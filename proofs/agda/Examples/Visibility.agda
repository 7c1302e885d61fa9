{-# OPTIONS --safe #-}

-- A fair run in which Bob is offered Ann's second message too early, and later gets both.
module Examples.Visibility where

open import Prelude
open import Data.Nat.Properties using (m≤m+n)
open import History 2
open import Execution 2
open import Visibility 2

pattern ann = zero
pattern bob = suc zero

first second : Message
first = message ann []
second = message ann (first ∷ [])

event : ℕ → Event
event 0 = writes ann
event 1 = writes ann
event 2 = is-offered bob second
event 3 = is-offered bob first
event 4 = is-offered bob second
event _ = idles

open Run event

early-is-dropped : held (at 3) bob ≡ []
early-is-dropped = refl

private
  rests : ∀ k → at (5 + k) ≡ at 5
  rests zero = refl
  rests (suc k) = rests k

fair : Fair
fair 0 _ ()
fair 1 ann i absent = ⊥-elim (absent i)
fair 2 ann i absent = ⊥-elim (absent i)
fair 3 ann i absent = ⊥-elim (absent i)
fair 4 ann i absent = ⊥-elim (absent i)
fair 1 bob (here refl) _ = 3 , m≤m+n 1 2 , refl
fair 2 bob (here refl) _ = 2 , ≤-refl , refl
fair 2 bob (there (here refl)) _ = 3 , m≤m+n 2 1 , refl
fair 3 bob (here refl) _ = 4 , m≤m+n 3 1 , refl
fair 3 bob (there (here refl)) _ = 3 , ≤-refl , refl
fair 4 bob (here refl) _ = 4 , ≤-refl , refl
fair 4 bob (there i) absent = ⊥-elim (absent i)
fair (suc (suc (suc (suc (suc k))))) r {m} i absent =
  ⊥-elim (absent (subst (λ e → m ∈ sent e → m ∈ held e r) (sym (rests k)) (all-held r) i))
  where
  all-held : ∀ r → m ∈ sent (at 5) → m ∈ held (at 5) r
  all-held ann j = j
  all-held bob j = j

both-arrive : Eventually λ e → ∀ r → second ∷ first ∷ [] ⊆ held e r
both-arrive = eventual-visibility fair 2
