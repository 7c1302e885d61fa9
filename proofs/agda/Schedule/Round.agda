{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Schedule

-- A round of a schedule, as an execution. It starts after any execution `before` in which every
-- member holds every message, and each member runs a program of its own, in any interleaving.
module Schedule.Round (n : ℕ) (before : Execution.Execution n) {k : ℕ}
  (schedule : Schedule.Schedule n (History.clock n (Execution.sent n before)) k) where

open import Clock n
open History n
open Execution n

base : Clock
base = clock (sent before)

open Schedule n base hiding (Schedule)

S : List Stamp
S = slots schedule

clockOf : Execution → Replica → Clock
clockOf e r = clock (held e r)

-- Every member holds every message.
Level : Execution → Set
Level e = ∀ r → sent e ⊆ held e r

-- The executions in which each member writes only its slots, each at exactly its past.
data InRound : Execution → Set where
  begun : InRound before
  wrote : ∀ {e r} → InRound e → stamped r (clockOf e r) ∈ S → InRound (send e r)
  received : ∀ {e r m} → InRound e → (p : m ∈ sent e) (t : Token m (held e r)) →
    InRound (deliver e r m p t)

-- What each member has left to do.
Programs : Execution → Set
Programs e = ∀ r → Program S r (clockOf e r)

remaining : ∀ {r c} → Program S r c → ℕ
remaining (finish _) = 0
remaining (write _ rest) = suc (remaining rest)
remaining (receive _ _ _ _ _ rest) = suc (remaining rest)

-- Member r takes the first step of its program. To receive a slot it needs a message with that
-- slot's stamp, and the execution needs a token.
data Step (e : Execution) (r : Replica) :
  Program S r (clockOf e r) → (e′ : Execution) → ∀ {c} → Program S r c → Set where
  writes : ∀ {i rest} → Step e r (write i rest) (send e r) rest
  receives : ∀ {m i foreign new ready rest} (p : m ∈ sent e) (t : Token m (held e r)) →
    Step e r (receive (stamp m) i foreign new ready rest) (deliver e r m p t) rest

CanStep : (e : Execution) (r : Replica) → Program S r (clockOf e r) → Set
CanStep e r program = ∃₂ λ e′ c → Σ (Program S r c) λ rest → Step e r program e′ rest

EndedWhole : Execution → Replica → Set
EndedWhole e r = Within (whole S) (clockOf e r)
