{-# OPTIONS --safe #-}

open import Prelude
import Clock

-- The pasts that a schedule computes are ones that messages could have.
module Schedule.Slots (n : ℕ) (base : Clock.Clock n) where

open import Data.Nat.Properties using (<⇒≱; ≮⇒≥)
open import Clock n
open import Clock.Properties n
open import Schedule n base

private variable
  c d : Clock
  u v st : Stamp
  S : List Stamp

-- With a slot, the clock holds that slot's past.
Closed : List Stamp → Clock → Set
Closed S c = ∀ {u} → u ∈ S → Holds c (idOf u) → known u ⊑ c

record Cut (S : List Stamp) (c : Clock) : Set where
  constructor cut
  field
    started : base ⊑ c
    bounded : c ⊑ whole S
    closed : Closed S c
open Cut public

-- Each slot's past is a cut of the slots above it, and holds all of its author's.
data Coherent : List Stamp → Set where
  [] : Coherent []
  slot : Cut S (known st) → seq (idOf st) ≡ lookup (whole S) (sender st) → Coherent S →
    Coherent (st ∷ S)

base⊑whole : ∀ S → base ⊑ whole S
base⊑whole [] = ⊑-refl
base⊑whole (st ∷ S) = ⊑-trans (base⊑whole S) (⊑-tick (sender st))

after⊑whole : Coherent S → u ∈ S → after u ⊑ whole S
after⊑whole {u = u} (slot past _ _) (here refl) = tick-mono (sender u) (bounded past)
after⊑whole {st ∷ _} (slot _ _ rest) (there i) = ⊑-trans (after⊑whole rest i) (⊑-tick (sender st))

whole-holds : Coherent S → u ∈ S → Holds (whole S) (idOf u)
whole-holds {u = u} ok i = holds-mono (idOf u) (after⊑whole ok i) (after-holds-own u)

slot-started : Coherent S → u ∈ S → base ⊑ known u
slot-started (slot past _ _) (here refl) = started past
slot-started (slot _ _ rest) (there i) = slot-started rest i

last-is-new : Coherent (st ∷ S) → ¬ Holds (whole S) (idOf st)
last-is-new (slot _ next _) = <-irrefl next

slot-id-injective : Coherent S → u ∈ S → v ∈ S → idOf u ≡ idOf v → u ≡ v
slot-id-injective _ (here refl) (here refl) _ = refl
slot-id-injective {_ ∷ S} ok@(slot _ _ rest) (here refl) (there j) eq =
  ⊥-elim (last-is-new ok (subst (Holds (whole S)) (sym eq) (whole-holds rest j)))
slot-id-injective {_ ∷ S} ok@(slot _ _ rest) (there i) (here refl) eq =
  ⊥-elim (last-is-new ok (subst (Holds (whole S)) eq (whole-holds rest i)))
slot-id-injective (slot _ _ rest) (there i) (there j) = slot-id-injective rest i j

-- Every count of the round is some slot's.
count-is-slot : Coherent S → ∀ i → ¬ Holds base i → Holds (whole S) i → ∃ λ u → u ∈ S × idOf u ≡ i
count-is-slot [] _ new has = ⊥-elim (new has)
count-is-slot {st ∷ S} (slot _ next rest) i new has with holds? (whole S) i
... | yes above = let u , j , eq = count-is-slot rest i new above in u , there j , eq
... | no lacks with owner i ≟Fin sender st
...   | no differ = ⊥-elim (lacks (subst (seq i <_) (tick-other (whole S) differ) has))
...   | yes refl = st , here refl , cong (sender st #_) (trans next
  (≤-antisym (≮⇒≥ lacks) (≤-pred (subst (seq i <_) (tick-own (sender st) (whole S)) has))))

holds-slots⇒⊑ : Coherent S → base ⊑ d → c ⊑ whole S →
  (∀ {u} → u ∈ S → Holds c (idOf u) → Holds d (idOf u)) → c ⊑ d
holds-slots⇒⊑ {S} {d} {c} ok begun bound sub = within λ q → ≮⇒≥ λ less →
  let i = q # lookup d q
      u , j , eq =
        count-is-slot ok i (λ old → <⇒≱ old (at begun q)) (holds-mono i bound less)
  in <-irrefl refl (subst (Holds d) eq (sub j (subst (Holds c) (sym eq) less)))

whole-closed : Coherent S → Closed S (whole S)
whole-closed ok {u} i _ = ⊑-trans (⊑-tick (sender u)) (after⊑whole ok i)

private
  cut-stays : Coherent (st ∷ S) → Cut S c → Cut (st ∷ S) c
  cut-stays {st} ok (cut begun bound shut) = cut begun (⊑-trans bound (⊑-tick (sender st))) λ
    { (here refl) has → ⊥-elim (last-is-new ok (holds-mono (idOf st) bound has))
    ; (there i) → shut i }

  after-is-cut : Coherent S → u ∈ S → Cut S (after u)
  after-is-cut ok@(slot _ _ rest) (there i) = cut-stays ok (after-is-cut rest i)
  after-is-cut {st ∷ S} ok@(slot past next rest) (here refl) =
    cut (⊑-trans (started past) grows) (after⊑whole ok (here refl)) λ
      { (here refl) _ → grows
      ; {v} (there i) has → ⊑-trans (closed past i (older (idOf v) (whole-holds rest i) has)) grows }
    where
    grows : known st ⊑ after st
    grows = ⊑-tick (sender st)
    older : ∀ i → Holds (whole S) i → Holds (after st) i → Holds (known st) i
    older i above has with owner i ≟Fin sender st
    ... | yes refl = subst (seq i <_) (sym next) above
    ... | no differ = subst (seq i <_) (tick-other (known st) differ) has

  ∨-is-cut : Cut S c → Cut S d → Cut S (c ∨ d)
  ∨-is-cut {c = c} {d} x y = cut (⊑-trans (started x) ⊑-∨ˡ) (∨-⊑ (bounded x) (bounded y))
    λ {u} i has → case ∨-holds c d (idOf u) has of λ
      { (inj₁ p) → ⊑-trans (closed x i p) ⊑-∨ˡ ; (inj₂ p) → ⊑-trans (closed y i p) ⊑-∨ʳ }

  afterOwn-is-cut : ∀ r → Coherent S → Cut S (afterOwn r S)
  afterOwn-is-cut _ [] = cut ⊑-refl ⊑-refl λ ()
  afterOwn-is-cut {st ∷ _} r ok@(slot _ _ rest) with sender st ≟Fin r
  ... | yes _ = after-is-cut ok (here refl)
  ... | no _ = cut-stays ok (afterOwn-is-cut r rest)

  slotAt∈slots : ∀ {k} (s : Schedule k) i → slotAt s i ∈ slots s
  slotAt∈slots (_ ▸ _ writes-after _) zero = here refl
  slotAt∈slots (above ▸ _ writes-after _) (suc i) = there (slotAt∈slots above i)

afterOwn-counts-own : ∀ r → Coherent S → lookup (afterOwn r S) r ≡ lookup (whole S) r
afterOwn-counts-own _ [] = refl
afterOwn-counts-own {st ∷ S} r (slot _ next rest) with sender st ≟Fin r
... | yes refl = trans (tick-own r (known st)) (trans (cong suc next) (sym (tick-own r (whole S))))
... | no differ = trans (afterOwn-counts-own r rest) (sym (tick-other (whole S) (differ ∘ sym)))

slots-coherent : ∀ {k} (s : Schedule k) → Coherent (slots s)
slots-coherent empty = []
slots-coherent (above ▸ r writes-after names) = slot (is-cut names)
  (≤-antisym (at (bounded (is-cut names)) r)
    (≤-trans (≤-reflexive (sym (afterOwn-counts-own r ok))) (at (holds-own names) r))) ok
  where
  ok = slots-coherent above

  is-cut : ∀ names → Cut (slots above) (known (nextSlot above r names))
  is-cut [] = afterOwn-is-cut r ok
  is-cut (i ∷ rest) = ∨-is-cut (after-is-cut ok (slotAt∈slots above i)) (is-cut rest)

  holds-own : ∀ names → afterOwn r (slots above) ⊑ known (nextSlot above r names)
  holds-own [] = ⊑-refl
  holds-own (_ ∷ rest) = ⊑-trans (holds-own rest) ⊑-∨ʳ
