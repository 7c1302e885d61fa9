{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- `Context::check_time` refuses a write whose time is beyond what its past could have reached. An
-- honest write is never beyond that, in any data type whose times advance by one step at most.
module Admission.Times (n : ℕ) (C : Crdt.Crdt n) where

open import Data.Nat.Base using (_*_)
open import Data.Nat.Properties using (+-suc; +-mono-≤; *-monoˡ-≤)
open import Data.Vec.Base using (sum)
open import Admission.Timed using (Allowed; Timed)
open import Clock n
open import History n
open import History.Size n
open import Execution n
open import Execution.Properties n
open Crdt.Crdt C
open import Crdt.Run n C

module _ (T : Timed n C) (mostOperations : ℕ) where
  open Timed T

  -- The first time is from 1 to `limit + 1`, and each later operation may go one further.
  data InTime (limit : ℕ) : List Delta → Set where
    [] : InTime limit []
    _∷_ : ∀ {d ds} → Allowed (suc limit) (timeOf d) → InTime (suc limit) ds → InTime limit (d ∷ ds)

  timeLimit : Stamp → ℕ
  timeLimit st = sum (known st) * mostOperations

  private
    one-step : ∀ {d st s t limit} → effect d st s ≡ just t → Allowed (suc limit) (timeOf d) →
      NoLater limit s → NoLater (suc limit) t
    one-step eq new = effect-no-later _ _ _ eq new ∘ no-later-mono _ (n≤1+n _)

    prepared-in-time : ∀ {st s ds limit} → Prepared st s ds → NoLater limit s → InTime limit ds
    prepared-in-time done _ = []
    prepared-in-time (next o made applied rest) old = let new = prepared-allowed o _ _ made old in
      new ∷ prepared-in-time rest (one-step applied new old)

    effects-bounded : ∀ {st s t ds limit} → InTime limit ds → effects ds st s ≡ just t →
      NoLater limit s → NoLater (length ds + limit) t
    effects-bounded [] refl old = old
    effects-bounded {st} {s} {ds = d ∷ _} (new ∷ rest) eq old =
      let _ , first , others = >>=-just⁻ (effect d st s) eq in
      no-later-mono _ (≤-reflexive (+-suc _ _)) (effects-bounded rest others (one-step first new old))

  module _ {e : Execution} {body : Bodies} (authored : Authored e body)
    (short : ∀ {m} → m ∈ sent e → length (body m) ≤ mostOperations) where

    private
      Bounded : History → Set
      Bounded H = Reachable e H → ∀ {s} → run body H ≡ just s → NoLater (length H * mostOperations) s

      bounded : ∀ H → Bounded H
      bounded = history-induction Bounded (λ { _ refl → no-later-initial }) step
        where
        step : ∀ {m H} → (∀ {A} → Causal A → A ⊆ H → Bounded A) → Bounded (m ∷ H)
        step {m} {H} ih h@(reachable (t ∷ c) sub) eq =
          let _ , ran , applied = >>=-just⁻ (run body H) eq
              _ , ran′ , prepared = authored (sub (here refl))
              before = past-reachable e (sub (here refl))
              in-time = prepared-in-time prepared (no-later-mono _
                (*-monoˡ-≤ mostOperations (⊆⇒no-longer (causal before) (ready t)))
                (ih (causal before) (ready t) before ran′))
          in no-later-mono _ (+-mono-≤ (short (sub (here refl))) ≤-refl)
            (effects-bounded in-time applied (ih c (λ i → i) (reachable-tail h) ran))

    honest⇒in-time : ∀ {m} → m ∈ sent e → InTime (timeLimit (stamp m)) (body m)
    honest⇒in-time {m} p rewrite sum-clock≡length (past m) =
      let _ , ran , prepared = authored p in
      prepared-in-time prepared (bounded (past m) (past-reachable e p) ran)
