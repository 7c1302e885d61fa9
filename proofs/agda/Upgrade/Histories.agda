{-# OPTIONS --safe #-}

open import Prelude

-- Facts about histories that the proofs of a migration need.
module Upgrade.Histories (n : ℕ) where

open import History n
open import History.Properties n using (_∈?_; member⇒past⊆; member⇒∉own-past)
open import Execution n
open import Execution.Properties n using (held-reachable; sent⇒held-by-author)

private variable
  e : Execution
  m : Message
  A H : History

-- The messages of an execution, in the order of their writing, are a history.
sent-reachable : ∀ e → Reachable e (sent e)
sent-reachable e = reachable (in-order e) λ i → i
  where
  in-order : ∀ e → Causal (sent e)
  in-order start = []
  in-order (deliver e _ _ _ _) = in-order e
  in-order (send e r) =
    token (λ p → member⇒∉own-past (in-order e) p (sent⇒held-by-author e p)) (genuine (held-reachable e r))
    ∷ in-order e

past-induction : ∀ e (P : Message → Set) →
  (∀ {m} → m ∈ sent e → (∀ {x} → x ∈ past m → P x) → P m) → m ∈ sent e → P m
past-induction e P step = go (causal (sent-reachable e)) λ i → i
  where
  go : ∀ {H m} → Causal H → H ⊆ sent e → m ∈ H → P m
  go (t ∷ c) sub (here refl) = step (sub (here refl)) λ i → go c (sub ∘ there) (ready t i)
  go (_ ∷ c) sub (there i) = go c (sub ∘ there) i

record Shared (e : Execution) (A H : History) : Set where
  field
    shared : History
    shared-reachable : Reachable e shared
    shared⁻ : m ∈ shared → m ∈ A × m ∈ H
    shared⁺ : m ∈ A → m ∈ H → m ∈ shared

-- What two histories have in common is a history.
intersection : Reachable e A → Reachable e H → Shared e A H
intersection {A = A} {H} a h = record
  { shared = filter (_∈? H) A
  ; shared-reachable = reachable (closed (causal a)) (genuine a ∘ proj₁ ∘ ∈-filter⁻ (_∈? H))
  ; shared⁻ = ∈-filter⁻ (_∈? H)
  ; shared⁺ = ∈-filter⁺ (_∈? H)
  }
  where
  closed : ∀ {B} → Causal B → Causal (filter (_∈? H) B)
  closed [] = []
  closed {m ∷ _} (t ∷ c) with m ∈? H
  ... | no _ = closed c
  ... | yes i = token (fresh t ∘ proj₁ ∘ ∈-filter⁻ (_∈? H))
    (λ j → ∈-filter⁺ (_∈? H) (ready t j) (member⇒past⊆ (causal h) i j)) ∷ closed c

newest-absent : Reachable e (m ∷ H) → m ∉ H
newest-absent (reachable (t ∷ _) _) = fresh t

newest-ready : Reachable e (m ∷ H) → past m ⊆ H
newest-ready (reachable (t ∷ _) _) = ready t
