{-# OPTIONS --safe #-}

open import Prelude

-- RGA in which an author may skip any number of times, as the library does in a list that replaces
-- another. Each edit comes with a rule that gives a floor, and a new element's time is above that.
module Types.Rga.Late (n : ℕ) (V : Set) where

open import Data.List.Relation.Unary.All as All using ()
open import Data.Nat.Properties using (m≤n⊔m)
open import Clock n
open import Types.Rga n V as Rga hiding (crdt)
open import Types.Rga.Properties n V as Plain
  using (Sound; sound; effect⁺; effect-keeps-sound; planned⇒valid; perform)
import Crdt

Floor : Set
Floor = Stamp → Sequence → ℕ

raised : ℕ → Sequence → Sequence
raised t s = sequence (t ⊔ latest s) (elements s)

crdt : Crdt.Crdt n
crdt = record Rga.crdt
  { Op = Floor × Edit
  ; prepare = λ (floor , o) st s → plan o (raised (floor st s) s)
  }

open Crdt.Crdt crdt using (prepare; Arises; at-start; by-effect)
open import Crdt.Run n crdt
open import Crdt.Properties n crdt

private
  raised-sound : ∀ t {s} → Sound s → Sound (raised t s)
  raised-sound t {s} (sound unique old) = sound unique
    (All.map (λ (p , q) → ≤-trans p (m≤n⊔m t (latest s)) , ≤-trans q (m≤n⊔m t (latest s))) old)

  arises⇒sound : ∀ {s} → Arises s → Sound s
  arises⇒sound at-start = sound tt []
  arises⇒sound (by-effect {s} d st p eq) = effect-keeps-sound d st s eq (arises⇒sound p)

well-behaved : WellBehaved
well-behaved = record
  { property3 = λ (floor , o) st {s} {d} p eq → _ , effect⁺ d st s
      (planned⇒valid o st (raised (floor st s) s) (raised-sound (floor st s) (arises⇒sound p)) eq)
  ; property4 = deltas-commute⇒property4 Plain.deltas-commute
  }

edit-reads-as-on-plain-list : ∀ floor o st s {d} → Sound s → prepare (floor , o) st s ≡ just d →
  read (edit d st (elements s)) ≡ perform o (read (elements s))
edit-reads-as-on-plain-list floor o st s ok =
  Plain.edit-reads-as-on-plain-list o st (raised (floor st s) s) (raised-sound (floor st s) ok)
