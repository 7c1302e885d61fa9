{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Properties

-- A data type whose concurrent effects commute converges from any state, such as one that a migration
-- has built. No execution of the type alone need reach that state.
module Upgrade.Restarted (n : ℕ) (C : Crdt.Crdt n) (commute : Crdt.Properties.DeltasCommute n C)
  (first : Crdt.Crdt.State C) where

open import History n using (Message; History; stamp; past)
open import Execution n using (sent; Reachable)
open Crdt.Crdt C using (State; Delta; effect; effects; _≃_)
import Crdt.Run
import Convergence
import Convergence.Authored

runFrom : (Message → List Delta) → History → Maybe State
runFrom _ [] = just first
runFrom body (m ∷ H) = runFrom body H >>= effects (body m) (stamp m)

private
  -- Any delta can be prepared, since an author's state is known only up to equivalence.
  restarted : Crdt.Crdt n
  restarted = record C { Op = Delta ; initial = first ; prepare = λ d _ _ → just d }

  module R = Crdt.Crdt restarted using (effects; Prepared; done; next)
  open Crdt.Run n restarted using (run)

  property4 = Crdt.Properties.deltas-commute⇒property4 n restarted commute

  same-effects : ∀ ds st s → R.effects ds st s ≡ effects ds st s
  same-effects [] _ _ = refl
  same-effects (d ∷ ds) st s = >>=-cong {a? = effect d st s} refl λ {t} _ → same-effects ds st t

  same-run : ∀ body H → run body H ≡ runFrom body H
  same-run _ [] = refl
  same-run body (m ∷ H) = >>=-cong (same-run body H) λ {s} _ → same-effects (body m) (stamp m) s

  applies⇒prepared : ∀ ds st s {t} → effects ds st s ≡ just t → R.Prepared st s ds
  applies⇒prepared [] _ _ _ = R.done
  applies⇒prepared (d ∷ ds) st s eq =
    let _ , applied , rest = >>=-just⁻ (effect d st s) eq in R.next d refl applied (applies⇒prepared ds st _ rest)

converges-from : ∀ e body →
  (∀ {m} → m ∈ sent e → ∀ {s} → runFrom body (past m) ≡ just s → ∃ λ t → effects (body m) (stamp m) s ≡ just t) →
  ∀ {A B} → Reachable e A → Reachable e B → SameSet A B → runFrom body A ≃ runFrom body B
converges-from e body applies {A} {B} a b same = subst₂ _≃_ (same-run body A) (same-run body B)
  (Convergence.same-messages⇒equivalent n restarted property4 {e} {body}
    (Convergence.Authored.prepared⇒authored n restarted property4 e λ {m} p ran →
      applies⇒prepared (body m) (stamp m) _ (proj₂ (applies p (trans (sym (same-run body (past m))) ran))))
    a b same)
