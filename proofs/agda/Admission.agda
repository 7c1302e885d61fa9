{-# OPTIONS --safe #-}

open import Prelude

-- Every comparison of counts that `Replica::admit` makes, in its order. Beyond those of
-- `Clock.admit`, they look for a twin of the replica and for a stamp that no member could write.
module Admission (n : ℕ) (mostMessages : ℕ) where

open import Data.Vec.Properties using (≡-dec)
open import Clock n
open import Stability n

data Outcome : Set where
  judged : Verdict → Outcome
  fork invalid-stamp : Outcome

module _ (self : Replica) (applied : Clock) (rows : Heard) (st : Stamp) where
  numbered? : Dec (seq (idOf st) < mostMessages)
  numbered? = seq (idOf st) <? mostMessages

  refuseOwn : Outcome
  refuseOwn =
    if does (holds? applied (idOf st) ×-dec within? (known st) applied) then judged duplicate
    else fork

  refuseEarly : Outcome
  refuseEarly =
    if not (does numbered?) then invalid-stamp
    else if does (lookup (known st) self ≤? lookup applied self) then judged early
    else fork

  acceptPlausible : Outcome
  acceptPlausible =
    if does (numbered? ×-dec within? (lookup rows (sender st)) (known st)) then judged accepted
    else invalid-stamp

  checkOther : Verdict → Outcome
  checkOther duplicate = judged duplicate
  checkOther early = refuseEarly
  checkOther accepted = acceptPlausible

  check : Outcome
  check =
    if does (sender st ≟Fin self) then refuseOwn
    else if does (≡-dec _≟ℕ_ applied (known st)) then acceptPlausible
    else checkOther (admit st applied)
