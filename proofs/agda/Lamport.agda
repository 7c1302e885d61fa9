{-# OPTIONS --safe #-}

open import Prelude

-- Logical times, ordered by (time, replica), and keeping the greatest of what arrives.
module Lamport (n : ℕ) where

open import Data.Fin.Properties using (toℕ-injective)
open import Data.Nat.Properties using (<-cmp; <-trans)
open import Clock n

record Moment : Set where
  constructor _by_
  field
    time : ℕ
    replica : Replica
open Moment public

private variable
  a b c : Moment

infix 4 _≺_ _≺?_
data _≺_ (a b : Moment) : Set where
  by-time : time a < time b → a ≺ b
  by-replica : time a ≡ time b → toℕ (replica a) < toℕ (replica b) → a ≺ b

_≺?_ : ∀ a b → Dec (a ≺ b)
a ≺? b with time a <? time b | time a ≟ℕ time b ×-dec toℕ (replica a) <? toℕ (replica b)
... | yes p | _ = yes (by-time p)
... | no _ | yes (p , q) = yes (by-replica p q)
... | no ¬p | no ¬q = no λ { (by-time p) → ¬p p ; (by-replica p q) → ¬q (p , q) }

_≟Moment_ : DecidableEquality Moment
a ≟Moment b with time a ≟ℕ time b ×-dec replica a ≟Fin replica b
... | yes (p , q) = yes (cong₂ _by_ p q)
... | no differ = no λ eq → differ (cong time eq , cong replica eq)

≺-irrefl : ¬ a ≺ a
≺-irrefl (by-time p) = <-irrefl refl p
≺-irrefl (by-replica _ p) = <-irrefl refl p

≺-trans : a ≺ b → b ≺ c → a ≺ c
≺-trans (by-time p) (by-time q) = by-time (<-trans p q)
≺-trans (by-time p) (by-replica refl _) = by-time p
≺-trans (by-replica refl _) (by-time q) = by-time q
≺-trans (by-replica refl p) (by-replica refl q) = by-replica refl (<-trans p q)

≺-asym : a ≺ b → ¬ b ≺ a
≺-asym p q = ≺-irrefl (≺-trans p q)

≺-connex : ¬ a ≺ b → ¬ b ≺ a → a ≡ b
≺-connex {t by r} {u by q} not-ab not-ba with <-cmp t u | <-cmp (toℕ r) (toℕ q)
... | tri< p _ _ | _ = ⊥-elim (not-ab (by-time p))
... | tri> _ _ p | _ = ⊥-elim (not-ba (by-time p))
... | tri≈ _ eq _ | tri< p _ _ = ⊥-elim (not-ab (by-replica eq p))
... | tri≈ _ eq _ | tri> _ _ p = ⊥-elim (not-ba (by-replica (sym eq) p))
... | tri≈ _ eq _ | tri≈ _ p _ = cong₂ _by_ eq (toℕ-injective p)

≺-split : ∀ b → a ≺ c → a ≺ b ⊎ b ≺ c
≺-split {a} b p with a ≺? b | b ≺? a
... | yes q | _ = inj₁ q
... | no _ | yes q = inj₂ (≺-trans q p)
... | no q | no q′ rewrite ≺-connex q q′ = inj₂ p

not-≺-trans : ¬ a ≺ b → ¬ b ≺ c → ¬ a ≺ c
not-≺-trans {b = b} p q r with ≺-split b r
... | inj₁ x = p x
... | inj₂ x = q x

≺⇒time≤ : a ≺ b → time a ≤ time b
≺⇒time≤ (by-time p) = ≤-trans (n≤1+n _) p
≺⇒time≤ (by-replica p _) = ≤-reflexive p

module Greatest {A : Set} (key : A → Moment) where
  -- The one held stays on a tie.
  greater : (new held : A) → A
  greater new held with key held ≺? key new
  ... | yes _ = new
  ... | no _ = held

  greater-new : ∀ {x y} → key y ≺ key x → greater x y ≡ x
  greater-new {x} {y} p with key y ≺? key x
  ... | yes _ = refl
  ... | no ¬p = ⊥-elim (¬p p)

  greater-held : ∀ {x y} → ¬ key y ≺ key x → greater x y ≡ y
  greater-held {x} {y} ¬p with key y ≺? key x
  ... | yes p = ⊥-elim (¬p p)
  ... | no _ = refl

  greater-cases : ∀ x y → (key y ≺ key x × greater x y ≡ x) ⊎ (¬ key y ≺ key x × greater x y ≡ y)
  greater-cases x y with key y ≺? key x
  ... | yes p = inj₁ (p , refl)
  ... | no ¬p = inj₂ (¬p , refl)

  greater-comm : ∀ {x y} → key x ≢ key y → greater x y ≡ greater y x
  greater-comm {x} {y} differ with key y ≺? key x | key x ≺? key y
  ... | yes p | yes q = ⊥-elim (≺-asym p q)
  ... | yes _ | no _ = refl
  ... | no _ | yes _ = refl
  ... | no p | no q = ⊥-elim (differ (≺-connex q p))

  greater-assoc : ∀ x y z → greater (greater x y) z ≡ greater x (greater y z)
  greater-assoc x y z = case (greater-cases x y , greater-cases y z) of λ
    { (inj₁ (p , xy) , inj₁ (q , yz)) → through xy yz (trans (greater-new (≺-trans q p)) (sym xy))
    ; (inj₁ (_ , xy) , inj₂ (_ , yz)) → through xy yz refl
    ; (inj₂ (_ , xy) , inj₁ (_ , yz)) → through xy yz (trans yz (sym xy))
    ; (inj₂ (p , xy) , inj₂ (q , yz)) → through xy yz (trans yz (sym (greater-held (not-≺-trans q p)))) }
    where
    through : ∀ {u v} → greater x y ≡ u → greater y z ≡ v → greater u z ≡ greater x v →
      greater (greater x y) z ≡ greater x (greater y z)
    through xy yz eq = trans (cong (λ w → greater w z) xy) (trans eq (cong (greater x) (sym yz)))

  greater-swap : ∀ {x y} → key x ≢ key y → ∀ z → greater y (greater x z) ≡ greater x (greater y z)
  greater-swap {x} {y} differ z = trans (sym (greater-assoc y x z))
    (trans (cong (λ w → greater w z) (sym (greater-comm differ))) (greater-assoc x y z))

  offer : A → Maybe A → Maybe A
  offer new nothing = just new
  offer new (just held) = just (greater new held)

  offer-swap : ∀ {x y} → key x ≢ key y → ∀ z → offer y (offer x z) ≡ offer x (offer y z)
  offer-swap differ nothing = cong just (sym (greater-comm differ))
  offer-swap differ (just z) = cong just (greater-swap differ z)

  offer-selects : ∀ x z → offer x z ≡ just x ⊎ offer x z ≡ z
  offer-selects x nothing = inj₁ refl
  offer-selects x (just y) with greater-cases x y
  ... | inj₁ (_ , eq) = inj₁ (cong just eq)
  ... | inj₂ (_ , eq) = inj₂ (cong just eq)

  -- Nothing if there are no candidates; otherwise one of them that none exceeds.
  IsGreatest : (A → Set) → Maybe A → Set
  IsGreatest Candidate nothing = ∀ x → ¬ Candidate x
  IsGreatest Candidate (just w) = Candidate w × ∀ x → Candidate x → ¬ key w ≺ key x

  IsGreatest-resp : {P Q : A → Set} → (∀ x → P x ⇔ Q x) → ∀ z → IsGreatest P z → IsGreatest Q z
  IsGreatest-resp eq nothing none x = none x ∘ from (eq x)
  IsGreatest-resp eq (just w) (p , top) = to (eq w) p , λ x → top x ∘ from (eq x)

  offer-greatest : {P : A → Set} → ∀ x z → IsGreatest P z →
    IsGreatest (λ y → y ≡ x ⊎ P y) (offer x z)
  offer-greatest x nothing none =
    inj₁ refl , λ { _ (inj₁ refl) → ≺-irrefl ; y (inj₂ p) → ⊥-elim (none y p) }
  offer-greatest x (just w) (p , top) with key w ≺? key x
  ... | yes less = inj₁ refl , λ { _ (inj₁ refl) → ≺-irrefl ; y (inj₂ q) → top y q ∘ ≺-trans less }
  ... | no ¬less = inj₂ p , λ { _ (inj₁ refl) → ¬less ; y (inj₂ q) → top y q }
