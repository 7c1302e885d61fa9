{-# OPTIONS --safe #-}

open import Prelude

-- Arithmetic on clocks, whatever they count.
module Clock.Properties (n : ℕ) where

open import Data.Nat.Properties using (m≤m⊔n; m≤n⊔m; ⊔-lub; ⊔-sel)
open import Data.Vec.Base using (zipWith)
open import Data.Vec.Properties using (lookup∘updateAt; lookup∘updateAt′; lookup-zipWith)
open import Clock n

-- `Within` as a record, from which Agda can tell the two clocks.
infix 4 _⊑_
record _⊑_ (c d : Clock) : Set where
  constructor within
  field
    at : Within c d
open _⊑_ public

private variable
  a b c d : Clock

⊑-refl : c ⊑ c
⊑-refl = within λ _ → ≤-refl

⊑-trans : a ⊑ b → b ⊑ c → a ⊑ c
⊑-trans p q = within λ r → ≤-trans (at p r) (at q r)

⊑-antisym : c ⊑ d → d ⊑ c → c ≡ d
⊑-antisym p q = lookup-injective λ r → ≤-antisym (at p r) (at q r)

holds-mono : ∀ i → c ⊑ d → Holds c i → Holds d i
holds-mono i p has = ≤-trans has (at p (owner i))

tick-own : ∀ r c → lookup (tick r c) r ≡ suc (lookup c r)
tick-own r c = lookup∘updateAt r c

tick-other : ∀ {q r} c → q ≢ r → lookup (tick r c) q ≡ lookup c q
tick-other {q} {r} c differ = lookup∘updateAt′ q r differ c

⊑-tick : ∀ r → c ⊑ tick r c
⊑-tick {c} r = within λ q → case q ≟Fin r of λ
  { (yes refl) → ≤-trans (n≤1+n _) (≤-reflexive (sym (tick-own r c)))
  ; (no differ) → ≤-reflexive (sym (tick-other c differ)) }

tick-⊑ : ∀ r → c ⊑ d → lookup c r < lookup d r → tick r c ⊑ d
tick-⊑ {c} r p less = within λ q → case q ≟Fin r of λ
  { (yes refl) → ≤-trans (≤-reflexive (tick-own r c)) less
  ; (no differ) → ≤-trans (≤-reflexive (tick-other c differ)) (at p q) }

tick-mono : ∀ r → c ⊑ d → tick r c ⊑ tick r d
tick-mono {c} {d} r p = tick-⊑ r (⊑-trans p (⊑-tick r)) (subst (_ <_) (sym (tick-own r d)) (s≤s (at p r)))

after-holds-own : ∀ st → Holds (after st) (idOf st)
after-holds-own st = ≤-reflexive (sym (tick-own (sender st) (known st)))

independent-sym : ∀ {x y} → Independent x y → Independent y x
independent-sym apart = record
  { senders-differ = senders-differ apart ∘ sym
  ; first-unseen = second-unseen apart ; second-unseen = first-unseen apart }

-- The pointwise maximum.
infixr 6 _∨_
_∨_ : Clock → Clock → Clock
_∨_ = zipWith _⊔_

⊑-∨ˡ : c ⊑ c ∨ d
⊑-∨ˡ {c} {d} = within λ q → subst (_ ≤_) (sym (lookup-zipWith _⊔_ q c d)) (m≤m⊔n _ _)

⊑-∨ʳ : d ⊑ c ∨ d
⊑-∨ʳ {d} {c} = within λ q → subst (_ ≤_) (sym (lookup-zipWith _⊔_ q c d)) (m≤n⊔m _ _)

∨-⊑ : a ⊑ c → b ⊑ c → a ∨ b ⊑ c
∨-⊑ {a} {c} {b} p q =
  within λ r → subst (_≤ _) (sym (lookup-zipWith _⊔_ r a b)) (⊔-lub (at p r) (at q r))

∨-holds : ∀ c d i → Holds (c ∨ d) i → Holds c i ⊎ Holds d i
∨-holds c d i has rewrite lookup-zipWith _⊔_ (owner i) c d
  with ⊔-sel (lookup c (owner i)) (lookup d (owner i))
... | inj₁ eq = inj₁ (subst (seq i <_) eq has)
... | inj₂ eq = inj₂ (subst (seq i <_) eq has)
