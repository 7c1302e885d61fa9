{-# OPTIONS --safe #-}

open import Prelude

-- The rows that a history leaves, and what they say of the messages still to come.
module Stability.Rows (n : ℕ) where

open import Data.Vec.Properties using (lookup-replicate)
open import Clock n
open import History n
open import Execution n
open import Execution.Properties n
open import Encoding n using (⊆⇒within)
open import History.Properties n using (member⇒upTo⊆)
open import Stability n
open import Stability.Properties n

rowsAfter : History → Heard
rowsAfter = foldr (hear ∘ stamp) silence

-- A message that is still to come has seen all that its author's applied messages show.
row-within-past : ∀ {e m H} → Reachable e H → m ∈ sent e → m ∉ H →
  Within (lookup (rowsAfter H) (author m)) (clock (past m))
row-within-past {m = m} {[]} _ _ _ q
  rewrite lookup-replicate (author m) origin | lookup-replicate q 0 = z≤n
row-within-past {e} {m} {x ∷ H} h p absent with author m ≟Fin author x
... | no differ rewrite hear-other-row (stamp x) (rowsAfter H) differ =
  row-within-past (reachable-tail h) p (absent ∘ there)
... | yes same = subst (λ row → Within row (clock (past m)))
  (sym (trans (cong (lookup (rowsAfter (x ∷ H))) same) (hear-own-row (stamp x) (rowsAfter H))))
  (⊆⇒within (causal (upTo-reachable e (genuine h (here refl))))
    (member⇒upTo⊆ (causal (past-reachable e p))
      (absent⇒own-in-past h p absent (here refl) (sym same))))
