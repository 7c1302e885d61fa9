{-# OPTIONS --safe #-}

open import Prelude

-- A run is consecutive messages of one author, each of which has seen the one before and nothing
-- else that is new. So the first stamp and the length give every stamp.
module Runs (n : ℕ) where

open import Clock n

successor : Stamp → Stamp
successor st = stamped (sender st) (after st)

-- Oldest first. The index is the stamp of the first message.
data RunFrom : Stamp → List Stamp → Set where
  [] : ∀ {st} → RunFrom st []
  next : ∀ {st sts} → RunFrom (successor st) sts → RunFrom st (st ∷ sts)

IsRun : List Stamp → Set
IsRun sts = ∃ λ st → RunFrom st sts

-- `admit` accepts each message at the clock that those before it leave.
AllAccepted : Clock → List Stamp → Set
AllAccepted _ [] = ⊤
AllAccepted c (st ∷ sts) = admit st c ≡ accepted × AllAccepted (tick (sender st) c) sts
