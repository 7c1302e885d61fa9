{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Migration using (Migration)

-- What `validate` asks of a message while the receiver holds the old type, apart from the digest and
-- the old type's own checks. After `Finish` it asks only what `effect` does.
module Upgrade.Migrated.Validation (n : ℕ) (M : Migration n) where

open import Clock n using (Stamp; Covers; owner; sender; known)
open import Upgrade.Attempt n
open import Upgrade.Migrated n M using (Delta; old; move; finish; Revocable)

-- The author knew that the attempt stands.
Binds : Stamp → Maybe Attempt → Set
Binds st = maybe′ (λ a → Stands a × Covers st (source a)) ⊥

AllowsBallot : Stamp → Maybe Attempt → ℕ → Set
AllowsBallot st held k = 1 ≤ k × k ≤ nextBallot held × (maybe′ (Covers st ∘ source) ⊥ held → k ≡ nextBallot held)

-- The author may have meant a lesser attempt, or this one if it is the author's own.
MayEnd : Stamp → Attempt → Set
MayEnd st a = Covers st (source a) → Stands a × owner (source a) ≡ sender st

data AllowsMove (st : Stamp) : Maybe Attempt → Move → Set where
  unnumbered : ∀ {held} → ¬ Revocable → ¬ Binds st held → AllowsMove st held (begin 0)
  begin : ∀ {held k} → (¬ Revocable → k ≡ 1) → ¬ Binds st held → AllowsBallot st held k → AllowsMove st held (begin k)
  take-over : ∀ {a k} → Revocable → AllowsBallot st (just a) k → AllowsMove st (just a) (take-over k)
  call-off : ∀ {a} → Revocable → MayEnd st a → AllowsMove st (just a) call-off

-- Each delta is checked against the attempt that those before it leave.
data Passes (st : Stamp) : Maybe Attempt → List Delta → Set where
  [] : ∀ {held} → Passes st held []
  old : ∀ {held d ds} → ¬ Binds st held → Passes st held ds → Passes st held (old d ∷ ds)
  move : ∀ {held x ds} → AllowsMove st held x → Passes st (act x st held) ds → Passes st held (move x ∷ ds)
  finish : ∀ {a ds} → (Revocable → 0 < lookup (known st) (sender st) × Stands a × MayEnd st a) →
    Passes st (just a) (finish ∷ ds)
