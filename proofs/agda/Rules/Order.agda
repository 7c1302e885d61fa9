{-# OPTIONS --safe #-}

open import Prelude

-- The order that a schedule or a lock must give.
module Rules.Order (n : ℕ) where

open import History n
open import History.Properties n
open import Execution n

private variable
  e : Execution
  a b m : Message
  H : History
  Ordered : Message → Set

NeverConcurrent : Execution → (Ordered : Message → Set) → Set
NeverConcurrent e Ordered = ∀ {a b} → a ∈ sent e → b ∈ sent e → Ordered a → Ordered b → ¬ Concurrent a b

concurrent-sym : Concurrent a b → Concurrent b a
concurrent-sym (differ , a∉ , b∉) = differ ∘ sym , b∉ , a∉

-- A receiver refuses an ordered message that has not seen the latest one. No honest one is refused.
ordered-has-seen-ordered : NeverConcurrent e Ordered → Reachable e (m ∷ H) → Ordered m →
  a ∈ H → Ordered a → a ∈ past m
ordered-has-seen-ordered {m = m} {a = a} never (reachable (t ∷ c) sub) om i oa =
  decidable-stable (a ∈? past m)
    (never (sub (here refl)) (sub (there i)) om oa ∘ token⇒rest-concurrent c t i)
