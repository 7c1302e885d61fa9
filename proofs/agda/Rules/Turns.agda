{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History

-- With a driver, a slot may be written late, without its past, or not at all. Its turns still give
-- the order. The execution holds the messages that count, and not those that are handed back.
--
-- Each message has a round, from 0, and the place of its slot in the schedule. One that ends a round
-- with no slot has a place after all of them.
module Rules.Turns (n : ℕ) (e : Execution.Execution n) (round place : History.Message n → ℕ)
  (listed : List ℕ) (writer : ℕ → Fin n) where

open import Data.List.Membership.Propositional using (find)
import Data.List.Relation.Unary.All as All
open import Data.Nat.Properties using (<-cmp; <⇒≱; m≤n⇒m<n∨m≡n)
open import Relation.Nullary.Sum using (_⊎-dec_)
open import Clock n using (Replica)
open History n
open Execution n
open import Execution.Properties n
open import Rules.Order n

Position : Set
Position = ℕ × ℕ

position : Message → Position
position m = round m , place m

infix 4 _≺_
_≺_ : Position → Position → Set
(r , x) ≺ (r′ , x′) = r < r′ ⊎ r ≡ r′ × x < x′

_≺?_ : ∀ p q → Dec (p ≺ q)
(r , x) ≺? (r′ , x′) = r <? r′ ⊎-dec (r ≟ℕ r′ ×-dec x <? x′)

-- A member goes through the rounds and slots in order, also from one admission to the next.
InOrder : Set
InOrder = ∀ {a b} → b ∈ sent e → a ∈ past b → author a ≡ author b → position a ≺ position b

-- The author of m had applied a message of q that is at this position, or after it.
Passed : Message → Replica → Position → Set
Passed m q at = Any (λ w → author w ≡ q × ¬ position w ≺ at) (past m)

passed? : ∀ m q at → Dec (Passed m q at)
passed? m q at = any? (λ w → author w ≟Fin q ×-dec ¬? (position w ≺? at)) (past m)

-- The same, for the last time that the slot x came before m.
SlotSettled : Message → ℕ → Set
SlotSettled m x with x <? place m | round m
... | yes _ | r = Passed m (writer x) (r , x)
... | no _ | suc r = Passed m (writer x) (r , x)
... | no _ | zero = ⊤

slot-settled? : ∀ m x → Dec (SlotSettled m x)
slot-settled? m x with x <? place m | round m
... | yes _ | r = passed? m (writer x) (r , x)
... | no _ | suc r = passed? m (writer x) (r , x)
... | no _ | zero = yes tt

-- What a final exclusion and the lease give, as proofs/tla/driver checks: no other message of q
-- counts, until q is back in a later round.
CanNeverCount : Message → Replica → Set
CanNeverCount m q = ∀ {x} → x ∈ sent e → author x ≡ q → x ∉ past m → round m < round x

-- The turn that wrote m gave the token.
record HadToken (m : Message) : Set where
  field
    is-listed : place m ∈ listed
    is-own : writer (place m) ≡ author m
    awaits-nobody : All (λ x → writer x ≡ author m ⊎ SlotSettled m x ⊎ CanNeverCount m (writer x)) listed

private
  open HadToken

  ≺-≤-trans : ∀ {w r x r′} → w ≺ (r , x) → r ≤ r′ → w ≺ (r′ , x)
  ≺-≤-trans (inj₁ less) le = inj₁ (≤-trans less le)
  ≺-≤-trans (inj₂ (refl , less)) le with m≤n⇒m<n∨m≡n le
  ... | inj₁ later = inj₁ later
  ... | inj₂ same = inj₂ (same , less)

  round≤ : ∀ {r x r′ x′} → (r , x) ≺ (r′ , x′) → r ≤ r′
  round≤ (inj₁ less) = ≤-trans (n≤1+n _) less
  round≤ (inj₂ (same , _)) = ≤-reflexive same

  module _ (in-order : InOrder) {a b} (p : a ∈ sent e) (q : b ∈ sent e) (unseen : a ∉ past b) where
    not-passed : ∀ {r} → writer (place a) ≡ author a → round a ≤ r → ¬ Passed b (writer (place a)) (r , place a)
    not-passed own le passed with _ , i , by , late ← find passed =
      late (≺-≤-trans (in-order p (absent⇒own-in-past (past-reachable e q) p unseen i (trans by own))
        (trans by own)) le)

    not-settled : writer (place a) ≡ author a → position a ≺ position b → ¬ SlotSettled b (place a)
    not-settled own first with place a <? place b | round b | first
    ... | yes _ | _ | first′ = not-passed own (round≤ first′)
    ... | no _ | suc _ | inj₁ less = not-passed own (≤-pred less)
    ... | no late | _ | inj₂ (_ , less) = ⊥-elim (late less)

    not-first : HadToken a → HadToken b → author a ≢ author b → ¬ position a ≺ position b
    not-first ta tb differ first with All.lookup (awaits-nobody tb) (is-listed ta)
    ... | inj₁ same = differ (trans (sym (is-own ta)) same)
    ... | inj₂ (inj₁ settled) = not-settled (is-own ta) first settled
    ... | inj₂ (inj₂ never) = <⇒≱ (never p (sym (is-own ta)) unseen) (round≤ first)

turns-give-order : InOrder → NeverConcurrent e HadToken
turns-give-order in-order {a} {b} p q ta tb apart@(_ , a∉ , b∉) = by-position
  where
  differ = concurrent⇒authors-differ e p q apart
  a-first = not-first in-order p q a∉ ta tb differ
  b-first = not-first in-order q p b∉ tb ta (differ ∘ sym)

  by-position : ⊥
  by-position with <-cmp (round a) (round b) | <-cmp (place a) (place b)
  ... | tri< less _ _ | _ = a-first (inj₁ less)
  ... | tri> _ _ less | _ = b-first (inj₁ less)
  ... | tri≈ _ same _ | tri< less _ _ = a-first (inj₂ (same , less))
  ... | tri≈ _ same _ | tri> _ _ less = b-first (inj₂ (sym same , less))
  ... | tri≈ _ _ _ | tri≈ _ same _ = differ (trans (sym (is-own ta)) (trans (cong writer same) (is-own tb)))
