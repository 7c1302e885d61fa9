{-# OPTIONS --safe #-}

open import Prelude

-- A data type that holds values and never looks at them. A set is none, since it compares them.
module Upgrade.Container (n : ℕ) where

open import Crdt n using (Crdt; module Crdt)
open import Upgrade.Extension n using (Translation; module Translation)

record Container : Set₁ where
  field
    holding : Set → Crdt
    -- Changing every value commutes with all that the type does.
    relabel : {V W : Set} → (V → W) → Translation (holding V) (holding W)
    -- Nothing if the function gives nothing for a value in the delta.
    narrow : {V W : Set} → (W → Maybe V) → Crdt.Delta (holding W) → Maybe (Crdt.Delta (holding V))
    narrows-image : {V W : Set} (f : V → W) (g : W → Maybe V) → (∀ v → g (f v) ≡ just v) →
      ∀ d → narrow g (Translation.onDelta (relabel f) d) ≡ just d
    narrows-only-image : {V W : Set} (f : V → W) (g : W → Maybe V) → (∀ w {v} → g w ≡ just v → f v ≡ w) →
      ∀ d {d′} → narrow g d ≡ just d′ → Translation.onDelta (relabel f) d′ ≡ d
