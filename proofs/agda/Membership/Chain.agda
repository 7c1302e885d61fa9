{-# OPTIONS --safe #-}

open import Prelude
import History

-- A chain that is cut after `depth` steps runs through `depth + 2` different retiring members.
module Membership.Chain (n : ℕ) (Founder : Fin n → Set)
  (Welcomes Retires : History.Message n → Fin n → Set)
  (depth : ℕ) (H : History.History n) (Gone : Fin n → Set) where

open import Data.List.Base using (allFin)
open import Data.List.Properties using (filter-notAll; length-tabulate)
open import Data.List.Membership.Propositional using (lose)
open import Data.List.Membership.Propositional.Properties using (∈-allFin)
open import Data.Nat.Properties using (<⇒≱)
open import Membership n Founder Welcomes Retires using (module Decide)
open Decide depth H Gone

private
  FirstWaits : ℕ → Fin n → Set
  FirstWaits k y = Waits k y × ∀ {j} → j < k → ¬ Waits j y

  waits⇒pending : ∀ {k y} → Waits k y → Pending y
  waits⇒pending (unacknowledged pending _ _) = pending
  waits⇒pending (held-back pending _ _) = pending

  chain-length : ∀ k {y} → FirstWaits k y → ∀ listed →
    (∀ {j z} → j ≤ k → Waits j z → z ∈ listed) → k < length listed
  chain-length zero (waits , _) [] all = case all ≤-refl waits of λ ()
  chain-length zero _ (_ ∷ _) _ = s≤s z≤n
  chain-length (suc k) {y} (waits@(held-back pending next unheard) , first) listed all = ≤-trans
    (s≤s (chain-length k (next , λ less sooner → first (s≤s less) (held-back pending sooner unheard))
      (filter other? listed)
      λ le w → ∈-filter⁺ other? (all (≤-trans le (n≤1+n k)) w) λ { refl → first (s≤s le) w }))
    (filter-notAll other? listed (lose (all ≤-refl waits) λ differ → differ refl))
    where
    other? : ∀ z → Dec (z ≢ y)
    other? z = ¬? (z ≟Fin y)

few-retiring⇒uncut : ∀ listed → (∀ {y} → Pending y → y ∈ listed) → length listed ≤ suc depth → Uncut
few-retiring⇒uncut listed all few (_ , free) waits =
  <⇒≱ (chain-length (suc depth) (waits , free ∘ ≤-pred) listed λ _ → all ∘ waits⇒pending) few

small-group⇒uncut : n ≤ suc depth → Uncut
small-group⇒uncut = few-retiring⇒uncut (allFin n) (λ _ → ∈-allFin _)
  ∘ ≤-trans (≤-reflexive (length-tabulate {n = n} λ i → i))
