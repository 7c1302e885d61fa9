{-# OPTIONS --safe #-}

-- Tables in which a place may be empty.
module Slots where

open import Prelude
open import Data.Vec.Properties using (lookup-replicate)

private variable
  A : Set
  k : ℕ

Slots : Set → ℕ → Set
Slots A = Vec (Maybe A)

allEmpty : Slots A k → Bool
allEmpty [] = true
allEmpty (nothing ∷ xs) = allEmpty xs
allEmpty (just _ ∷ _) = false

allEmpty⇒replicate : (xs : Slots A k) → allEmpty xs ≡ true → xs ≡ replicate nothing
allEmpty⇒replicate [] _ = refl
allEmpty⇒replicate (nothing ∷ xs) eq = cong (nothing ∷_) (allEmpty⇒replicate xs eq)

allEmpty⇒nothing : (xs : Slots A k) → allEmpty xs ≡ true → ∀ i → lookup xs i ≡ nothing
allEmpty⇒nothing xs eq i =
  trans (cong (λ ys → lookup ys i) (allEmpty⇒replicate xs eq)) (lookup-replicate i nothing)

replicate-allEmpty : ∀ k → allEmpty (replicate {A = Maybe A} {k} nothing) ≡ true
replicate-allEmpty zero = refl
replicate-allEmpty (suc k) = replicate-allEmpty k
