{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- What it takes to keep an application's rule at every replica, after Gotsman et al., "'Cause I'm
-- Strong Enough". A message of several operations counts as one.
module Rules (n : ℕ) (C : Crdt.Crdt n) (Rule : Crdt.Crdt.State C → Set) where

open import History n
open import Execution n
open Crdt.Crdt C
open import Crdt.Run n C

HoldsAfter : Bodies → History → Set
HoldsAfter body H = ∀ {s} → run body H ≡ just s → Rule s

-- At every replica and at every moment, and for any listener.
HoldsEverywhere : Execution → Bodies → Set
HoldsEverywhere e body = ∀ {H} → Reachable e H → ∃ λ s → run body H ≡ just s × Rule s

KeptAtAuthor : Execution → Bodies → Set
KeptAtAuthor e body = ∀ {m} → m ∈ sent e → HoldsAfter body (past m) → HoldsAfter body (upTo m)

-- Wherever a free message and a concurrent one can both be applied, and each alone keeps the rule,
-- they keep it together. That is more than the states in which both could be written.
FreeKeptTogether : Execution → Bodies → (Ordered : Message → Set) → Set
FreeKeptTogether e body Ordered = ∀ {free other H} → ¬ Ordered free → Concurrent free other →
  Reachable e (free ∷ H) → Reachable e (other ∷ H) →
  HoldsAfter body H → HoldsAfter body (free ∷ H) → HoldsAfter body (other ∷ H) →
  HoldsAfter body (free ∷ other ∷ H)
