{-# OPTIONS --safe #-}

open import Prelude

-- A data type in the form that a compacting replica keeps, which need not be a state of the type
-- that never compacts. A container gets such a form from that of its value, so forms nest.
module Compaction.Form (n : ℕ) where

open import Clock n
open import History n
open import Execution n
import Crdt
import Crdt.Run

-- Every message that the history lacks has this one in its past.
SeenByRest : Execution → History → Id → Set
SeenByRest e H i = ∀ {m} → m ∈ sent e → m ∉ H → Holds (clock (past m)) i

record Form (C : Crdt.Crdt n) : Set₁ where
  open Crdt.Crdt C using (State; Op; Delta; Query; View; prepare; eval)
  open Crdt.Run n C using (Bodies; Authored; run)
  field
    Kept : Set
    empty : Kept
    plan : Op → Stamp → Kept → Maybe Delta
    -- As in the library, an effect checks nothing.
    act : Delta → Stamp → Kept → Kept
    view : Query → Kept → View
    -- One compaction, given which messages are stable.
    Drops : (Id → Bool) → Kept → Kept → Set

  acts : List Delta → Stamp → Kept → Kept
  acts [] _ l = l
  acts (d ∷ ds) st l = acts ds st (act d st l)

  -- The body of a message with these operations, unless one of them is refused.
  plans : List Op → Stamp → Kept → Maybe (List Delta)
  plans [] _ _ = just []
  plans (o ∷ os) st l = plan o st l >>= λ d → mapMaybe (d ∷_) (plans os st (act d st l))

  -- What a replica may keep at a history, if it compacts between messages as often as it likes.
  data Evolves (Stable : History → Id → Set) (body : Bodies) : History → Kept → Set where
    started : Evolves Stable body [] empty
    compacted : ∀ {H l l′} stable → Evolves Stable body H l →
      (∀ {i} → stable i ≡ true → Stable H i) → Drops stable l l′ → Evolves Stable body H l′
    delivered : ∀ {H l} m → Evolves Stable body H l → Evolves Stable body (m ∷ H) (acts (body m) (stamp m) l)

  record Alike (l : Kept) (s : State) : Set where
    constructor alike
    field
      same-reads : ∀ q → view q l ≡ eval q s
      same-plans : ∀ o st → plan o st l ≡ prepare o st s

  -- Compaction changes no read and no operation, now or later.
  Safe : Set
  Safe = ∀ e body {H l s} → Authored e body → Reachable e H → Evolves (SeenByRest e) body H l →
    run body H ≡ just s → Alike l s
