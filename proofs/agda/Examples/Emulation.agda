{-# OPTIONS --safe #-}

-- The updates of each proved lattice respect its equivalence, so operations emulate it.
module Examples.Emulation where

open import Prelude
import Emulation.ByOperations
import StateBased.Counters 3 as Counters
import StateBased.Sets 3 _≟ℕ_ as Sets

private
  both-add : ∀ v {xs ys : List ℕ} → SameSet xs ys → SameSet (v ∷ xs) (v ∷ ys)
  both-add _ (p , q) = ∷-⊆ (here refl) (there ∘ p) , ∷-⊆ (here refl) (there ∘ q)

module GCounter = Emulation.ByOperations 3 Counters.g-counter (λ { _ _ refl → refl })

module PnCounter = Emulation.ByOperations 3 Counters.pn-counter
  (λ { _ (Counters.give _) (refl , refl) → refl , refl ; _ (Counters.take _) (refl , refl) → refl , refl })

module GSet = Emulation.ByOperations 3 Sets.g-set (λ _ v → both-add v)

module TwoPhaseSet = Emulation.ByOperations 3 Sets.two-phase-set
  (λ { _ (Sets.give v) (p , q) → both-add v p , q ; _ (Sets.take v) (p , q) → p , both-add v q })
