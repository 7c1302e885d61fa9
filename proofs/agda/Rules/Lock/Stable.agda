{-# OPTIONS --safe #-}

open import Prelude

-- The test that a replica of a declared group makes before it recovers the lock.
module Rules.Lock.Stable (n : ℕ) (first : Fin n) where

open import Data.List.Relation.Unary.All as All using (all?)
open import Relation.Nullary.Sum using (_⊎-dec_)
open import Clock n
open import History n
open import Execution n
open import Execution.Properties n
open import Stability n
open import Stability.Rows n using (rowsAfter)
open import Stability.Settled n
open import Rules.Lock n first

IsClaim : Delta → Set
IsClaim claim = ⊤
IsClaim _ = ⊥

-- A message acts beside a standing claim only if the stamps show that every member has seen it.
AwaitsStability : List Delta → Stamp → Heard → Lock → Set
AwaitsStability _ _ _ (lock _ nothing) = ⊤
AwaitsStability ds st rows (lock _ (just c)) = All IsClaim ds ⊎ Stable (hear st rows) (idOf c)

awaits-stability? : ∀ ds st rows s → Dec (AwaitsStability ds st rows s)
awaits-stability? _ _ _ (lock _ nothing) = yes tt
awaits-stability? ds st rows (lock _ (just c)) = all? is-claim? ds ⊎-dec stable? (hear st rows) (idOf c)
  where
  is-claim? : ∀ d → Dec (IsClaim d)
  is-claim? claim = yes tt
  is-claim? use = no λ ()
  is-claim? (pass _) = no λ ()

module _ (body : Message → List Delta) where
  open Run body

  Waited : Message → Set
  Waited m = AwaitsStability (body m) (stamp m) (rowsAfter (past m)) (lockAfter (past m))

  waited? : ∀ m → Dec (Waited m)
  waited? m = awaits-stability? (body m) (stamp m) (rowsAfter (past m)) (lockAfter (past m))

  waited⇒settled : ∀ e → All Waited (sent e) → RecoversOnlyWhenSettled e
  waited⇒settled e waited {m} {c} p act eq =
    by-test act (subst (λ c? → AwaitsStability (body m) (stamp m) rows (lock (holder (lockAfter (past m))) c?)) eq
      (All.lookup waited p))
    where
    rows = rowsAfter (past m)
    own : Token m (past m)
    own with t ∷ _ ← causal (upTo-reachable e p) = t
    by-test : IsAct m → All IsClaim (body m) ⊎ Stable (hear (stamp m) rows) (idOf c) → Settled e (past m) (idOf c)
    by-test (inj₁ (_ , i)) (inj₁ claims) = ⊥-elim (All.lookup claims i)
    by-test (inj₂ i) (inj₁ claims) = ⊥-elim (All.lookup claims i)
    by-test _ (inj₂ stable) = stable⇒settled e (hear (stamp m) rows)
      (hear-behind {e = e} rows p own (rowsAfter-behind (past-reachable e p))) stable
