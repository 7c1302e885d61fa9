{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- To show that an execution is authored, one may assume that each author had a state.
module Convergence.Authored (n : ℕ) (C : Crdt.Crdt n) (property4 : Crdt.Run.Property4 n C) where

open import History n using (stamp; past)
open import Execution n using (sent; send; deliver)
open import Execution.Properties n using (held-reachable)
open Crdt.Crdt C using (Prepared)
open Crdt.Run n C using (run; Authored)
open import Convergence n C property4 using (reachable⇒defined)

prepared⇒authored : ∀ e {body} →
  (∀ {m} → m ∈ sent e → ∀ {s} → run body (past m) ≡ just s → Prepared (stamp m) s (body m)) →
  Authored e body
prepared⇒authored (deliver e _ _ _ _) prepared = prepared⇒authored e prepared
prepared⇒authored (send e _) prepared (there p) = prepared⇒authored e (prepared ∘ there) p
prepared⇒authored (send e r) prepared (here refl) =
  let s , ran = reachable⇒defined {e} (prepared⇒authored e (prepared ∘ there)) (held-reachable e r) in
  s , ran , prepared (here refl) ran
