{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- A replica that checks only the first message of a run does what one that checks each would do.
module Runs.System (n : ℕ) (C : Crdt.Crdt n) (property4 : Crdt.Run.Property4 n C) where

open import Data.Vec.Properties using (lookup∘update)
open import Clock n
open import Runs n
open import Runs.Properties n using (successor-accepted)
open import System n C
open import System.Convergence n C property4 using (receive-never-fails)
open Crdt.Crdt C using (effects)

applyUnchecked receiveEach : Replica → List Packet → System → Maybe System
applyUnchecked _ [] sys = just sys
applyUnchecked r (p ∷ ps) sys = obey accepted r p sys >>= applyUnchecked r ps
receiveEach _ [] sys = just sys
receiveEach r (p ∷ ps) sys = receive r p sys >>= receiveEach r ps

private
  variable
    st : Stamp
    sys sys′ : System

  obeyed : ∀ r p sys → obey accepted r p sys ≡ just sys′ →
    admit (header p) (applied (nodeOf sys r)) ≡ accepted →
    network sys′ ≡ network sys × admit (successor (header p)) (applied (nodeOf sys′ r)) ≡ accepted
  obeyed r (packet st ds) sys eq first
    with _ , _ , refl ← mapMaybe-just⁻ (effects ds st (state (nodeOf sys r))) eq =
    refl , trans (cong (admit (successor st) ∘ applied) (lookup∘update r (nodes sys) _))
      (successor-accepted st (applied (nodeOf sys r)) first)

unchecked≡each : ∀ r ps sys → RunFrom st (map header ps) → admit st (applied (nodeOf sys r)) ≡ accepted →
  applyUnchecked r ps sys ≡ receiveEach r ps sys
unchecked≡each _ [] _ _ _ = refl
unchecked≡each r (p ∷ ps) sys (next run) first = sym (>>=-cong (cong (λ v → obey v r p sys) first)
  λ {sys′} eq → sym (unchecked≡each r ps sys′ run (proj₂ (obeyed r p sys eq first))))

-- So it never fails, and System.Convergence holds of the result.
run-is-reached : ∀ r ps → Reached sys → ps ⊆ network sys → RunFrom st (map header ps) →
  admit st (applied (nodeOf sys r)) ≡ accepted → ∃ λ sys′ → applyUnchecked r ps sys ≡ just sys′ × Reached sys′
run-is-reached _ [] reached _ _ _ = _ , refl , reached
run-is-reached {sys} r (p ∷ ps) reached sub (next run) first =
  let _ , checked = receive-never-fails reached r (sub (here refl))
      unchecked = trans (cong (λ v → obey v r p sys) (sym first)) checked
      same , second = obeyed r p sys unchecked first
      last , rest , reached′ = run-is-reached r ps (received r reached (sub (here refl)) checked)
        (λ {q} i → subst (q ∈_) (sym same) (sub (there i))) run second
  in last , trans (>>=-just⁺ _ unchecked) rest , reached′
