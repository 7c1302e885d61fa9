{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt

module Compaction.Form.Properties (n : ℕ) {C : Crdt.Crdt n} (F : Compaction.Form.Form n C) where

open import Clock n
open import History n
open Crdt.Crdt C
open import Crdt.Run n C using (Bodies; Property3)
open Compaction.Form.Form F

private variable
  Stable : History → Id → Set
  f g : Bodies
  H : History
  l : Kept

evolves-cong : (∀ {x} → x ∈ H → f x ≡ g x) → Evolves Stable f H l → Evolves Stable g H l
evolves-cong _ started = started
evolves-cong same (compacted stable before sound drops) = compacted stable (evolves-cong same before) sound drops
evolves-cong same (delivered m before) rewrite same (here refl) = delivered m (evolves-cong (same ∘ there) before)

evolves-empty : ∀ H → Evolves Stable (λ _ → []) H empty
evolves-empty [] = started
evolves-empty (m ∷ H) = delivered m (evolves-empty H)

-- To make the same message, it is enough to be alike after each beginning of a message.
plans≡update : Property3 → ∀ os st {s} l → Arises s →
  (∀ {ds t} → Prepared st s ds → effects ds st s ≡ just t → Alike (acts ds st l) t) →
  plans os st l ≡ mapMaybe proj₁ (update os st s)
plans≡update _ [] _ _ _ _ = refl
plans≡update property3 (o ∷ os) st {s} l arises stays
  rewrite Alike.same-plans (stays done refl) o st with prepare o st s in made
... | nothing = refl
... | just d with s′ , applied ← property3 o st arises made
  rewrite applied
  | plans≡update property3 os st (act d st l) (by-effect d st arises applied)
      (λ {ds} prepared eq → stays (next o made applied prepared) (trans (>>=-just⁺ (effects ds st) applied) eq))
  with update os st s′
...   | nothing = refl
...   | just _ = refl
