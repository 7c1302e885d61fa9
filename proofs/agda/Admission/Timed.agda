{-# OPTIONS --safe #-}

-- Data types in which an operation's time is at most one more than any that its author holds.
module Admission.Timed where

open import Prelude
import Crdt
import Types.Product

-- A time, if the delta has one, is from 1 to the limit.
Allowed : ℕ → Maybe ℕ → Set
Allowed _ nothing = ⊤
Allowed limit (just t) = 1 ≤ t × t ≤ limit

record Timed (n : ℕ) (C : Crdt.Crdt n) : Set₁ where
  open Crdt.Crdt C
  field
    timeOf : Delta → Maybe ℕ
    NoLater : ℕ → State → Set
    no-later-initial : NoLater 0 initial
    no-later-mono : ∀ {j k} s → j ≤ k → NoLater j s → NoLater k s
    prepared-allowed : ∀ o st s {d k} → prepare o st s ≡ just d → NoLater k s →
      Allowed (suc k) (timeOf d)
    effect-no-later : ∀ d st s {t k} → effect d st s ≡ just t → Allowed k (timeOf d) →
      NoLater k s → NoLater k t

untimed : ∀ n C → Timed n C
untimed _ _ = record { timeOf = λ _ → nothing ; NoLater = λ _ _ → ⊤ }

product-timed : ∀ {n Left Right} → Timed n Left → Timed n Right →
  Timed n (Types.Product.crdt n Left Right)
product-timed {n} {Left} {Right} left right = record
  { timeOf = λ { (inj₁ d) → L.timeOf d ; (inj₂ d) → R.timeOf d }
  ; NoLater = λ k (l , r) → L.NoLater k l × R.NoLater k r
  ; no-later-initial = L.no-later-initial , R.no-later-initial
  ; no-later-mono = λ (l , r) le (p , q) → L.no-later-mono l le p , R.no-later-mono r le q
  ; prepared-allowed = λ
      { (inj₁ o) st (l , _) eq (p , _) → case mapMaybe-just⁻ (prepare Left o st l) eq of λ
          { (_ , made , refl) → L.prepared-allowed o st l made p }
      ; (inj₂ o) st (_ , r) eq (_ , q) → case mapMaybe-just⁻ (prepare Right o st r) eq of λ
          { (_ , made , refl) → R.prepared-allowed o st r made q } }
  ; effect-no-later = λ
      { (inj₁ d) st (l , _) eq new (p , q) → case mapMaybe-just⁻ (effect Left d st l) eq of λ
          { (_ , applied , refl) → L.effect-no-later d st l applied new p , q }
      ; (inj₂ d) st (_ , r) eq new (p , q) → case mapMaybe-just⁻ (effect Right d st r) eq of λ
          { (_ , applied , refl) → p , R.effect-no-later d st r applied new q } }
  }
  where
  open Crdt.Crdt using (prepare; effect)
  module L = Timed left
  module R = Timed right
