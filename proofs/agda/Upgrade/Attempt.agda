{-# OPTIONS --safe #-}

open import Prelude

-- Attempts at a migration, as in src/upgrade/migrated/attempt.rs. A replica holds only the greatest
-- that it has applied: the one with the greatest ballot and, of those, the least author.
module Upgrade.Attempt (n : ℕ) where

open import Data.Bool.Base using (T)
open import Data.Fin.Base using (opposite)
open import Clock n
open import History n using (Message; History; stamp)
open import Lamport n using (Moment; _by_; module Greatest)

data Status : Set where
  begun taken-over called-off : Status

record Attempt : Set where
  constructor attempt
  field
    source : Id
    ballot : ℕ
    status : Status
open Attempt public

stands is-takeover : Status → Bool
stands called-off = false
stands _ = true
is-takeover taken-over = true
is-takeover _ = false

Stands : Attempt → Set
Stands a = T (stands (status a))

rank : Attempt → Moment
rank a = ballot a by opposite (owner (source a))

nextBallot : Maybe Attempt → ℕ
nextBallot held = suc (maybe′ ballot 0 held)

data Move : Set where
  begin take-over : (ballot : ℕ) → Move
  call-off : Move

endedIf : Bool → Attempt → Attempt
endedIf ends a = attempt (source a) (ballot a) (if ends then called-off else status a)

-- A call-off means another attempt, which is lesser, unless its author has seen this one.
callOff : Stamp → Attempt → Attempt
callOff st a = endedIf (does (covers? st (source a))) a

act : Move → Stamp → Maybe Attempt → Maybe Attempt
act (begin k) st = Greatest.offer rank (attempt (idOf st) k begun)
act (take-over k) st = Greatest.offer rank (attempt (idOf st) k taken-over)
act call-off st = mapMaybe (callOff st)

acts : List Move → Stamp → Maybe Attempt → Maybe Attempt
acts [] _ held = held
acts (move ∷ moves) st held = acts moves st (act move st held)

attemptAfter : (Message → List Move) → History → Maybe Attempt
attemptAfter _ [] = nothing
attemptAfter moves (m ∷ H) = acts (moves m) (stamp m) (attemptAfter moves H)

-- The context in which a migration builds the new state. A revocable migration has one `Finish`,
-- which a takeover may have overtaken. An irrevocable one has one greatest attempt.
data Origin : Set where
  of-finish : Stamp → Origin
  of-attempt : Attempt → Origin
