{-# OPTIONS --safe #-}

open import Prelude
import Clock

-- One declaration of who writes what, having seen what, and the programs that follow it. The round
-- starts at the clock `base`; the typed tier's counts are these, less `base` (Encoding.Typed).
module Schedule (n : ℕ) (base : Clock.Clock n) where

open import Clock n
open import Clock.Properties n

-- A schedule of k slots. A slot can name only those above it, and that is all that makes a schedule
-- valid. A name counts upwards: 0 is the line just above.
infixl 4 _▸_writes-after_
data Schedule : ℕ → Set where
  empty : Schedule 0
  _▸_writes-after_ : ∀ {k} → Schedule k → Replica → List (Fin k) → Schedule (suc k)

-- The clock of a member just after the last of its slots.
afterOwn : Replica → List Stamp → Clock
afterOwn _ [] = base
afterOwn r (st ∷ above) = if does (sender st ≟Fin r) then after st else afterOwn r above

-- The last slot comes first. A slot's past is the maximum of its author's earlier slots and of
-- those that it names, each with its own past.
slots : ∀ {k} → Schedule k → List Stamp
slotAt : ∀ {k} → Schedule k → Fin k → Stamp
nextSlot : ∀ {k} → Schedule k → Replica → List (Fin k) → Stamp

slots empty = []
slots (above ▸ r writes-after names) = nextSlot above r names ∷ slots above

slotAt (above ▸ r writes-after names) zero = nextSlot above r names
slotAt (above ▸ _ writes-after _) (suc i) = slotAt above i

nextSlot above r names =
  stamped r (foldr (λ i c → after (slotAt above i) ∨ c) (afterOwn r (slots above)) names)

-- The clock that holds every slot.
whole : List Stamp → Clock
whole = foldr (tick ∘ sender) base

-- What member r may do from a clock on: write a slot at exactly its past, receive another member's
-- slot where the counts give a token, and end holding every slot.
data Program (S : List Stamp) (r : Replica) : Clock → Set where
  finish : ∀ {c} → whole S ⊑ c → Program S r c
  write : ∀ {c} → stamped r c ∈ S → Program S r (tick r c) → Program S r c
  receive : ∀ {c} st → st ∈ S → sender st ≢ r → ¬ Holds c (idOf st) → known st ⊑ c →
    Program S r (tick (sender st) c) → Program S r c
