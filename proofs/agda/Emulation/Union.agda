{-# OPTIONS --safe #-}

open import Prelude

-- The union of two histories, which a replica reaches by receiving what it lacks, oldest first.
module Emulation.Union (n : ℕ) where

open import Clock n using (Replica)
open import History n
open import History.Properties n using (_∈?_)
open import Execution n

private variable
  e e′ : Execution
  m : Message
  A B : History

_∪_ : History → History → History
A ∪ [] = A
A ∪ (m ∷ B) = if does (m ∈? (A ∪ B)) then A ∪ B else m ∷ (A ∪ B)

⊆-∪ˡ : ∀ B → A ⊆ A ∪ B
⊆-∪ˡ [] i = i
⊆-∪ˡ {A} (m ∷ B) with m ∈? (A ∪ B)
... | yes _ = ⊆-∪ˡ B
... | no _ = there ∘ ⊆-∪ˡ B

⊆-∪ʳ : ∀ B → B ⊆ A ∪ B
⊆-∪ʳ {A} (m ∷ B) with m ∈? (A ∪ B)
... | yes i = ∷-⊆ i (⊆-∪ʳ B)
... | no _ = ∷-⊆ (here refl) (there ∘ ⊆-∪ʳ B)

∪-⊆ : ∀ {C} B → A ⊆ C → B ⊆ C → A ∪ B ⊆ C
∪-⊆ [] p _ = p
∪-⊆ {A} (m ∷ B) p q with m ∈? (A ∪ B)
... | yes _ = ∪-⊆ B p (q ∘ there)
... | no _ = ∷-⊆ (q (here refl)) (∪-⊆ B p (q ∘ there))

⊆⇒∪-same : ∀ B → B ⊆ A → A ∪ B ≡ A
⊆⇒∪-same [] _ = refl
⊆⇒∪-same {A} (m ∷ B) sub rewrite ⊆⇒∪-same B (sub ∘ there) with m ∈? A
... | yes _ = refl
... | no absent = ⊥-elim (absent (sub (here refl)))

token⇒∪-adds : Token m A → A ∪ upTo m ≡ m ∷ A
token⇒∪-adds {m} {A} t rewrite ⊆⇒∪-same (past m) (ready t) with m ∈? A
... | yes i = ⊥-elim (fresh t i)
... | no _ = refl

still-reachable : sent e ⊆ sent e′ → Reachable e A → Reachable e′ A
still-reachable more (reachable c sub) = reachable c (more ∘ sub)

record CaughtUp (e : Execution) (r : Replica) (B : History) : Set where
  constructor caught-up
  field
    later : Execution
    same-sent : sent later ≡ sent e
    has-union : held later r ≡ held e r ∪ B
    others-same : ∀ {q} → q ≢ r → held later q ≡ held e q

catch-up : ∀ e r → Reachable e B → CaughtUp e r B
catch-up {[]} e _ _ = caught-up e refl refl λ _ → refl
catch-up {m ∷ B} e r (reachable (t ∷ c) sub) = by-presence (m ∈? (held e r ∪ B)) refl
  where
  open CaughtUp (catch-up e r (reachable c (sub ∘ there)))

  by-presence : (has? : Dec (m ∈ held e r ∪ B)) →
    held e r ∪ (m ∷ B) ≡ (if does has? then held e r ∪ B else m ∷ (held e r ∪ B)) → CaughtUp e r (m ∷ B)
  by-presence (yes _) eq = caught-up later same-sent (trans has-union (sym eq)) others-same
  by-presence (no absent) eq = caught-up
    (deliver later r m (subst (m ∈_) (sym same-sent) (sub (here refl)))
      (subst (Token m) (sym has-union) (token absent (⊆-∪ʳ B ∘ ready t))))
    same-sent (trans (assign-same r _ (held later)) (trans (cong (m ∷_) has-union) (sym eq)))
    λ differ → trans (assign-other _ (held later) differ) (others-same differ)
