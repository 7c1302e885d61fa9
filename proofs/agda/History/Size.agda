{-# OPTIONS --safe #-}

open import Prelude

-- How many messages a history holds, and induction on that.
module History.Size (n : ℕ) where

open import Data.Nat.Properties using (+-suc)
open import Data.Vec.Base using (sum)
open import Clock n
open import History n

sum-clock≡length : ∀ H → sum (clock H) ≡ length H
sum-clock≡length [] = zeros n
  where
  zeros : ∀ k → sum (replicate {n = k} 0) ≡ 0
  zeros zero = refl
  zeros (suc k) = zeros k
sum-clock≡length (m ∷ H) = trans (ticked (author m) (clock H)) (cong suc (sum-clock≡length H))
  where
  ticked : ∀ {k} (r : Fin k) c → sum (updateAt r suc c) ≡ suc (sum c)
  ticked zero (_ ∷ _) = refl
  ticked (suc r) (x ∷ c) = trans (cong (x +_) (ticked r c)) (+-suc x _)

⊆⇒no-longer : ∀ {A B} → Causal A → A ⊆ B → length A ≤ length B
⊆⇒no-longer [] _ = z≤n
⊆⇒no-longer {m ∷ A} (t ∷ c) sub =
  let _ , rest , size = take-out (sub (here refl)) in
  subst (_ ≤_) (sym size) (s≤s (⊆⇒no-longer c (⊆-drop-absent (fresh t) (rest ∘ sub ∘ there))))
  where
  take-out : ∀ {B} → m ∈ B → ∃ λ R → B ⊆ m ∷ R × length B ≡ suc (length R)
  take-out (here refl) = _ , (λ i → i) , refl
  take-out {x ∷ _} (there p) = let R , rest , size = take-out p in
    x ∷ R , ⊆-swap ∘ ∷-⊆ (here refl) (there ∘ rest) , cong suc size

-- To prove something of a history, assume it of any reordering of any part of its tail.
history-induction : (P : History → Set) → P [] →
  (∀ {m H} → (∀ {A} → Causal A → A ⊆ H → P A) → P (m ∷ H)) → ∀ H → P H
history-induction P base step H = go (length H) H ≤-refl
  where
  go : ∀ k H → length H ≤ k → P H
  go _ [] _ = base
  go (suc k) (_ ∷ _) (s≤s size) = step λ c sub → go k _ (≤-trans (⊆⇒no-longer c sub) size)
